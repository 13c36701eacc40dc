// A box is a move, or a part of the run that came folded. A node is what is drawn: one box, or all
// boxes below an agent that the reader has folded. A mark is a step of the last state that is not
// made: it fails, races or is idle. Text from the run is only ever set as text.
"use strict";

const HEIGHT = 40, ROW = 64, GAP = 10, MARGIN = 14, LETTER = 6.7;
const FIRST_COLUMNS = 10; // how wide the drawing is unfolded at first
const MAX_LISTED = 200;  // agents in a state
const MAX_MARKS = 24;
const UNKNOWN = "…";

const $ = id => document.getElementById(id);
const run = JSON.parse($("run").textContent);
const { boxes, agents } = run;
const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const sum = (list, of) => list.reduce((total, each) => total + of(each), 0);

function fill(made, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS($("graph").namespaceURI, tag), attributes, children);

// The run

function link() {
  const byId = new Map(agents.map(agent => [agent.id, agent]));
  boxes.forEach(box => Object.assign(box, { owner: byId.get(box.agent), created: [], before: [] }));
  for (const agent of agents) {
    Object.assign(agent, { boxes: [], children: [], origin: boxes[agent.creator] });
    agent.parent = agent.origin?.owner;
    agent.origin?.created.push(agent);
    agent.parent?.children.push(agent);
  }
  boxes.forEach(box => box.owner?.boxes.push(box));
  // An agent's history is its own boxes, and the one for the rest of the run if it moves in that.
  for (const agent of agents) agent.history = boxes.filter(box => box.owner ? box.owner === agent : agent.hidden);
  run.arrows.forEach(([from, to]) => boxes[to].before.push(boxes[from]));
}

// What is wrong at the end of the run. A finding of stress or explore lists it. Of a run that failed
// by itself there is only the message, and the chain of calls.
const finding = { marks: [], culprit: undefined, looping: [] };

function readFinding() {
  const agentOf = entry => agents.find(agent => agent.id === entry.agent && agent.count === 1);
  const mark = (entry, status, does) => finding.marks.push({ agent: agentOf(entry), call: entry.call, status, does });
  for (const { call, ...entry } of [...run.first.agents, ...run.last.agents])
    if (call && agentOf(entry)) agentOf(entry).label = call;
  // A short list has every agent that has not terminated.
  if (run.last.agents.length && run.last.agents.length < MAX_LISTED)
    agents.forEach(agent => agent.ends ||= agent.count === 1 && !run.last.agents.some(each => each.agent === agent.id));
  for (const step of run.steps) {
    const reads = step.reads.length ? `reads ${step.reads.map(read => read.name).join(", ")}` : "";
    if (run.ended !== "race") mark(step, "fails", "fails");
    else mark(step, "races", [reads, step.does].filter(Boolean).join("; ") || "races");
  }
  const blamed = run.where?.match(/^in (.*)$/m)?.[1];
  if (run.problem) {
    finding.culprit = boxes.at(-1);
  } else if (run.ended === "failed" && /: the invariant is broken/.test(run.message)) {
    finding.culprit = boxes.findLast(box => !box.owner || box.updates?.some(update => update.shared));
  } else if (run.ended === "failed" && blamed && !run.steps.length && !run.last.agents.length) {
    const agent = agents.findLast(each => each.label === blamed && !each.ends);
    mark({ agent: agent?.id, call: blamed }, "fails", "fails");
  } else if (!run.steps.length && run.ended !== "stopped") {
    for (const entry of run.last.agents.filter(each => each.waitsOn.length).slice(0, MAX_MARKS)) {
      const words = `waits on ${entry.waitsOn.map(location => location.name).join(", ")}`;
      mark(entry, words, words);
    }
  }
  if (run.loop !== undefined) finding.looping = boxes.filter(box => box.write > run.loop);
  finding.marks.forEach(each => each.agent && (each.agent.mark = each));
  finding.stuck = run.ended === "terminated" && finding.marks.length > 0;
}

