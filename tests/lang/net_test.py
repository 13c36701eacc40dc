"""Petri nets in PNML: what is read, what is refused, and their markings."""

import random
import unittest

from command import CommandTest


def label(name, text):
    return f"<{name}><text>{text}</text></{name}>"


def place(name, tokens=0, inside=""):
    return f'<place id="{name}">{label("initialMarking", tokens)}{inside}</place>'


def arc(source, target, inside=""):
    return f'<arc source="{source}" target="{target}">{inside}</arc>'


def document(body, head=""):
    return f'{head}<pnml><net id="n"><page id="g">{body}</page></net></pnml>'


def pnml(marking, transitions):
    """Each transition is a pair: the weights that it takes, and those that it gives."""
    parts = [place(name, tokens) for name, tokens in marking.items()]
    for index, (takes, gives) in enumerate(transitions):
        parts.append(f'<transition id="t{index}"/>')
        parts += [arc(p, f"t{index}", label("inscription", w)) for p, w in takes.items()]
        parts += [arc(f"t{index}", p, label("inscription", w)) for p, w in gives.items()]
    return document("\n".join(parts))


def plain_search(marking, transitions):
    seen, edges, dead = [marking], 0, 0
    for now in seen:
        enabled = [t for t in transitions if all(now[p] >= w for p, w in t[0].items())]
        edges += len(enabled)
        dead += not enabled
        for takes, gives in enabled:
            after = {p: now[p] - takes.get(p, 0) + gives.get(p, 0) for p in now}
            if after not in seen:
                seen.append(after)
    return len(seen), edges, dead


def philosophers(count):
    marking, transitions = {}, []
    for i in range(count):
        think, eat, forks = f"think{i}", f"eat{i}", (f"fork{i}", f"fork{(i + 1) % count}")
        marking.update({think: 1, eat: 0, forks[0]: 1})
        for first, second in forks, forks[::-1]:
            holds = f"holds{i}{first}"
            marking[holds] = 0
            transitions.append(({think: 1, first: 1}, {holds: 1}))
            transitions.append(({holds: 1, second: 1}, {eat: 1}))
        transitions.append(({eat: 1}, dict.fromkeys((think, *forks), 1)))
    return marking, transitions


# Three tokens go from `from` to `to`, one at a time.
NODES = place("from", 3) + '<place id="to"/><transition id="t"/>'
TRANSFER = NODES + arc("from", "t") + arc("t", "to")
OUTPUT = '<outputArc source="t" target="to"><inscription><value>1</value></inscription></outputArc>'


