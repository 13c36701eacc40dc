"""`recasm view`: the graph, the timeline, and the page as a reader uses it in Chromium."""

import html
import itertools
import json
import re
import subprocess
import unittest
import xml.etree.ElementTree as xml

from command import SANITIZED
from optional import require
from traces import COUNTER, MIXED, TraceTest

HOSTILE = '</script><img src=x onerror=alert(1)><!-- \\N &amp; "é"'

# Added to a copy of the page, with the reader's actions, which note what they see.
PROBE = """<script>{
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const text = selector => document.querySelector(selector).textContent;
const press = selector => document.querySelector(selector).click();
const node = (name, does) => all(".node").find(each => each.textContent === name + does);
const fire = (element, type) => element.dispatchEvent(new Event(type));
const slide = to => fire(Object.assign(all("#slider")[0], { value: to }), "input");
const states = () => all(".state").map(state => all("b, .status, .location", state).map(part => part.textContent));
const crowded = () => all(".node .frame").map(frame => frame.getBoundingClientRect()).some((a, i, frames) =>
  frames.slice(0, i).some(b => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom));
const seen = {};
try { ACTIONS } catch (error) { seen.error = error.stack; }
document.body.textContent = JSON.stringify(seen);
}</script>"""


class ViewTest(TraceTest):
    def view(self, form, *arguments):
        path = self.folder / f"run.{form}"
        self.recasm("view", self.trace, "-o", path, *arguments)
        return path.read_text()

    def record_hostile(self):
        text = f"shared s(k) rule r <- main(t) = {{ r := t  s(t) := [t]  stop }} // {HOSTILE}"
        self.record(self.model(text, "<b>&.rasm\n\x1b\x9b\u202e\udcff"), json.dumps(HOSTILE))