const roots = () => agents.filter(agent => !agent.parent);
const callees = box => box.created.filter(agent => box.owner && !agent.spawned);
const subtree = agent => [agent, ...agent.children.flatMap(subtree)];
const foldable = agent => !run.concurrent && agent.children.length > 0;

function added(total, output) {
  const whole = [total ?? "0", output ?? "0"].every(text => /^-?\d+$/.test(text));
  return whole ? String(BigInt(total ?? 0) + BigInt(output ?? 0)) : UNKNOWN;
}

// An agent's status and locations once the boxes in `made` are. Callees are in `known` already.
function agentAfter(agent, made, known) {
  const own = agent.history.filter(box => made.has(box));
  const locationsIn = state => state.agents.find(each => each.agent === agent.id)?.locations ?? [];
  const locations = new Map(locationsIn(run.first));
  let waiting = false;
  for (const box of own) {
    if (!box.owner) locations.forEach((_, name) => locations.set(name, UNKNOWN));
    if (box.moves > 1 && agent.output) locations.set(agent.output, UNKNOWN);
    for (const { name, value, shared } of box.updates ?? []) if (!shared) locations.set(name, value);
    waiting = false;
    for (const callee of callees(box)) {
      const { status, locations: theirs } = known.get(callee);
      const output = theirs.get(callee.output);
      if (status !== "terminated") waiting = true;
      else if (callee.addsTo) locations.set(callee.addsTo, added(locations.get(callee.addsTo), output));
      else if (callee.into && callee.count === 1) locations.set(callee.into, output ?? "undef");
    }
  }
  if (made.size === boxes.length) {
    locationsIn(run.last).forEach(([name, value]) => locations.set(name, value));
    if (agent.mark) return { status: agent.mark.status, marked: true, locations };
  }
  // A run that did not terminate does not say whether an agent had a further move.
  const last = agent.ends ? "terminated" : run.ended === "terminated" && !agent.mark ? "no move" : "";
  const next = agent.history[own.length];
  const pending = next && !made.has(next) && (next.before.every(box => made.has(box)) ? "ready" : "held back");
  return { status: waiting ? "waiting" : pending || last, locations };
}

// σ of an initial segment, by applying its boxes in the order given.
function stateAfter(sequence) {
  const made = new Set(sequence);
  const shared = new Map([...run.first.shared, ...run.initial.map(({ name, value }) => [name, value])]);
  for (const box of sequence) {
    if (!box.owner) shared.forEach((_, name) => shared.set(name, UNKNOWN));
    for (const update of box.updates ?? []) if (update.shared) shared.set(update.name, update.value);
  }
  if (made.size === boxes.length) run.last.shared.forEach(([name, value]) => shared.set(name, value));
  const known = new Map();
  for (const agent of [...agents].reverse())
    if (!agent.origin || made.has(agent.origin)) known.set(agent, agentAfter(agent, made, known));
  return { shared, known, outputs: sequence.flatMap(box => box.outputs ?? []) };
}

const sorted = locations =>
  [...locations].sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
const stateText = ({ shared, known }) => JSON.stringify(
  [sorted(shared), [...known].map(([agent, is]) => [agent.id, is.status, sorted(is.locations)])]);

// Nodes and their places

let nodes = [];

function makeNodes() {
  nodes = [];
  for (const agent of agents) agent.fold = agent.parent?.fold ?? (agent.folded ? agent : undefined);
  const byFold = new Map();
  for (const box of boxes) {
    const key = box.owner?.fold ?? box;
    if (!byFold.has(key)) {
      byFold.set(key, { agent: box.owner, boxes: [], before: new Set(), after: [], level: 0 });
      nodes.push(byFold.get(key));
    }
    box.node = byFold.get(key);
    box.node.boxes.push(box);
    for (const { node } of box.before) if (node !== box.node) box.node.before.add(node);
  }
  for (const node of nodes) {
    node.moves = sum(node.boxes, box => box.moves);
    node.before.forEach(earlier => earlier.after.push(node));
    node.level = Math.max(0, ...[...node.before].map(earlier => earlier.level + 1));
  }
}

