import random
import re

import pytest
from pygls.exceptions import JsonRpcException

import whydl
from tests.lsp.editor import position_in
from tests.lsp.features.asking import applied, edited, prepare_rename, references, rename

DECLS = ".decl e(a: number)\n.decl p(a: number)\n"


def check(editor, text, name):
    """`<old|new>` in the text is what the rename changes."""
    document = editor.open("a.dl", re.sub(r"<([^<|]*)\|[^>]*>", r"\1", text))
    expected = re.sub(r"<[^<|]*\|([^>]*)>", r"\1", text).replace("$0", "")
    assert applied(rename(editor, document, name)) == {"a.dl": expected}


@pytest.mark.parametrize(
    "text",
    [
        '.decl <e|n>(e: symbol)\n$0<e|n>("e"). // e\n//?- <e|n>(e).\n// ?- e(x).',
        '<e|n>("😀\u2028", e). <e|n>(1, 2).\r\np(X) :- $0<e|n>(X, "😀"), <e|n>(X, X).\r\n'
        "%?- <e|n>(X, Y).",
        DECLS + "/// @label {<x|n>} is {{x}}\np(<x|n>) :- e($0<x|n>). p(x) :- e(x).",
        ".comp G { .decl $0<r|n>(a: number) overridable\n<r|n>(1). }\n"
        ".comp H : G { .override <r|n>\n<r|n>(2). }\n"
        ".init g = G\n.init h = H\n.decl r(a: number)\nr(x) :- g.<r|n>(x), h.<r|n>(x).",
        ".comp A { .decl $0<r|n>() }\n.comp B { .decl <r|n>() }\n"
        ".comp C<T> { .init t = T\n.decl s()\ns() :- t.<r|n>(). }\n.init a = C<A>\n.init b = C<B>",
        ".decl $0<e|n>(a: number)\n#define STEP(x) <e|n>(x)\n#define OTHER(e) e(1)\n"
        "#define UNUSED <e|n>(1)\nSTEP(1).\n#ifdef DEBUG\n<e|n>(2).\n.printsize <e|n>\n#endif",
        ".decl $0<e|n>(a: number)\n#define ONE(r) r(1).\nONE(<e|n>)",
        ".decl $0<e|n>(a: number) choice-domain a\n<e|n>(x) :- <e|n>(x) x.\n<e|n>(2).",
        ".type $0<T|n> = [a: <T|n>]\n.decl e(a: <T|n>)",
        ".comp $0<G|n> {}\n.init g = <G|n>",
    ],
)
def test_renames(editor, text):
    check(editor, text, "n")


@pytest.mark.parametrize(
    "text",
    [
        '.decl $0<e|n>(a: number)\n.input <e|n(filename="e.csv")>\n.output <e|n(filename="e.csv")>',
        '.decl $0<e|n>(a: number)\n.input <e|n>(<|filename="e.csv">)',
        '.decl $0<e|n>(a: number)\n.input <e|n>(filename="e.csv")',
        '.decl $0<e|n>(a: number)\n.output <e|n>(IO=sqlite, dbname="x.db"<|, name="e">)',
        ".decl $0<e|n>, p, q(a: number)\r\n  .output p<,|(headers=true)\r\n  .output> "
        '<e,|n(headers=true, filename="e.csv")\r\n  .output> q(headers=true)',
        '.comp G { .decl $0<r|n>(a: number)\n.output <r|n(filename="g.r.csv")> }\n.init g = G',
        '.comp G { .decl r(a: number) }\n.init $0<g|n> = G\n.output <g.r|n.r(filename="g.r.csv")>',
        '.input <e|n>/1<|(filename="e.csv")>.\np(X) :- $0<e|n>(X).',
        '% Title\n\n<|.input n(filename="e.csv")\n>%% Doc\np(X) :- $0<e|n>(X).',
    ],
)
def test_a_relation_keeps_its_files(editor, text):
    editor.write("e.csv", "1\n")
    check(editor, text, "n")