class Nets(CommandTest):
    def result(self, command, text, *options, name="net.pnml"):
        return self.json(command, self.model(text, name), *options)

    def said(self, command, text, *options, status=0):
        return self.recasm(command, self.model(text, "net.pnml"), *options, status=status)

    def counts(self, text, **where):
        result = self.result("explore", text, **where)
        return result["states"], result["edges"], result["stuck"]

    def test_published_counts(self):
        self.assertEqual(self.counts(pnml(*philosophers(5))), (243, 945, 2))

    def test_random_nets(self):
        rng = random.Random(1)
        for _ in range(60):
            marking = {f"p{i}": rng.randrange(4) for i in range(rng.randint(2, 4))}
            transitions = []
            for _ in range(rng.randrange(7)):
                takes = {p: rng.randint(1, 2) for p in rng.sample(list(marking), rng.randrange(3))}
                given = rng.choices(list(marking), k=sum(takes.values()))[rng.random() < 0.2 :]
                transitions.append((takes, {p: given.count(p) for p in given}))
            text = pnml(marking, transitions)
            expected = plain_search(marking, transitions)
            self.assertEqual(self.counts(text), expected, text)
            sequential = self.said("translate", text, "--to", "sequential")
            self.assertEqual(sequential.stderr, "")
            self.assertEqual(self.counts(sequential.stdout, name="net.rasm")[0], expected[0], text)

    def test_weights_of_input_and_output_arcs(self):
        arcs = '<inputArc source="from" target="t" weight="3" inscription="[0,inf)"/>' + OUTPUT.replace(">1<", ">7<")
        self.assertEqual(self.result("run", document(NODES + arcs))["shared"], {"from": 0, "to": 7})

    def test_a_net_is_a_model(self):
        text = document(TRANSFER)
        self.assertEqual(self.result("run", text)["shared"], {"from": 0, "to": 3})
        self.assertEqual(self.result("explore", text, "--runs")["runs"], 1)
        model = self.said("translate", text, "--to", "rasm").stdout
        self.assertEqual(self.counts(model, name="net.rasm"), (4, 3, 1))
        self.recasm("translate", "net.rasm", "--to", "rasm", status=2)

    def test_a_trace_needs_no_net(self):
        found = self.said("explore", document(TRANSFER), "--trace", "found.jsonl")
        self.assertIn("dead marking", found.stderr)
        (self.folder / "net.pnml").unlink()
        self.assertEqual(self.json("run", "--replay", "found.jsonl")["shared"], {"from": 0, "to": 3})

    def test_messages_give_the_lines_of_the_file(self):
        lines = [place("p", 1), "", '<transition id="a"/>', arc("p", "a"), arc("p", "b")]
        lines += ['<transition id="b"/>', place("full", 2**63 - 1)]
        for end in "\n", "\r\n":
            race = self.said("explore", document(end.join(lines))).stderr
            self.assertRegex(race, r"net.pnml:3: a\(\)")
            self.assertRegex(race, r"net.pnml:6: b\(\)")
        overflows = document("\n".join([*lines, arc("b", "full")]))
        found = self.said("explore", overflows, "--trace", "found.jsonl", status=1)
        for done in found, self.recasm("run", "--replay", "found.jsonl", status=1):
            self.assertRegex(done.stderr, r"net.pnml:6:\d+: error: .*overflow")

    def test_an_unbounded_net_reaches_a_limit(self):
        self.said("explore", pnml({"p": 0}, [({}, {"p": 1})]), "--max-states", 999, status=3)

    def test_dialects(self):
        three = label("initialMarking", 3)
        final = '<finalmarkings><place idref="to"/></finalmarkings>'
        texts = [
            document(TRANSFER).replace('<page id="g">', "").replace("</page>", ""),
            document(TRANSFER).replace("text>", "value>").replace(">3<", ">Default,3<"),
            document(TRANSFER.replace(">3<", ">Red,0,Ächt,3<") + place("p", "Default,0")),
            document(TRANSFER.replace(">3<", "><![CDATA[+0]]><!-- and -->&#51;<")),
            document(TRANSFER.replace("</text>", "</text><graphics/><toolspecific>9</toolspecific>")),
            document(TRANSFER.replace('"to"', '"&lt;&#65;"'), '<!DOCTYPE pnml SYSTEM "absent.dtd">'),
            document(TRANSFER.replace(three, "<initialMarking>\n 3 </initialMarking>")),
            document(TRANSFER.replace(">" + three, ' initialMarking="3">')),
            document(TRANSFER.replace("<arc ", '<arc type="normal" ')),
            document(TRANSFER.replace('id="t"', 'id="t" guard="true" urgent="false" priority="0"')),
            document(TRANSFER.replace('id="to"', 'id="to" invariant="&lt; inf"')),
            document(NODES + '<inputArc source="from" target="t" inscription="[0,inf)"/>' + OUTPUT),
            document(NODES + '<arc source="from" target="t" type="timed" inscription="[0,inf)"/>' + OUTPUT),
            document(TRANSFER).replace("<", "<x:").replace("<x:/", "</x:"),
            document(TRANSFER + f"<toolspecific>{place('to', 5)}</toolspecific>"),
            document(TRANSFER).replace("</net>", final + "</net>"),
            document(TRANSFER.replace(">3<", ">&n;<"), '<!DOCTYPE pnml [<!ENTITY n "3">]>'),
            document(TRANSFER, '<!DOCTYPE pnml SYSTEM "absent.dtd">'),
        ]
        for text in texts:
            self.assertEqual(self.counts(text, name="NET.XML"), (4, 3, 1), text)

    def test_encodings(self):
        for declared, actual, name in (
            ("UTF-8", "utf-8-sig", "Größe"),
            ("UTF-8", "utf-16", "Größe"),
            ("UTF-8", "utf-16-be", "Größe"),
            ("UTF-16", "utf-8", "Größe"),
            ("utf8", "utf-8", "Größe"),
            ("ISO-8859-1", "latin-1", "Größe"),
            ("windows-1252", "cp1252", "cœur"),
            ("Shift_JIS", "shift_jis", "在庫表"),
            ("GB18030", "gb18030", "库存"),
        ):
            body = "<!--" + name * 2000 + "-->" + TRANSFER.replace('"to"', f'"{name}"')
            text = document(body, f'<?xml version="1.0" encoding="{declared}"?>').encode(actual)
            self.assertEqual(self.result("run", text)["shared"], {"from": 0, name: 3})

    def test_pages_references_and_parallel_arcs(self):
        inner = '<referencePlace id="a" ref="b"/><referencePlace id="b" ref="to"/>'
        inner += '<referenceTransition id="u" ref="t"/>' + arc("u", "a", label("inscription", 4))
        text = document(f'<page id="inner">{inner}</page>{TRANSFER}')
        self.assertEqual(self.result("run", text)["shared"], {"from": 0, "to": 15})

    def test_a_long_chain_of_references(self):
        chain = "".join(f'<referencePlace id="r{i + 1}" ref="r{i}"/>' for i in range(20000)[::-1])
        text = document(chain + place("r0", 2) + '<transition id="t"/>' + arc("r20000", "t"))
        self.assertEqual(self.counts(text), (3, 2, 1))

    def test_names(self):
        names = ["if", "a b", "a_b", "same", "same", "7", "min", "x\n}/*", "t0", "ж" * 400]
        names += ["&#x9b;2J&#x202e;&lt;&quot;"]
        given = ["if_", "a_b_2", "a_b", "same", "same_2", "_7", "min", "x_", "t0", "ж" * 60]
        given += ["_2J_"]
        body = '<transition id="t0"/>' + "".join(
            place(f"p{i}", 1, label("name", name)) + arc(f"p{i}", "t0")
            for i, name in enumerate(names)
        )
        self.assertEqual(self.result("run", document(body))["shared"], dict.fromkeys(given, 0))

    def test_a_transition_with_very_many_arcs(self):
        marking = {f"p{i}": 1 for i in range(1500)}
        self.assertEqual(self.counts(pnml(marking, [(marking, {})])), (2, 1, 1))

    def test_refusals(self):
        (self.folder / "outside.txt").write_text("3")
        entity = '<!DOCTYPE pnml [<!ENTITY n SYSTEM "outside.txt">]>'
        outside = '<!DOCTYPE pnml SYSTEM "outside.txt">'
        laughs = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
        laughs += f'<!ENTITY e0 "{"x" * 1000}">'
        priorities = "".join(
            f'<transition id="u{i}">{label("priority", i)}</transition>' for i in (1, 2)
        )
        bodies = [
            ("coloured", place("p", 0, "<hlinitialMarking/>")),
            ("coloured", place("p", "Red,1,Blue,2")),
            ("coloured", place("p", "Red,1") + place("q", "Blue,1")),
            ("subprocesses", f'<page id="t"><net>{place("inner")}</net></page>'),
            ("test arcs", arc("to", "t", '<type value="test"/>')),
            ("time nets", '<transition id="u"><delay/></transition>'),
            ("second <initialMarking>", place("p", 1, label("initialMarking", 2))),
            ("not in <token>", '<place id="p"><initialMarking><token/></initialMarking></place>'),
            ("not '1,000'", place("p", "1,000")),
            ("not '\\u009b2J\\u202e'", place("p", "&#x9b;2J&#x202e;")),
            ("the id 'gone'", '<referencePlace id="r" ref="gone"/>'),
            ("limit of 65533 places", "".join(f'<place id="p{i}"/>' for i in range(65533))),
            ("its model is past the limit", "\n" * 2**24 + place("p")),
            ("label is past the limit", place("p", "1" * 2**21)),
            ("nest past the limit", "<a>" * 2**20),
            ("inhibitor", arc("to", "t", '<type value="inhibitor"/>')),
            ("inhibitor", arc("to", "t", label("arctype", "inhibitor"))),
            ("inhibitor", '<arc source="to" target="t" type="tapnInhibitor"/>'),
            ("inhibitor", '<inhibitorArc source="to" target="t"/>'),
            ("reset", arc("to", "t", label("arctype", "reset"))),
            ("capacities", place("p", 0, label("capacity", 2))),
            ("priorities", priorities),
            ("priorities", '<transition id="u" priority="2"/>'),
            ("immediate", f'<transition id="u">{label("timed", "true")}</transition>'),
            ("guards", '<transition id="u" guard="x &gt; 3"/>'),
            ("guards", f'<transition id="u">{label("guard", "false")}</transition>'),
            ("guards", '<transition id="u"><guard><expression/></guard></transition>'),
            ("capacities", '<place id="p" capacity="2"/>'),
            ("invariants", '<place id="p" invariant="&lt;= 5"/>'),
            ("timed arcs", '<inputArc source="to" target="t" inscription="[1,4]"/>'),
            ("<resetArc>", '<resetArc source="to" target="t"/>'),
            ("must begin at a place", '<inputArc source="t" target="to"/>'),
            ("not '-1'", place("p", -1)),
            ("not '1.5'", place("p", 1.5)),
            (f"not '{2**63}'", place("p", 2**63)),
            ("not '0'", arc("to", "t", label("inscription", 0))),
            ("add up", arc("t", "to", label("inscription", 2**63 - 1))),
            ("'to' is used twice", place("to")),
            ("the id 'nowhere'", arc("t", "nowhere")),
            ("two places", arc("from", "to")),
            ("attribute 'id'", "<place/>"),
            ("back to itself", '<referencePlace id="r" ref="r"/>' + arc("r", "t")),
            ("not to a place", '<referencePlace id="r" ref="t"/>' + arc("r", "t")),
        ]
        texts = [(word, document(TRANSFER + body)) for word, body in bodies] + [
            ("coloured", document("").replace('id="n"', 'type="grammar/symmetricnet"')),
            ("external entity", document(place("p", "&n;"), entity)),
            ("external entity", document('<place id="p" initialMarking="1&n;"/>', outside)),
            ("'cp0' is unknown", document("", '<?xml version="1.0" encoding="cp0"?>')),
            (":2: a character", b'<?xml version="1.0" encoding="Shift_JIS"?>\n<pnml>\x81'),
            ("bad XML", document(place("p", 0, "<a>&e9;</a>"), f"<!DOCTYPE pnml [{laughs}]>")),
            ("second net", "<pnml><net/><net/></pnml>"),
            ("no <net>", "<pnml/>"),
            ("not PNML", "<svg/>"),
            ("net.pnml:2: bad XML", "<pnml>\n<net>"),
            ("bad XML", ""),
        ]
        for word, text in texts:
            done = self.said("explore", text, status=2)
            self.assertEqual(done.stdout, "")
            self.assertIn(word, done.stderr)


if __name__ == "__main__":
    unittest.main()