// The callees of one move stand side by side, below their caller. Spawned agents stand apart.
function placeAgents() {
  const lanes = agents.filter(agent => !agent.parent || agent.spawned);
  const widthOf = box => sum(callees(box), callee => callee.width);
  for (const agent of [...agents].reverse())
    agent.width = agent.boxes.length || agent.mark
      ? Math.max(1, ...(agent.folded ? [] : agent.boxes.map(widthOf))) : 0;
  const spread = (row, left) => row.forEach(agent => {
    agent.column = left + agent.width / 2;
    left += agent.width;
  });
  spread(lanes, 0);
  for (const box of boxes) spread(callees(box), box.owner?.column - widthOf(box) / 2);
  return Math.max(1, sum(lanes, agent => agent.width));
}

// Unfolds level by level while the drawing stays narrow, and then the callers of what is wrong.
function foldToFit() {
  let most = FIRST_COLUMNS;
  agents.forEach(agent => agent.folded = foldable(agent));
  for (let level = roots(); level.length; level = level.flatMap(agent => agent.children)) {
    level.forEach(agent => agent.folded = false);
    const columns = placeAgents();
    if (columns > most && level[0].parent) {
      level.forEach(agent => agent.folded = foldable(agent));
      break;
    }
    most = Math.max(most, columns);
  }
  for (let agent of [finding.culprit?.owner, ...finding.marks.map(mark => mark.agent)])
    for (; agent; agent = agent.parent) agent.folded = false;
}

function linearise(pick) {
  const waiting = new Map(nodes.map(node => [node, node.before.size]));
  const enabled = nodes.filter(node => !node.before.size);
  const sequence = [];
  while (enabled.length) {
    enabled.sort((a, b) => a.x - b.x);
    const [node] = enabled.splice(pick(enabled.length), 1);
    sequence.push(node);
    for (const next of node.after)
      if (waiting.set(next, waiting.get(next) - 1).get(next) === 0) enabled.push(next);
  }
  return sequence;
}

// What the reader has chosen

const view = { two: false, fit: true, shuffled: false, segment: new Set(), made: 0, paths: [], timer: 0 };

const boxesOf = someNodes => someNodes.flatMap(node => node.boxes);
const isMade = node => node.boxes.every(box => view.segment.has(box));

// Adds a node with its history, or takes it out with its future.
function toggle(node) {
  const adding = !isMade(node);
  const reached = new Set([node]);
  for (const at of reached) (adding ? at.before : at.after).forEach(next => reached.add(next));
  boxesOf([...reached]).forEach(box => view.segment[adding ? "add" : "delete"](box));
  if (view.two) setMode(false);
  else show();
}

function goTo(made) {
  view.made = Math.max(0, Math.min(made, nodes.length));
  if (!view.two) view.segment = new Set(boxesOf(nodes.slice(0, view.made)));
  show();
}

function step(by) {
  if (view.two) return goTo(view.made + by);
  const node = by > 0 ? nodes.find(each => !isMade(each)) : nodes.filter(isMade).pop();
  if (node) toggle(node);
}

function play(on) {
  clearInterval(view.timer);
  $("play").textContent = on ? "Pause" : "Play";
  if (on && view.made === nodes.length) goTo(0);
  const pause = Math.max(60, Math.min(600, 12000 / nodes.length));
  view.timer = on && setInterval(() => view.made < nodes.length ? step(1) : play(false), pause);
}

// Chooses the two linearisations, and marks where their prefixes are the same set.
function choosePaths() {
  const random = length => Math.floor(Math.random() * length);
  view.paths = (view.shuffled ? [random, random] : [() => 0, length => length - 1]).map(linearise);
  const rank = new Map(view.paths[1].map((node, index) => [node, index]));
  let reach = -1;
  view.meets = [true, ...view.paths[0].map((node, i) => (reach = Math.max(reach, rank.get(node))) === i)];
  $("meetings").replaceChildren(...view.meets.flatMap((meets, made) =>
    meets ? [html("i", { style: `left:${100 * made / (nodes.length || 1)}%` })] : []));
}

