import pytest
from lsprotocol import types

from tests.lsp.editor import CAPABLE


def colours(editor, document, range_=None):
    """Each token's text and type. Fails if tokens overlap or pass the end of a line."""
    if range_:
        params = types.SemanticTokensRangeParams(document.id, range_)
        data = editor.request(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_RANGE, params).data
    else:
        params = types.SemanticTokensParams(document.id)
        data = editor.request(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, params).data
    legend = editor.initialized.capabilities.semantic_tokens_provider.legend
    found, line, start, end = [], 0, 0, 0
    for index in range(0, len(data), 5):
        down, across, length, type_, _ = data[index : index + 5]
        line, start = line + down, across + (0 if down else start)
        assert down or start >= end
        end = start + length
        text = document.under(types.Range(types.Position(line, start), types.Position(line, end)))
        assert 0 < len(text.rstrip("\r").encode("utf-16-le")) == 2 * length
        found.append(f"{text}={legend.token_types[type_]}")
    return found


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (".decl e(a: number)", ".decl=keyword|e=function|a=parameter|number=type"),
        (
            'e("😀\u2028", 1).\r\ne(X).',
            'e=function|"😀\u2028"=string|1=number|e=function|X=variable',
        ),
        ("%* a\r\nb *% p :- not q.", "%* a=comment|b *%=comment|p=function|not=keyword|q=function"),
        ("%?- e(X, 1).", "%?-=keyword|e=function|X=variable|1=number"),
        ("p(X) :- e(X", "p=function|X=variable|e=function|X=variable"),
        (
            "%% @label {X}!\np(X) :- e.",
            "%% @label {=comment|X=variable|}!=comment|p=function|X=variable|e=function",
        ),
        (
            "#define M(r) r(1).\nM(e)",
            "#define=keyword|M=macro|1=number|M=macro|e=function",
        ),
        (
            ".comp G<T> {}\n.init g = G<float>\ng.r().",
            ".comp=keyword|G=class|T=typeParameter|.init=keyword|g=namespace|G=class|float=type"
            "|g=namespace|r=function",
        ),
    ],
)
def test_colours(editor, text, expected):
    assert colours(editor, editor.open("a.dl", text)) == expected.split("|")


def test_a_long_comment_and_a_range_that_starts_inside_it(editor):
    document = editor.open("a.dl", "/*\n" + "e(1).\n" * 250 + "*/ p.\nq.")
    tail = ["e(1).=comment", "*/=comment", "p=function"]
    assert colours(editor, document) == ["/*=comment", *tail[:1] * 249, *tail, "q=function"]
    range_ = types.Range(types.Position(250, 0), types.Position(251, 5))
    assert colours(editor, document, range_) == tail


def test_the_extension_keeps_its_grammars_colours_for_all_but_names(start_editor):
    editor = start_editor(capabilities={**CAPABLE, "experimental": {"whydl": True}})
    assert colours(editor, editor.open("a.dl", 'e("a"). % b')) == ["e=function"]
