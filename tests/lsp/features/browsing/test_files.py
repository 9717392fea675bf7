"""The ways on from a fact file that is missing, and into one that is not text."""

import gzip
import sqlite3
from contextlib import closing

import pytest
from lsprotocol import types

from tests.lsp.editor import CAPABLE
from tests.lsp.features.test_hover import commands_in
from tests.lsp.programs import PATHS

EXTENSION = CAPABLE | {"experimental": {"whydl": True}}


def listed(found):
    return [each for each in found if each.severity != types.DiagnosticSeverity.Hint]


def write_library(editor, inputs, folder):
    names = [f"r{n}" for n in range(inputs)]
    editor.write("src/lib/edb.dl", "".join(f".decl {n}(x: number)\n.input {n}\n" for n in names))
    editor.write("src/lib/all.dl", '#include "edb.dl"\n')
    editor.write("src/unrelated/notes.facts", "")
    for name in names if folder else ():
        editor.write(f"{folder}/{name}.facts", "1\n")
    return editor.open("src/main.dl", '// An analysis.\n#include "lib/all.dl"\n.output r0\n')


@pytest.mark.parametrize(("inputs", "folder"), [(11, "src/dao"), (2, "dao"), (1, "data/small")])
def test_facts_in_a_folder_nearby_get_one_message_that_offers_it(start_editor, inputs, folder):
    editor = start_editor()
    program = write_library(editor, inputs, folder)
    (message,) = listed(editor.diagnostics(program, listed))
    assert f"The folder {folder} has" in message.message and message.range.start.line == 1
    others = [p for uri, p in editor.published.items() if uri != program.uri]
    assert not any(listed(each.diagnostics) for each in others)

    fix = editor.actions(program, message.range, [message])[0]
    assert fix.title == f'Create whydl.toml with the facts in "{folder}"'
    editor.write("whydl.toml", fix.edit.document_changes[1].edits[0].new_text)
    editor.expect_lenses(program, "1 answer")


def test_the_extension_attaches_that_folder_or_asks_for_one(start_editor):
    editor = start_editor(capabilities=EXTENSION)
    program = write_library(editor, 11, None)
    (message,) = listed(editor.diagnostics(program, listed))
    assert [fix.title for fix in editor.actions(program, message.range)] == ["Attach facts…"]

    write_library(editor, 11, "src/dao")
    (message,) = listed(editor.diagnostics(program, lambda ds: ds and "dao" in ds[0].message))
    fix = editor.actions(program, message.range)[0]
    assert fix.title == "Attach the facts in src/dao/"
    # lsprotocol reads a code action with a command as a command, whose name is then all of that.
    assert (editor.root / "src/dao").as_uri() in str(fix.command)


def test_a_textbook_relation_with_no_facts_is_offered_the_folder_too(editor):
    editor.write("data/edge.csv", "1,2\n")
    program = editor.open("p.dl", PATHS)
    (warning,) = [d for d in editor.diagnostics(program) if d.code == "unknown-relation"]
    assert 'the facts in "data"' in editor.actions(program, warning.range)[0].title


def open_packed(editor, kind):
    """A program whose fact edge(1500, 1501) is in a file that no editor can show."""
    pairs = [(n, n + 1) for n in range(1, 2100)]
    if kind == "gzip":
        text = "from,to\n" + "".join(f"{a},{b}\n" for a, b in pairs)
        (editor.root / "edge.csv.gz").write_bytes(gzip.compress(text.encode()))
        inputs = '.input edge(filename="edge.csv.gz", headers=true, delimiter=",")\nmark(1501).'
    elif kind == "parquet":
        arrow, parquet = map(pytest.importorskip, ["pyarrow", "pyarrow.parquet"])
        (editor.root / "edge.parquet").mkdir()
        for number, part in enumerate([pairs[:1200], pairs[1200:]]):
            table = arrow.table([*map(list, zip(*part, strict=True))], ["from", "to"])
            parquet.write_table(table, editor.root / f"edge.parquet/part-{number}.parquet")
        inputs = ".input edge\nmark(1501)."
    else:
        with closing(sqlite3.connect(editor.root / "all.db")) as database, database:
            database.execute("CREATE TABLE mark AS SELECT 1501 AS at")
            database.execute("CREATE TABLE edge (a, b)")
            database.executemany("INSERT INTO edge VALUES (?, ?)", pairs)
        inputs = "\n".join(f'.input {r}(IO=sqlite, dbname="all.db")' for r in ("mark", "edge"))
    declarations = (
        ".decl mark(at: number)\n.decl edge(from: number, to: number)\n.decl p(x: number)"
    )
    rules = "p(x) :- edge(x, y), mark(y).\n//?- $0p(1500).\n"
    return editor.open("packed.dl", f"{declarations}\n{inputs}\n{rules}")


@pytest.mark.parametrize("kind", ["gzip", "sqlite", "parquet"])
def test_a_link_into_a_file_that_is_not_text_opens_a_page_at_that_row(editor, kind):
    program = open_packed(editor, kind)
    page = editor.act(program, "Why?")
    graph = editor.execute("whydl.proofs", {"program": program.uri, "fact": "p(1500)"})
    places = {node["text"]: node["place"] for node in graph["proofs"][0]["nodes"]}
    for fact in ["edge(1500, 1501)", "mark(1501)"][: 1 + (kind == "sqlite")]:
        line = page.at(f"{fact}.").line
        (link,) = [each for each in editor.links(page) if each.range.start.line == line]
        assert link.target == "{uri}#L{line}".format(**places[fact])
        rows = editor.read(places[fact]["uri"], "Rows")
        assert rows.text.splitlines()[places[fact]["line"] - 1].startswith(f"{fact}.")

    rows = editor.read(editor.links(program)[-1].target, "Rows 1 to 1,000")
    assert "Columns: from, to." in rows.text
    (more,) = editor.links(rows)
    assert "edge(1500, 1501)." in editor.read(more.target, "Rows 1,001 to 2,000").text
    links = commands_in(editor.hover(program, program.at("edge(x"), "2,099 facts"))
    assert editor.execute(links[0][1], *links[0][2]) == rows.uri


@pytest.mark.parametrize("kind", ["gzip", "sqlite"])
def test_without_virtual_documents_the_definition_opens_that_page(start_editor, kind):
    editor = start_editor(capabilities={"window": CAPABLE["window"]})
    program = open_packed(editor, kind)
    page = editor.act(program, "Why?")

    def definition(document, needle, offset=0):
        params = types.DefinitionParams(document.id, document.at(needle, offset))
        (location,) = editor.request(types.TEXT_DOCUMENT_DEFINITION, params)
        return editor.read(location.uri).text.splitlines()[location.range.start.line]

    assert definition(page, "edge(1500, 1501).").startswith("edge(1500, 1501).")
    assert definition(program, ".input edge", len(".input edge(IO")).startswith("// Rows 1 to")


def test_no_folder_outside_the_workspace_is_looked_into(start_editor, tmp_path):
    (tmp_path / "work").mkdir()
    editor = start_editor(tmp_path / "work")
    editor.write("../private/edge.facts", "1\n")
    program = editor.open("p.dl", ".decl edge(x: number)\n.input edge\n.output edge\n")
    (message,) = editor.diagnostics(program, listed)
    assert "private" not in message.message