function setMode(two) {
  view.two = two;
  view.made = 0;
  $("one").setAttribute("aria-pressed", !two);
  $("two").setAttribute("aria-pressed", two);
  $("shuffle").hidden = $("meetings").hidden = !two;
  $("hint").textContent = two ? "A fills the left half of a move, and B the right"
    : "Click a move to add it with its history, or to take it out";
  show();
  resize();
}

// Drawing

const shares = someBoxes => run.palette
  .map((colour, i) => ({ colour, moves: sum(someBoxes, box => box.colours[i]) }))
  .filter(share => share.moves);
const swatch = parts => html("span", { class: "swatch" }, ...parts.map(({ colour, moves }) =>
  html("span", { style: `flex:${moves};background:${colour}` })));
const nameOf = node => node.agent?.label ?? "the rest";

function clipped(text) {
  const letters = [...text];
  return letters.length > view.letters ? letters.slice(0, view.letters - 1).join("") + "…" : text;
}

function describe(node) {
  const [box] = node.boxes;
  if (node.moves > 1)
    return `${nameOf(node)}: ${count(node.moves, "move")}, folded. ` + (node.agent?.folded
      ? "Double-click to unfold." : "A larger --max-nodes shows more of them.");
  const reads = [...box.reads.map(read => read.name), ...box.scans.map(scan => `all of ${scan.name}`)];
  return `${nameOf(node)}, agent ${node.agent.number}: ${box.does}. ` +
    (reads.length ? `Reads ${reads.join(", ")}. ` : "") +
    `From S[${box.read}] to S[${box.write}] on worker ${box.worker}, in ${box.duration / 1000} µs.`;
}

function drawNode(node) {
  const { boxWidth } = view;
  const parts = shares(node.boxes);
  const colour = parts.reduce((a, b) => b.moves > a.moves ? b : a).colour;
  const rect = (kind, more) => svg("rect", { class: kind, width: boxWidth, height: HEIGHT, rx: 5, ...more });
  const text = (kind, y, words) => svg("text", { class: kind, x: boxWidth / 2, y }, clipped(words));
  let x = 0;
  const bars = parts.map(part => {
    const width = boxWidth * part.moves / node.moves;
    return rect("bar", { x: (x += width) - width, y: HEIGHT - 4, width, height: 4, rx: 0, fill: part.colour });
  });
  const place = `translate(${node.x - boxWidth / 2} ${node.y})`;
  node.element = svg("g", { transform: place, tabindex: 0, role: "button", "aria-label": describe(node) },
    ...(node.moves > 1 ? [rect("stack", { x: 3, y: -3 })] : []), rect("frame"),
    ...[0, 1].map(i => rect(`half half${i}`, { x: i * boxWidth / 2, width: boxWidth / 2, rx: 0, fill: colour })),
    ...bars, text("name", 16, nameOf(node)),
    text("does", 30, node.moves > 1 ? count(node.moves, "move") : node.boxes[0].does),
    ...(node.boxes.includes(finding.culprit) ? [text("caption", HEIGHT + 14, run.problem ? "refused" : "invariant broken")] : []));
  return Object.assign(node.element, {
    onclick: () => toggle(node),
    onkeydown: event => event.key === "Enter" && toggle(node),
    ondblclick: () => node.agent && foldable(node.agent) && fold(node.agent),
    onmouseenter: () => $("detail").textContent = describe(node),
    onfocus: () => $("detail").textContent = describe(node),
  });
}

// Whether the call tree alone orders two nodes. If not, a shared location does.
function related(from, to) {
  if (!run.concurrent || !from.agent || !to.agent || to.agent.origin === from.boxes[0]) return true;
  let agent = from.agent;
  while (agent && agent !== to.agent && !agent.spawned) agent = agent.parent;
  return agent === to.agent;
}