class Files(ViewTest):
    def graph(self, *arguments):
        """The labels and the edges, as Graphviz draws them."""
        require("dot")
        source = self.view("dot", *arguments)
        svg = subprocess.run(["dot", "-Tsvg"], input=source, capture_output=True, text=True, check=True)
        self.assertEqual(svg.stderr, "")
        parts = {"node": {}, "edge": {}, "graph": {}}
        for group in xml.fromstring(svg.stdout).findall(".//{*}g"):
            parts[group.get("class")][group[0].text] = [text.text for text in group.findall("{*}text")]
        return parts["node"], [edge.split("->") for edge in parts["edge"]]

    def test_the_graph_has_no_edge_that_others_imply(self):
        self.record("fib", 2)
        labels, edges = self.graph()
        first, last = "fib(2) calls 2", "fib(2) f := 1"
        leaves = ["fib(0) f := 0", "fib(1) f := 1"]
        self.assertCountEqual(
            [[" ".join(labels[end]) for end in edge] for edge in edges],
            [[first, leaf] for leaf in leaves] + [[leaf, last] for leaf in leaves],
        )
        self.record(self.model(COUNTER), 4)
        self.assertEqual(self.graph()[1], [[f"m{i}", f"m{i + 1}"] for i in range(3)])

    def test_folding_keeps_every_move(self):
        wide = "rule main = { forall i in [1..900] do call leaf(i)  stop } rule leaf(i) = if i mod 3 = 0 then stop"
        jobs = [["fib", 14], ["queens", 6], [self.model(COUNTER), 99], [self.model(wide, "wide.rasm")]]
        for job in jobs:
            moves = len(self.record(*job)) - 2
            for most in (1, 7, 60):
                labels, edges = self.graph("--max-nodes", most)
                folded = [re.fullmatch(r"(\d+) moves", label[1]) for label in labels.values()]
                self.assertEqual(sum(int(match[1]) if match else 1 for match in folded), moves)
                self.assertLessEqual(len(labels), most)
                self.assertEqual({to for _, to in edges}, labels.keys() - {"m0"})

    def test_folding_keeps_the_end_of_a_run_that_fails(self):
        self.record(self.model("shared x = 0  invariant x < 30  rule main = x := x + 1"), status=1)
        labels, edges = self.graph("--max-nodes", 5)
        does = [labels[f"m{i}"][1] for i in range(5)]
        self.assertEqual(does, ["x := 1", "x := 2", "26 moves", "x := 29", "x := 30"])
        self.assertEqual(edges, [[f"m{i}", f"m{i + 1}"] for i in range(4)])

    def test_the_timeline_has_each_move_on_its_worker(self):
        moves = self.record("fib", 12, "--schedule", "sync")[1:-1]
        events = json.loads(self.view("json"))["traceEvents"]
        self.assertCountEqual(
            [(e["tid"] - 1, round(e["ts"] * 1000), e["args"]["agent"]) for e in events if e["ph"] == "X"],
            [(move["worker"], move["time"], move["agent"]) for move in moves],
        )

    def test_the_timeline_obeys_the_trace_event_format(self):
        """Slices of a thread do not overlap, and a flow has two ends, each inside a slice."""
        first, *moves, last = self.record("fib", 8, "--schedule", "interleave")
        for index, move in enumerate(moves):
            move.update(worker=move["agent"] % 3, time=1500 * index, duration=1500)
        self.rewrite([first, *moves, last])
        events = json.loads(self.view("json"))["traceEvents"]
        slices = [e for e in events if e["ph"] == "X"]
        for a, b in itertools.pairwise(sorted(slices, key=lambda e: (e["tid"], e["ts"]))):
            self.assertTrue(a["tid"] != b["tid"] or a["ts"] + a["dur"] <= b["ts"])
        names = {e["tid"]: e["args"]["name"] for e in events if e["name"] == "thread_name"}
        self.assertEqual(names, {1: "worker 0", 2: "worker 1", 3: "worker 2"})
        flows = {}
        for event in (e for e in events if e["ph"] in "sf"):
            [inside] = [s for s in slices if s["tid"] == event["tid"] and 0 < event["ts"] - s["ts"] < s["dur"]]
            self.assertEqual(event.get("bp"), "e" if event["ph"] == "f" else None)
            flows.setdefault((event["cat"], event["name"], event["id"]), []).append(inside["args"]["agent"])
        calls = [[move["agent"], call["agent"]] for move in moves for call in move["calls"]]
        self.assertCountEqual(flows.values(), [call for call in calls if call[0] % 3 != call[1] % 3])

    def test_text_stays_text(self):
        self.record_hostile()
        for form in ("html", "dot", "json"):
            self.assertNotRegex(self.view(form), "[\x1b\x9b\u202e]")
        call = f"main({json.dumps(HOSTILE, ensure_ascii=False)})"
        self.assertEqual(self.graph()[0]["m0"][0], call[:60] + "…")
        self.assertIn(call, [event["name"] for event in json.loads(self.view("json"))["traceEvents"]])

    def test_bad_usage_writes_nothing(self):
        self.record("fib", 2)
        before = self.trace.read_text()
        for more in ([], ["-o", self.folder / "run.png"], ["-o", self.trace, "--format", "json"]):
            self.recasm("view", self.trace, *more, status=2)
        self.assertEqual(self.trace.read_text(), before)
        self.trace.write_text(before[:-20])
        self.recasm("view", self.trace, "-o", self.folder / "run.html", status=2)
        self.assertEqual(list(self.folder.iterdir()), [self.trace])


