"""The files that the released interface is tried on. A change here needs a new recording."""

FILES = {
    "reach.dl": """\
/// @label {from} leads to {to}
.decl edge(from: symbol, to: symbol)
.input edge
/// Where one can go.
.decl path(from: symbol, to: symbol)
.output path
path(x, y) :- edge(x, y).
/// @label {x} gets to {z} by way of {y}
path(x, z) :- path(x, y), edge(y, z).
.decl two(from: symbol, to: symbol)
two(x, z) :- edge(x, y), edge(y, z).
//?- path("a", "d").
""",
    "edge.facts": "a\tb\nb\tc\na\tc\nc\td\n",
    "other/edge.facts": "x\ty\n",
    "ground.dl": 'edge("a", "b").\nedge("b", "c").\n',
    "foreign.dl": 'edge("a", "z").\n',
    "shop.dl": """\
.decl price(item: symbol, cost: number)
price("tea", 3). price("jam", 9). price("ham", 12).
.decl banned(item: symbol)
banned("ham").
.decl dear(item: symbol)
dear(i) :- price(i, c), c > 5, !banned(i).
.decl lowest(cost: number)
lowest(m) :- m = min c : { price(_, c) }.
.output dear, lowest
.printsize price
""",
    "family.dl": """\
parent(ann, bob). parent(bob, "Cy D").
above(X, Y) :- parent(X, Y).
above(X, Z) :- above(X, Y), parent(Y, Z).
?- above(ann, X).
""",
    "silent.lp": "p(1). q(X) :- p(X).\n",
    "macros.dl": '#include "size.dl"\n.decl big(n: number)\nbig(SIZE) :- on().\n.output big\n',
    "lib/size.dl": ".decl on()\n#ifdef ON\non().\n#endif\n",
    "endless.dl": ".decl n(x: number)\n.output n\nn(0).\nn(x + 1) :- n(x).\n",
    "types.dl": """\
.type Pair = [n: number, s: symbol]
.type Tree = Leaf {} | Node {n: number, rest: Tree}
.decl plain(s: symbol, n: number, u: unsigned, f: float)
.decl nested(p: Pair)
.decl tree(t: Tree)
.decl flag()
""",
    "write.dl": """\
#include "types.dl"
plain("é, b", -1, 18446744073709551615, 0.1). plain("c", 2, 3, 2.0).
nested([1, "x"]). nested(nil).
tree($Node(1, $Leaf)).
flag().
.output plain, nested, tree, flag
.output plain(filename="quoted.csv", rfc4180=true, headers=true)
.output plain(filename="bars.txt", delimiter="|")
.output plain(compress=true)
.output plain(IO=sqlite, dbname="all.sqlite")
.output nested(IO=sqlite, dbname="all.sqlite")
.output plain(IO=jsonfile, filename="objects.json", format=object)
.output nested(IO=jsonfile, filename="lists.json")
""",
    "read.dl": """\
#include "types.dl"
.decl quoted, bars, packed, stored, objects(s: symbol, n: number, u: unsigned, f: float)
.decl lists, kept(p: Pair)
.input plain, nested, tree, flag
.input quoted(filename="quoted.csv", rfc4180=true, headers=true)
.input bars(filename="bars.txt", delimiter="|")
.input packed(filename="plain.csv.gz")
.input stored(IO=sqlite, dbname="all.sqlite", name=plain)
.input kept(IO=sqlite, dbname="all.sqlite", name=nested)
.input objects(IO=jsonfile, filename="objects.json")
.input lists(IO=jsonfile, filename="lists.json")
.output plain, nested, tree, flag, quoted, bars, packed, stored, kept, objects, lists
""",
    "project/whydl.toml": """\
version = 1
[[program]]
main = "main.dl"
facts = "data"
include = ["lib"]
macros = { LIMIT = 2, ON = "1" }
ignore = ["recursive-rule"]
hide = ["sma*"]
word_size = 64
""",
    "project/main.dl": '#include "numbers.dl"\n#include "rules.dl"\n',
    "project/lib/numbers.dl": ".decl n(x: number)\n.input n\n",
    "project/rules.dl": ".decl small(x: number)\n.output small\nsmall(x) :- n(x), x <= LIMIT.\n",
    "project/data/n.facts": "1\n2\n3\n",
    "trusted/whydl.toml": '[[program]]\nmain = "main.dl"\nfunctors = ["../double.py"]\n',
    "trusted/main.dl": '#include "../functor.dl"\n',
    "later/whydl.toml": 'version = 99\n[[program]]\nmain = "main.dl"\n',
    "later/main.dl": "p(1).\n",
    "functor.dl": """\
.functor double(x: number): number
.decl n, twice, big(x: number)
n(1). n(2).
twice(@double(x)) :- n(x).
big(x) :- twice(x), x > 2.
.output n, big
""",
    "double.py": "def double(x):\n    return 2 * x\n",
    "finished/twice.csv": "2\n4\n",
    "chosen.dl": """\
.decl free(who: symbol, n: number)
free("ann", 2). free("ann", 1).
.decl seat(who: symbol, n: number) choice-domain who
seat(w, n) :- free(w, n).
.decl offer, best(item: symbol, cost: number)
offer("a", 5). offer("a", 2).
best(i, c) :- offer(i, c).
best(i, c) <= best(i, d) :- d < c.
.decl link(a: number, b: number)
link(1, 2). link(2, 3).
.decl same(a: number, b: number) eqrel
same(x, y) :- link(x, y).
.output seat, best
""",
    "colours.lp": "hue(red; green).\ntotal(N) :- N = #count { C : hue(C) }.\n#show total/1.\n",
    "more.lp": "hue(blue).\n",
    "questions.txt": """\
// A comment.
path("b", x)
why path("b", "d") --limit 1
cut path("a", "d") --json
format json
explain path("b", "d")
""",
}
FILES["dry.dl"] = FILES["shop.dl"].replace("c > 5", "c > 50")