function drawArrow(from, to) {
  const top = from.y + HEIGHT, bend = to.y - (ROW - HEIGHT), middle = (bend + to.y) / 2;
  const shared = !related(from, to);
  const d = shared ? `M${from.x} ${top}C${from.x} ${top + 20} ${to.x} ${to.y - 20} ${to.x} ${to.y}`
    : `M${from.x} ${top}V${bend}C${from.x} ${middle} ${to.x} ${middle} ${to.x} ${to.y}`;
  return { to, element: svg("path", { class: shared ? "arrow shared" : "arrow", d }) };
}

// The marks stand in a row below the last state, each in its agent's column if that is drawn.
function drawMarks(top, pitch, columns) {
  const { boxWidth } = view;
  const { marks } = finding;
  const placed = marks.every(({ agent }) => agent && !agent.parent?.fold && Number.isFinite(agent.column));
  if (!placed) view.width = Math.max(view.width, marks.length * pitch + 2 * MARGIN);
  const parts = marks.flatMap((mark, i) => {
    mark.x = MARGIN + pitch * (placed ? mark.agent.column : Math.max(0, columns - marks.length) / 2 + i + 0.5);
    const from = (mark.agent?.history.at(-1) ?? mark.agent?.origin)?.node;
    const name = mark.agent?.label ?? mark.call ?? "an agent";
    const text = (kind, y, words) => svg("text", { class: kind, x: boxWidth / 2, y }, clipped(words));
    const box = svg("g", { class: "mark", transform: `translate(${mark.x - boxWidth / 2} ${top})` },
      svg("title", {}, `${name}: ${mark.does}`), svg("rect", { width: boxWidth, height: HEIGHT, rx: 5 }),
      text("name", 16, name), text("does", 30, mark.does));
    const arrow = from && placed && drawArrow(from, { x: mark.x, y: top }).element;
    if (arrow) arrow.classList.add("made");
    return arrow ? [arrow, box] : [box];
  });
  if (run.ended !== "race" || marks.length !== 2) return parts;
  const [a, b] = marks, y = top + HEIGHT;
  return [...parts, svg("path", { class: "tie", d: `M${a.x} ${y}v12H${b.x}v-12` }),
    svg("text", { class: "caption", x: (a.x + b.x) / 2, y: y + 26 }, "race")];
}

// A line in the right margin, from below the loop's last move up to above its first.
function drawLoop() {
  const ys = finding.looping.map(box => box.node.y);
  if (!ys.length) return [];
  const x = view.width, top = Math.min(...ys), bottom = Math.max(...ys) + HEIGHT;
  view.width += 5 * MARGIN;
  return [svg("path", { class: "tie looping", d: `M${x - 8} ${bottom}h20V${top}h-20l6 -5m-6 5l6 5` }),
    svg("text", { class: "caption looping", x: x + 38, y: (top + bottom) / 2 + 4 }, "again")];
}

// A finding's moves in their order. Each leads to the state after it.
function drawStory() {
  const item = (made, words, kind = "") => Object.assign(html("button", { class: kind, "data-made": made }, words), {
    onclick: () => {
      view.segment = new Set(boxesOf(nodes.filter(node => boxes.indexOf(node.boxes.at(-1)) < made)));
      setMode(false);
    },
  });
  const kindOf = box => box === finding.culprit ? "culprit" : finding.looping.includes(box) ? "looping" : "";
  const items = [item(0, "Initial state"),
    ...boxes.map((box, i) => item(i + 1, box.moves > 1 ? `${count(box.moves, "move")}, folded`
      : `${box.write}. ${box.owner?.label ?? ""}: ${box.does}`, kindOf(box))),
    ...finding.marks.map(({ agent, call, does }) =>
      item(Infinity, `✗ ${agent?.label ?? call ?? "an agent"}: ${does}`, "culprit"))];
  $("moves").replaceChildren(...items.map(each => html("li", {}, each)));
  $("story").hidden = false;
}