@pytest.mark.parametrize(
    ("text", "name", "reason"),
    [
        (DECLS + "$0e(1).", "p", "a.dl:2: the relation p is already declared"),
        (DECLS + "$0e(1).", "count", "reserved"),
        (DECLS + "$0e(1).", "a b", "cannot name"),
        (DECLS + "$0e(1).", "g.e", "cannot name"),
        (DECLS + "$0e(1).", "", "cannot name"),
        (DECLS + "$0e(1).\n#define M 1", "M", "macro"),
        (DECLS + "$0e(1).\np(x) :- typo(x).", "typo", "already named typo"),
        (DECLS + "p($0x) :- e(x),\n  e(y).", "y", "variable at a.dl:4 is already named y"),
        (DECLS + "p($0x) :- e(x).", "_", "reserved"),
        (DECLS + "#define OK x > 0\np($0x) :- e(x), OK.", "y", "macro at a.dl:4"),
        (DECLS + ".comp G { .decl q(a: number)\nq(x) :- $0e(x). }\n.init g = G", "q", "q"),
        (DECLS + ".comp G { .decl $0q(a: number)\nq(x) :- e(x). }", "e", "e"),
        (".decl s(a: symbol)\n#define N(r) .decl r() s(#r).\nN($0e)", "f", "makes other text"),
        ("#define D(r) .decl r##s()\nD(e)\n$0es().", "f", "macro"),
        (".comp G { .decl $0r()\n.output r }\n.init a = G\n.init b = G", "s", "each instance"),
        (".comp G { .decl r()\n.output r }\n.init $0a = G\n.init b = G", "c", "each instance"),
        (".decl $0e(a: number)\n.input e(IO=", "f", "Fix it first"),
        (".comp G { .type T = A {} | B {} }\n.init $0g = G", "h", "branches"),
        (".decl $0e(a: number) output", "f", "plain .input or .output"),
        ("#define OUT(r) .output r\n.decl $0e(a: number)\nOUT(e)", "f", "plain .input"),
        (".decl e($0a: number)", "b", "headers"),
        (".decl e(a: $0number)", "b", "does not declare"),
        ("$0e(1). p(X) :- e(X).", "p", "already named p"),
        ("$0e(1).", "E", "small letter"),
        ("$0e(1).", "not", "reserved"),
        ("$0e(1).", "stray", "would read stray.facts"),
        ("p($0X) :- e(X).", "x", "capital"),
        ("$0e. p :- e q.", "f", "Fix it first"),
        ("e(1). % $0e", "f", "no name"),
    ],
)
def test_refuses_with_a_reason(editor, text, name, reason):
    editor.write("stray.facts", "7\n")
    with pytest.raises(JsonRpcException, match=re.escape(reason)) as refusal:
        rename(editor, editor.open("a.dl", text), name)
    assert refusal.value.code == -32803


def test_refuses_to_part_a_relation_from_attached_ground_facts(editor):
    editor.write("data.dl", "e(1).")
    editor.configure(facts={"a.dl": "data.dl"})
    with pytest.raises(JsonRpcException, match=r"data\.dl"):
        rename(editor, editor.open("a.dl", "p(X) :- $0e(X)."), "f")


def test_every_program_that_includes_the_relation_follows(editor):
    editor.write("lib.dl", DECLS)
    editor.write("sub/b.dl", '#include "../lib.dl"\ne(2).')
    document = editor.open("a.dl", '#include "lib.dl"\n$0e(1).')
    assert applied(rename(editor, document, "f")) == {
        "lib.dl": DECLS.replace(" e(", " f("),
        "a.dl": '#include "lib.dl"\nf(1).',
        "b.dl": '#include "../lib.dl"\nf(2).',
    }
    editor.open("c.dl", '#include "lib.dl"\n.decl f()')
    with pytest.raises(JsonRpcException, match=r"c\.dl:2"):
        rename(editor, document, "f")


@pytest.mark.parametrize(
    "text", ["$0e(1).\n#show e/1.", ".decl $0e()\n#ifdef DEBUG\n.output e\n#endif"]
)
def test_the_user_is_told_of_an_output_whose_name_cannot_be_kept(editor, text):
    document = editor.open("a.dl", text)
    assert applied(rename(editor, document, "f"))["a.dl"] == re.sub(r"\be\b", "f", document.text)
    [message] = editor.until(lambda: editor.client.messages)
    assert "a.dl:" in message.message


def test_unsaved_text_is_renamed_at_its_version(editor):
    editor.write("lib.dl", "p(X) :- e(X).")
    document = editor.open("a.dl", "")
    document = editor.change(document, '#include "lib.dl".\n$0e(e).\n{ q(X) } :- e(X).')
    changes = rename(editor, document, "f").document_changes
    own, included = sorted(changes, key=lambda change: change.text_document.uri)
    assert (own.text_document.version, included.text_document.version) == (2, None)
    assert edited(document.text, own.edits) == '#include "lib.dl".\nf(e).\n{ q(X) } :- f(X).'
    assert edited("p(X) :- e(X).", included.edits) == "p(X) :- f(X)."


def test_prepare_gives_the_word(editor):
    document = editor.open("a.dl", '.comp G { .decl rel(a: symbol) }\n.init g = G\ng.r$0el("x").')
    assert document.under(prepare_rename(editor, document)) == "rel"
    assert prepare_rename(editor, document, document.at('x"')) is None


def test_a_plain_client_gets_plain_changes(start_editor):
    editor = start_editor(capabilities={})
    edit = rename(editor, editor.open("a.dl", "$0e(1)."), "f")
    assert edit.document_changes is None
    assert applied(edit) == {"a.dl": "f(1)."}


