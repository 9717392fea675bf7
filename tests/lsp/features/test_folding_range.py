import pytest
from lsprotocol import types


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (".comp G {\n.decl r(\na: number)\nr(x) :-\n  r(x).\n}", [(0, 4), (1, 2), (3, 4)]),
        ("e(1).\ne(2).\ne(3).\np(X) :- e(X).\np(X) :- p(X).", [(0, 2), (3, 4)]),
        ("% a\n% b\n% c\n\n%* d\n*%\ne. % f\n% g\n%?- e.", [(0, 2, "comment"), (4, 5, "comment")]),
        ("p(X) :-\r\n  e(X, '\u2028').\r\nbroken(.\r\nq(X) :-\r\n  p(X).", [(0, 1), (3, 4)]),
        (
            "#define A \\\n  1\n#if A\n.decl a()\n#else\n.decl b()\n#endif",
            [(0, 1), (2, 3, "region"), (4, 5, "region")],
        ),
    ],
)
def test_folds(editor, text, expected):
    params = types.FoldingRangeParams(editor.open("a.dl", text).id)
    found = editor.request(types.TEXT_DOCUMENT_FOLDING_RANGE, params)
    assert [(r.start_line, r.end_line, *([r.kind] if r.kind else [])) for r in found] == expected