function drawTree(agent, depth) {
  const handle = !foldable(agent) ? html("span", { class: "spacer" })
    : html("button", { "aria-expanded": !agent.folded }, agent.folded ? "▸" : "▾");
  handle.onclick = () => foldable(agent) && fold(agent);
  const indent = `padding-left:${Math.min(depth, 7) * 10}px`;
  agent.row = html("div", { class: "row", style: indent, title: agent.label }, handle,
    swatch(shares((agent.folded ? subtree(agent) : [agent]).flatMap(each => each.boxes))), agent.label);
  return [agent.row, ...(agent.folded ? [] : agent.children.flatMap(child => drawTree(child, depth + 1)))];
}

function resize() {
  const { width, height } = view;
  const { clientWidth, clientHeight } = $("canvas");
  // A large run scrolls rather than shrink to nothing.
  const whole = Math.min(1.25, Math.max(0.5, (clientWidth - 16) / width),
    Math.max(0.8, (clientHeight - 4) / height));
  const scale = view.fit ? whole : 1;
  fill($("graph"), { viewBox: `0 0 ${width} ${height}`, width: width * scale, height: height * scale }, []);
  $("canvas").scrollLeft = (width * scale - clientWidth) / 2;
  $("zoom").textContent = view.fit ? "Actual size" : "Fit";
}

function draw() {
  makeNodes();
  const columns = placeAgents();
  view.letters = Math.max(16, Math.min(36, Math.floor(112 / columns)));
  view.boxWidth = Math.round((view.letters + 1) * LETTER);
  const pitch = view.boxWidth + GAP;
  for (const node of nodes) {
    node.x = MARGIN + (node.agent?.column ?? columns / 2) * pitch;
    node.y = MARGIN + node.level * ROW;
  }
  view.width = columns * pitch + 2 * MARGIN;
  view.height = Math.max(0, ...nodes.map(node => node.y)) + HEIGHT + MARGIN;
  view.arrows = nodes.flatMap(to => [...to.before].map(from => drawArrow(from, to)));
  const top = nodes.length ? view.height - MARGIN + ROW - HEIGHT : MARGIN;
  if (finding.culprit) view.height += MARGIN;
  if (finding.marks.length) view.height = top + HEIGHT + 3 * MARGIN;
  $("graph").replaceChildren(...view.arrows.map(arrow => arrow.element), ...drawMarks(top, pitch, columns),
    ...drawLoop(), ...nodes.map(drawNode));
  $("tree").replaceChildren(...roots().flatMap(agent => drawTree(agent, 0)));
  $("slider").max = nodes.length;
  choosePaths();
}

function fold(agent) {
  agent.folded = !agent.folded;
  draw();
  view.segment = new Set(boxesOf(nodes.filter(isMade)));
  setMode(view.two);
}

function drawState(heading, { shared, known, outputs }) {
  const rows = pairs => pairs.map(([name, value]) => html("div", { class: "location" }, `${name} = ${value}`));
  const section = (title, content) => content.length ? [html("h3", {}, title), ...content] : [];
  const listed = roots().flatMap(subtree).map(agent => [agent, known.get(agent)])
    .filter(([agent, is]) => is && (is.status !== "terminated" || !agent.parent));
  const cards = listed.slice(0, MAX_LISTED).map(([agent, { status, marked, locations }]) =>
    html("div", { class: "agent" },
      html("p", {}, html("b", {}, agent.label),
        html("span", { class: `status ${marked ? "marked" : status}` }, status)),
      ...rows(sorted(locations))));
  if (listed.length > MAX_LISTED) cards.push(`and ${listed.length - MAX_LISTED} more`);
  return html("div", { class: "state" }, html("h2", {}, heading),
    ...section("Shared locations", rows(sorted(shared))),
    ...section("Printed", rows(outputs.map(({ name, value }) => [name, value]))),
    ...section("Agents", cards));
}