def random_program(chance, souffle):
    """Relations a to d, of which a reads a file. Each has a query, and variables X to Z."""

    def rules(heads, bodies):
        for head in heads:
            for _ in range(2):
                first, second = chance.choice(bodies), chance.choice(bodies)
                yield f"{head}(X, Y) :- {first}(X, Z), {second}(Z, Y)."
            yield f"{head}(Y, X) :- a(X, Y), X {chance.choice(['<', '>', '!='])} Y."

    if not souffle:
        return "\n".join([*rules("bcd", "abcd"), *(f"%?- {name}(X, Y)." for name in "abcd")])
    return "\n".join(
        [
            ".decl a, b, c(x: number, y: number)\n.input a\n#define BOTH(X) b(X, _), c(_, X)",
            *rules("bc", "abc"),
            ".comp G {\n.decl c, d(x: number, y: number)",
            *rules("cd", "abcd"),
            "}\n.init g = G\n//?- BOTH(X).",
            *(f"//?- {name}(X, Y)." for name in ("a", "b", "c", "g.c", "g.d")),
        ]
    )


def answers(path):
    model = whydl.load(path)
    return [sorted(f.values for f in model.answers(query)) for query in model.program.queries]


@pytest.mark.parametrize("seed", range(6))
def test_renames_leave_the_answers_unchanged(editor, seed):
    chance = random.Random(seed)
    rows = {(chance.randrange(8), chance.randrange(8)) for _ in range(10)}
    editor.write("a.facts", "".join(f"{x}\t{y}\n" for x, y in sorted(rows)))
    editor.write("f.facts", "9\t9\n")
    document = editor.open("a.dl", random_program(chance, souffle=seed % 2))
    expected = answers(editor.root / "a.dl")
    assert all(expected[-2:])
    outcomes = []
    for _ in range(25):
        word = chance.choice(list(re.finditer(r'(?<!")\b[a-fW-Z]\b', document.text)))
        name = chance.choice("abcdef" if word[0].islower() else "WXYZ")
        try:
            edit = rename(editor, document, name, position_in(document.text, word.start()))
        except JsonRpcException as refusal:
            assert refusal.code == -32803
            outcomes.append("refused")
            continue
        for text in applied(edit).values():
            document = editor.change(document, text)
            assert answers(editor.write("a.dl", text)) == expected
            outcomes.append("renamed")
    assert set(outcomes) == {"refused", "renamed"}


BUILDS = {
    "a.dl": ".type T <: number\n.decl e(a: T)\n.comp C {}\n.init c = C\ne(1).\n"
    '#ifdef ARM\n#include "arm/arm.dl"\n#endif\n',
    "arm/arm.dl": '#include "deep.dl"\n// e(1).\nown(e) :- e(e).\n',
    "arm/deep.dl": ".decl own(T: T)\ne(T) :- own(T).\n.comp D : C { .decl r() }\nc.r().\n",
}


@pytest.mark.parametrize(
    ("start", "word", "lines"),
    [
        ("a.dl", "e(a", [".decl n(a: T)", "n(1).", "own(e) :- n(e).", "n(T) :- own(T)."]),
        ("arm/arm.dl", "e(e)", [".decl n(a: T)", "n(1).", "own(e) :- n(e).", "n(T) :- own(T)."]),
        ("arm/arm.dl", "own", ["n(e) :- e(e).", ".decl n(T: T)", "e(T) :- n(T)."]),
        ("a.dl", "T", [".type n <: number", ".decl e(a: n)", ".decl own(T: n)"]),
        ("a.dl", "C", [".comp n {}", ".init c = n", ".comp D : n { .decl r() }"]),
        ("a.dl", "c =", [".init n = C", "n.r()."]),
    ],
)
def test_files_that_only_another_build_includes_are_covered(editor, start, word, lines):
    for name, text in BUILDS.items():
        editor.write(name, text)
    document = editor.open(start)
    at = document.at(word)
    texts = applied(rename(editor, document, "n", at)).values()
    changed = {*"".join(texts).split("\n")} - {*"".join(BUILDS.values()).split("\n")}
    assert changed == set(lines)
    assert len(references(editor, document, at)) == len(lines)


def test_a_rename_says_where_another_build_leaves_it_unsure(editor):
    for name, text in BUILDS.items():
        editor.write(name, text.replace("// e(1).", '#include "made.dl"\nONE(e).'))
    editor.write("a.dl", BUILDS["a.dl"] + "#define ONE(r) r(1)")
    document = editor.open("a.dl")
    with pytest.raises(JsonRpcException, match=r"arm\.dl:4 is already named own"):
        rename(editor, document, "own", document.at("e(a"))
    rename(editor, document, "n", document.at("e(a"))
    told = editor.until(lambda: editor.client.messages, lambda found: len(found) == 2)
    assert "e means at arm.dl:3" in told[0].message and "include at arm.dl:2" in told[1].message
