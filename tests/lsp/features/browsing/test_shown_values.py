"""Values as they are shown: on pages, in hovers, the graph and the search, and the offers."""

import tomllib

import pytest

from whydl.lsp.text.project_edits import insertion
from whydl.show.suggestions import Suggestion

CODE = """\
.type address <: unsigned
.decl op(ea: address, size: number, kind: symbol, a: number, b: number)
op(16388, 4, "http://e.org/isa#Jump", 0, 0). op(16400, 16388, "ret", 0, 0).
.decl function_name(ea: address, name: symbol)
function_name(16400, "main").
.decl code(ea: address)
code(ea) :- op(ea, _, _, _, _).
//?- code(16388).
"""
PROJECT = '[[program]]\nmain = "p.dl"\n'
SHOW = """\
[program.show]
address = "hex"
unsigned.names = "function_name"
symbol.prefixes.isa = "http://e.org/isa#"
"""
JUMP = "op(ea=0x4004, size=4, kind=isa:Jump, a=0, b=0)"
RETURN = 'op(ea=‹main›, size=16388, kind="ret", a=0, b=0)'


def test_every_view_shows_values_so_and_takes_them_back(editor):
    editor.write("whydl.toml", PROJECT.replace("p.dl", "shown.dl") + SHOW)
    program = editor.open("shown.dl", CODE)

    def ask(command, **fields):
        return editor.execute(f"whydl.{command}", {"program": program.uri, **fields})

    page = editor.read(ask("why", fact="code(0x4004)"), "op(ea=0x4004, …)")
    assert JUMP in editor.act(page, "Why?", page.at("op(ea=0x4004, …)")).text
    hover = editor.hover(program, program.at("code(16388)"), "op(")
    assert "`code(0x4004)`" in hover and JUMP in hover
    nodes = ask("proofs", fact="code(‹main›)")["proofs"][0]["nodes"]
    assert [node["shown"] for node in nodes] == ["code(‹main›)", "op(ea=‹main›, …)"]
    assert nodes[0]["text"] == "code(16400)"
    for typed, found in {
        "op 0x4004": [JUMP, RETURN],
        "op ea=0x4004": [JUMP],
        "op 0x400 jump": [JUMP],
        "op 4010 ‹MAI": [RETURN],
        "isa:Ju": [JUMP],
        "op(ea=0x4004, …)": [JUMP],
        "op(size=16388, kind=r": [RETURN],
        "op(‹main›, 163": [RETURN],
        RETURN: [RETURN],
    }.items():
        assert ask("search", typed=typed)["shown"] == found, typed
        listed = editor.read(ask("answers", query="op", filter=typed.removeprefix("op "))).text
        assert f"and {len(found)} with the filter" in listed, typed


def test_the_editor_offers_to_write_the_setting(editor):
    project, program = editor.open("whydl.toml", PROJECT), editor.open("p.dl", CODE)
    page = editor.read(editor.execute("whydl.answers", {"program": program.uri, "query": "op"}))
    offers = [each for each in editor.actions(page, page.at("op(ea=16388")) if "toml" in each.title]
    assert [each.title.removesuffix(" (edits whydl.toml)") for each in offers] == [
        "Show address in hex",
        "Show address by its names in function_name",
        "Show http://e.org/isa# as isa:",
    ]
    (edit,) = offers[0].edit.document_changes[0].edits
    editor.change(project, PROJECT.rstrip() + edit.new_text)
    editor.read(page.uri, "op(ea=0x4004")
    editor.change(project, PROJECT + 'show.adress = "hex"')
    (warning,) = editor.diagnostics(project, bool)
    assert warning.range.start.line == 2 and "did you mean address?" in warning.message


@pytest.mark.parametrize(
    "text",
    [
        "",
        PROJECT,
        PROJECT + '[program.macros]\nA = "1"\n\n[[program]]\nmain = "q.dl"',
        PROJECT + 'show = { T = "hex" }',
        PROJECT + "show = {}",
        PROJECT + 'show.T = "hex"',
        PROJECT + '[program.show]  # ours\nsymbol = { prefixes = { a = "b" } }',
        PROJECT + '[program.show]\nsymbol.prefixes.a = "b"',
        PROJECT + '[program.show.symbol.prefixes]\na = "b"',
    ],
)
def test_a_setting_is_added_however_the_table_is_written(tmp_path, text):
    (tmp_path / "p.dl").touch()
    setting = Suggestion("", ("symbol", "prefixes", "ex"), "http://e.org/")
    offset, new = insertion(str(tmp_path / "whydl.toml"), text, str(tmp_path / "p.dl"), setting)
    first = tomllib.loads(text[:offset] + new + text[offset:])["program"][0]
    assert first["show"]["symbol"]["prefixes"]["ex"] == "http://e.org/"
