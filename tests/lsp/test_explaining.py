REACH = """
    .decl edge(from: number, to: number)
    .input edge
    .decl path(from: number, to: number)
    .output path

    path(x, y) :- edge(x, y).
    path(x, z) :- path(x, y), edge(y, z).
    //?- pa$0th(1, 4).
    //?- path(4, 1).
"""
DIAMOND = "1\t2\n1\t3\n2\t4\n3\t4\n"


def test_smoke(editor):
    editor.write("edge.facts", DIAMOND)
    d = editor.open("reach.dl", REACH)
    print(editor.diagnostics(d))
    print(editor.expect_lenses(d, "5 answers", "1 answer", "Why?", "0 answers", "Why not?"))
    print(editor.hover(d, expecting="supports"))
    print(editor.hover(d, d.at("output")))
    print(editor.hover(d, d.at("(4, 1")))
    print(editor.hover(d, d.at("edge(x")))
    p = editor.act(d, "Why?")
    print(p, editor.lenses(p), editor.links(p))
