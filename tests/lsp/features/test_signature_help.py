import pytest

from tests.lsp.features.asking import signature

DECLS = """.type Pair = [a: number, b: number]
.type Shape = Dot {} | Line {size: number, name: symbol}
.decl e(a: Pair, b: symbol)
.comp G { .decl r(a: number) }
.init g = G
"""
E = "e(a: Pair, b: symbol)"


@pytest.mark.parametrize(
    ("text", "label", "active"),
    [
        (DECLS + "e($0", E, 0),
        (DECLS + "e([1, $02], x).", E, 0),
        (DECLS + 'e([1, 2], "a, $0b").', E, 1),
        (DECLS + "e(x, y) :- e(x, y),\n  !e(x,\n    $0", E, 1),
        (DECLS + "//?- e(x, $0", E, 1),
        (DECLS + "e(x, y) :- g.r($0", "g.r(a: number)", 0),
        (DECLS + "e(x, substr(y, 1, $0", "substr(text: symbol, start: number, length: number)", 2),
        (DECLS + "e(x, cat(y, y, y, $0", "cat(first: symbol, rest: symbol...)", 1),
        (DECLS + "e(x, cat(y, y)$0", E, 1),
        (DECLS + "e(x, y) :- z = $Line(1, $0", "$Line(size: number, name: symbol)", 1),
        ("p(From, To) :- e(From, To).\n?- p(1, $0", "p(From, To)", 1),
        ("e(1, 2).\n%?- e($0", "e(X1, X2)", 0),
    ],
)
def test_shows_the_column_in_hand(editor, text, label, active):
    found = signature(editor, editor.open("a.dl", text))
    assert (found.signatures[0].label, found.active_parameter) == (label, active)


@pytest.mark.parametrize(
    "text", ["e(x, y)$0", "// e($0", ".input e($0", ".decl f($0", "unknown($0"]
)
def test_shows_nothing(editor, text):
    assert signature(editor, editor.open("a.dl", DECLS + text)) is None


def test_parameters_are_offsets_for_a_client_that_takes_them(start_editor):
    information = {"parameterInformation": {"labelOffsetSupport": True}}
    capabilities = {"textDocument": {"signatureHelp": {"signatureInformation": information}}}
    editor = start_editor(capabilities=capabilities)
    [shown] = signature(editor, editor.open("a.dl", DECLS + "e($0")).signatures
    assert [shown.label[slice(*p.label)] for p in shown.parameters] == ["a: Pair", "b: symbol"]