_P = ".decl p(x: number)\n"
_READS = ".decl r(name: symbol, town: symbol)\n.output r\n.input r"

# For a diagnostic's code: a program that gets it, and perhaps the text of r.facts.
FAULTS = {
    "bad-label": ("/// @label {y}\n" + _P,),
    "bad-parameter": (_READS + "(headers=maybe)", "a\tb\n"),
    "bad-quote": (_READS + "(rfc4180=true)", '"a,b\n'),
    "bad-value": (".decl r(x: number)\n.output r\n.input r", "1\nn/a\n"),
    "duplicate-definition": (_P + _P,),
    "extra-columns": (_READS, "a\tb\tc\n"),
    "facts-repaired": (_READS, "a,b\nc,d\n"),
    "include-cycle": ('#include "p.dl"\n' + _P,),
    "missing-facts": (_READS,),
    "missing-include": ('#include "absent.dl"\n' + _P,),
    "non-linear-rule": (_P + "p(1).\np(x) :- p(x), p(1).",),
    "preprocessor": ("#error no\n" + _P,),
    "preprocessor-warning": ("#warning no\n" + _P,),
    "recursive-rule": (_P + "p(1).\np(x) :- p(x), x > 1.",),
    "row-width": (_READS, "a\tb\nc\n"),
    "suspected-comment": (_READS, "#a\tb\nc\td\n"),
    "suspected-header": (_READS, "name\ttown\nc\td\n"),
    "suspected-quotes": (_READS, '"a"\t"b"\n'),
    "syntax": (_P + "p(1",),
    "unknown-component": (_P + ".init a = Absent",),
    "unknown-parameter": (_READS + "(colour=red)", "a\tb\n"),
    "unknown-relation": (_P + "p(x) :- q(x).",),
    "unknown-type": (".decl p(x: nmber)",),
    "unsafe-variable": (_P + "p(x) :- x > 1.",),
    "unstratified": (_P + "p(1) :- !p(2).",),
    "unsupported-io": (_READS + "(IO=stdin)",),
    "wrong-arity": (_P + "p(1, 2).",),
    "wrong-type": (_P + 'p("a").',),
}


def write(folder):
    files = dict(FILES)
    for code, texts in FAULTS.items():
        files |= zip([f"{code}/p.dl", f"{code}/r.facts"], texts, strict=False)
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(text.encode())
