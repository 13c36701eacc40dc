// A box is a move, or a part of the run that came folded. A node is what is drawn: one box, or all
// boxes below an agent that the reader has folded. Text from the run is only ever set as text.
"use strict";

const HEIGHT = 40, ROW = 64, GAP = 10, MARGIN = 14, LETTER = 6.7;
const FIRST_COLUMNS = 10; // how wide the drawing is unfolded at first
const MAX_LISTED = 200;  // agents in a state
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
  run.arrows.forEach(([from, to]) => boxes[to].before.push(boxes[from]));
}

const roots = () => agents.filter(agent => !agent.parent);
const callees = box => box.created.filter(agent => !agent.spawned);
const subtree = agent => [agent, ...agent.children.flatMap(subtree)];
const foldable = agent => !run.concurrent && agent.children.length > 0;

function added(total, output) {
  const whole = [total ?? "0", output ?? "0"].every(text => /^-?\d+$/.test(text));
  return whole ? String(BigInt(total ?? 0) + BigInt(output ?? 0)) : UNKNOWN;
}

// An agent's status and locations once the boxes in `made` are. Callees are in `known` already.
function agentAfter(agent, made, known) {
  const own = agent.boxes.filter(box => made.has(box));
  const locations = new Map();
  let waiting = false;
  for (const box of own) {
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
  const last = agent.ends ? "terminated" : "no move";
  const next = agent.boxes[own.length] ?? (agent.continues && boxes.at(-1));
  const pending = next && !made.has(next) && (next.before.every(box => made.has(box)) ? "ready" : "held back");
  return { status: waiting ? "waiting" : pending || last, locations };
}

// σ of an initial segment, by applying its boxes in the order given.
function stateAfter(sequence) {
  const made = new Set(sequence);
  const shared = new Map(run.initial.map(({ name, value }) => [name, value]));
  for (const box of sequence) {
    if (!box.owner) shared.forEach((_, name) => shared.set(name, UNKNOWN));
    for (const update of box.updates ?? []) if (update.shared) shared.set(update.name, update.value);
  }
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
    agent.width = agent.boxes.length && Math.max(1, ...(agent.folded ? [] : agent.boxes.map(widthOf)));
  const spread = (row, left) => row.forEach(agent => {
    agent.column = left + agent.width / 2;
    left += agent.width;
  });
  spread(lanes, 0);
  for (const box of boxes) spread(callees(box), box.owner?.column - widthOf(box) / 2);
  return Math.max(1, sum(lanes, agent => agent.width));
}

// Unfolds level by level, while the drawing stays narrow.
function foldToFit() {
  let most = FIRST_COLUMNS;
  agents.forEach(agent => agent.folded = foldable(agent));
  for (let level = roots(); level.length; level = level.flatMap(agent => agent.children)) {
    level.forEach(agent => agent.folded = false);
    const columns = placeAgents();
    if (columns > most && level[0].parent) {
      level.forEach(agent => agent.folded = foldable(agent));
      return;
    }
    most = Math.max(most, columns);
  }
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
    text("does", 30, node.moves > 1 ? count(node.moves, "move") : node.boxes[0].does));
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
  if (!run.concurrent || !to.agent || to.agent.origin === from.boxes[0]) return true;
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
  $("graph").replaceChildren(...view.arrows.map(arrow => arrow.element), ...nodes.map(drawNode));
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
  const cards = listed.slice(0, MAX_LISTED).map(([agent, { status, locations }]) =>
    html("div", { class: "agent" },
      html("p", {}, html("b", {}, agent.label), html("span", { class: `status ${status}` }, status)),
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
    const classes = { node: true, in0: left.has(node), in1: right.has(node), enabled };
    Object.entries(classes).forEach(([name, on]) => node.element.classList.toggle(name, on));
  }
  for (const { to, element } of view.arrows) element.classList.toggle("made", left.has(to) || right.has(to));
  const states = paths.map(path => stateAfter(boxesOf(path)));
  for (const agent of agents) agent.row?.classList.toggle("absent", !states.some(state => state.known.has(agent)));
  const headings = !view.two ? ["State of the segment"]
    : view.shuffled ? ["A: at random", "B: at random"] : ["A: from the left", "B: from the right"];
  $("states").replaceChildren(...states.map((state, i) => drawState(headings[i], state)));
  showStatus(states);
}

function showFacts() {
  document.title = $("title").textContent = run.title;
  $("facts").textContent = [count(run.moveCount, "move"), count(run.agentCount, "agent"),
    `${run.schedule ?? "unknown"} schedule`, run.ended].join(" · ");
  run.palette.slice(0, run.workers).forEach((colour, i) => $("legend").append(swatch([{ colour, moves: 1 }]),
    ` worker ${i}${i + run.palette.length < run.workers ? `, ${i + run.palette.length}, …` : ""}`));
  $("notice").textContent = run.problem ? `Not a partial-order run, and drawn only up to this: ${run.problem}`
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
showFacts();
foldToFit();
draw();
view.segment = new Set(boxesOf(nodes.slice(0, Math.ceil(nodes.length / 2))));
setMode(false);