function showStatus(states) {
  const moves = sum([...view.segment], box => box.moves);
  let [kind, words] = ["", `${moves.toLocaleString("en")} of ${count(run.moveCount, "move")}`];
  if (view.two && !view.meets[view.made])
    words = `Apart, until step ${view.meets.indexOf(true, view.made)}`;
  else if (view.two && stateText(states[0]) === stateText(states[1]))
    [kind, words] = ["met", "They meet: the same moves, the same state"];
  else if (view.two)
    [kind, words] = ["differ", "The same moves, but different states"];
  $("status").className = kind;
  $("status").textContent = (view.two ? `Step ${view.made}. ` : "") + words;
}

function show() {
  const paths = view.two ? view.paths.map(path => path.slice(0, view.made)) : [nodes.filter(isMade)];
  const [left, right = left] = paths.map(path => new Set(path));
  $("slider").value = view.made = left.size;
  for (const node of nodes) {
    const enabled = !view.two && !left.has(node) && [...node.before].every(earlier => left.has(earlier));
    const classes = { node: true, in0: left.has(node), in1: right.has(node), enabled,
      culprit: node === finding.culprit?.node, looping: finding.looping.includes(node.boxes.at(-1)) };
    Object.entries(classes).forEach(([name, on]) => node.element.classList.toggle(name, on));
  }
  for (const { to, element } of view.arrows) element.classList.toggle("made", left.has(to) || right.has(to));
  const states = paths.map(path => stateAfter(boxesOf(path)));
  for (const agent of agents) agent.row?.classList.toggle("absent", !states.some(state => state.known.has(agent)));
  for (const item of $("moves").querySelectorAll("button"))
    item.setAttribute("aria-current", !view.two && Number(item.dataset.made) === view.segment.size);
  const headings = !view.two ? [left.size === nodes.length ? "Last state" : left.size ? "State of the segment" : "Initial state"]
    : view.shuffled ? ["A: at random", "B: at random"] : ["A: from the left", "B: from the right"];
  $("states").replaceChildren(...states.map((state, i) => drawState(headings[i], state)));
  showStatus(states);
}

function showFacts() {
  document.title = $("title").textContent = run.title;
  $("facts").textContent = [count(run.moveCount, "move"), count(run.agentCount, "agent"),
    `${run.schedule ?? "unknown"} schedule`, finding.stuck ? "stuck" : finding.looping.length ? "never ends" : run.ended].join(" · ");
  run.palette.slice(0, run.workers).forEach((colour, i) => $("legend").append(swatch([{ colour, moves: 1 }]),
    ` worker ${i}${i + run.palette.length < run.workers ? `, ${i + run.palette.length}, …` : ""}`));
  $("notice").textContent = run.problem ? `Not a partial-order run, and drawn only up to this: ${run.problem}`
    : finding.stuck ? "The run is stuck: no agent has a move, and some are idle."
    : [run.message, run.where].filter(Boolean).join("\n");
  $("notice").hidden = !$("notice").textContent;
  $("text").textContent = run.text ?? "";
  $("model").hidden = !run.text;
  $("detail").textContent = "Time runs downwards, and a dotted frame marks a move that can come next. " +
    (run.concurrent ? "A dashed line is an order that a shared location imposes." : "Double-click a move to fold its agent.");
}

$("one").onclick = () => setMode(false);
$("two").onclick = () => setMode(true);
$("back").onclick = () => step(-1);
$("forth").onclick = () => step(1);
$("play").onclick = () => play(!view.timer);
$("slider").oninput = event => goTo(Number(event.target.value));
$("shuffle").onclick = () => { view.shuffled = true; choosePaths(); show(); };
$("zoom").onclick = () => { view.fit = !view.fit; resize(); };
window.onresize = resize;

link();
readFinding();
showFacts();
foldToFit();
draw();
if (run.schedule === "script") drawStory();
view.segment = new Set(boxes);
setMode(false);
(finding.culprit?.node.element ?? [...document.querySelectorAll(".mark")].pop() ?? finding.looping[0]?.node.element)
  ?.scrollIntoView({ block: "center", inline: "center" });
$("moves").lastChild?.scrollIntoView({ block: "nearest" });