@unittest.skipIf(SANITIZED, "no sanitizer watches the browser")
class Page(ViewTest):
    def browse(self, actions):
        require("chromium")
        page = self.folder / "probed.html"
        page.write_text(self.view("html") + PROBE.replace("ACTIONS", actions))
        command = ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--dump-dom"]
        command += ["--host-resolver-rules=MAP * ~NOTFOUND", "--window-size=1400,900"]
        command += [f"--user-data-dir={self.folder / 'profile'}", page.as_uri()]
        dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
        seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
        self.assertNotIn("error", seen)
        return seen

    def test_a_reader_picks_a_segment_and_sees_linearisations_meet(self):
        self.record("fib", 17)
        seen = self.browse("""
            seen.nodes = all(".node").length;
            seen.crowded = crowded();
            slide(0);
            fire(node("fib(16)", "f := 987"), "click");
            seen.picked = [text("#status"), states()];
            fire(node("fib(16)", "calls 2"), "click");
            seen.dropped = text("#status");
            press("#two");
            slide(2);
            seen.apart = [text("#status"), states()];
            press("#shuffle");
            slide(99);
            seen.met = [text("#status"), states()];
            fire(node("fib(16)", "calls 2"), "dblclick");
            seen.folded = [all(".node").length, !!node("fib(16)", "4,789 moves"), crowded()];""")
        self.assertEqual((seen["nodes"], seen["crowded"]), (22, False))
        self.assertEqual(
            seen["picked"], ["4,790 of 7,750 moves", [["fib(17)", "waiting", "a = 987", "fib(15)", "ready"]]]
        )
        self.assertEqual(seen["dropped"], "1 of 7,750 moves")
        self.assertIn("Apart", seen["apart"][0])
        self.assertNotEqual(*seen["apart"][1])
        self.assertIn("They meet", seen["met"][0])
        self.assertEqual(seen["met"][1], [["fib(17)", "terminated", "a = 987", "b = 610", "f = 1597"]] * 2)
        self.assertEqual(seen["folded"], [13, True, False])

    def test_calls_return_into_families(self):
        leaf = self.record(self.model(MIXED), 1)[2]["updates"][0]["value"]
        state = self.browse("slide(2); seen.state = states()[0];")["state"]
        self.assertLessEqual({"ready", f"part(1) = {leaf}", "none = undef", 'note("a") = {2.5, "é"}'}, set(state))

    def test_a_finding_opens_at_its_fault(self):
        look = """seen.marks = all(".mark text, .culprit text").map(part => part.textContent);
            seen.last = states()[0];
            press("#moves button");
            seen.first = states()[0];"""
        self.recasm("stress", self.model(COUNTER), 2, "--runs", 1, "--trace", self.trace, status=1)
        seen = self.browse(look)
        does = "reads counter; counter := 1"
        self.assertEqual(seen["marks"], ["add()", does, "add() #2", does])
        self.assertEqual(seen["last"], ["counter = 0", "add()", "races", "add() #2", "races"])
        model = self.model("shared x = 0  invariant x < 3  rule main = x := x + 1")
        self.recasm("stress", model, "--trace", self.trace, status=1)
        seen = self.browse(look)
        self.assertEqual(seen["marks"], ["main()", "x := 3", "invariant broken"])
        self.assertEqual((seen["first"][0], seen["last"][0]), ("x = 0", "x = 3"))

    def test_a_long_finding_shows_its_last_moves(self):
        look = """seen.marks = all(".mark text, .culprit text").map(part => part.textContent);
            seen.last = states()[0];
            seen.looping = all(".node.looping .does").map(part => part.textContent);
            seen.boxes = [all(".node").length, !!node("the rest", "102 moves"), crowded()];"""
        text = """shared x = 0  invariant x < 600  rule late = x := 600  init = spawn early()
            rule early = if x < 599 then x := x + 1 else { call late()  stop }"""
        self.recasm("explore", self.model(text), "--trace", self.trace, status=1)
        seen = self.browse(look)
        self.assertEqual(seen["marks"], ["late()", "x := 600", "invariant broken"])
        self.assertEqual((seen["last"][0], seen["boxes"]), ("x = 600", [500, True, False]))
        text = "shared x = 0  rule main = x := if x < 600 then x + 1 else 599"
        self.recasm("explore", self.model(text), "--trace", self.trace)
        self.assertEqual(self.browse(look)["looping"], ["x := 600", "x := 599"])

    def test_a_run_that_is_not_coherent_says_so(self):
        self.record(self.model(COUNTER), 2, "--schedule", "sync", "--stale-reads")
        seen = self.browse('slide(2); seen.all = [text("#notice"), states()[0][0], crowded()];')["all"]
        self.assertIn("not coherent", seen[0])
        self.assertEqual(seen[1:], ["counter = 1", False])

    def test_text_stays_text(self):
        self.record_hostile()
        seen = self.browse("""
            seen.foreign = all("img, script, h1 b").length;
            seen.texts = [text("h1"), text("#text"), states()[0].at(-1)];""")
        self.assertEqual(seen["foreign"], 3)
        self.assertIn("<b>&.rasm", seen["texts"][0])
        self.assertIn(HOSTILE, seen["texts"][1])
        self.assertEqual(json.loads(seen["texts"][2].removeprefix("r = ")), HOSTILE)


if __name__ == "__main__":
    unittest.main()
