import copy
import gzip
import sqlite3
from contextlib import closing

import pytest
from lsprotocol import types

import whydl
from tests.lsp.editor import CAPABLE, path_of
from tests.lsp.features.asking import applied

RULES = """\
.decl guest(name: symbol, age: number)
.decl barred(name: symbol, since: number)
.decl enters(name: symbol)
enters(n) :- guest(n, a), a >= 18, !barred(n, _).
"""


def repairs(editor, document, where=None):
    """The repairs by title, once the query is known to have no answer."""
    offered = editor.until(
        lambda: editor.actions(document, where),
        lambda found: any(action.title == "Why not?" for action in found),
    )
    return {action.title: action for action in offered if isinstance(action, types.CodeAction)}


def first_repair(editor, document):
    return next(iter(editor.until(lambda: repairs(editor, document)).values()))


def holds_after(editor, action, question):
    for name, text in applied(action.edit).items():
        editor.write(name, text)
    return whydl.load(editor.folder / "door.dl").holds(question)


@pytest.mark.parametrize(
    ("file", "parameters", "before", "after"),
    [
        ("guest.facts", "", "bo\t20\n", "bo\t20\nli, wu\t20\n"),
        ("guest.facts", "", "bo\t20\r\ncy\t9", "bo\t20\r\ncy\t9\r\nli, wu\t20\r\n"),
        ("guest.facts", "", "", "li, wu\t18\n"),
        ("guest.csv", "", "age,name\n20,bo\n", 'age,name\n20,bo\n20,"li, wu"\n'),
        ("guest.facts", '(delimiter="|", columns="2:0")', "20|x|bo\n", "20|x|bo\n20||li, wu\n"),
        ("guest.json", "(IO=jsonfile)", '[["bo", 20]]', '[["bo", 20],\n["li, wu", 20]]'),
        (
            "guest.json",
            "(IO=jsonfile)",
            '[{"name": "bo", "age": 20}]\n',
            '[{"name": "bo", "age": 20},\n{"name": "li, wu", "age": 20}]\n',
        ),
        (
            "guest.json",
            "(IO=jsonfile)",
            '{"name": "bo", "age": 20}\n',
            '{"name": "bo", "age": 20}\n{"name": "li, wu", "age": 20}\n',
        ),
    ],
)
def test_an_added_fact_takes_the_form_of_its_file(editor, file, parameters, before, after):
    editor.write(file, before)
    program = editor.open("door.dl", f'{RULES}.input guest{parameters}\n//?- $0enters("li, wu").\n')
    action = first_repair(editor, program)
    assert action.title.startswith('Add guest("li, wu", ')
    assert applied(action.edit) == {file: after}
    assert holds_after(editor, action, 'enters("li, wu")')


def test_a_removed_fact_goes_from_every_place(editor):
    editor.write("barred.facts", "bo\t1\ncy\t2\nbo\t1")
    editor.write("old.json", '[["bo", 1], ["di", 3], ["bo", 1]]')
    inputs = '.input barred\n.input barred(IO=jsonfile, filename="old.json")\n'
    facts = 'guest("bo", 20). barred("bo", 1). barred("ed", 4).\n  barred("bo", 1).\n'
    program = editor.open("door.dl", f'{RULES}{inputs}{facts}//?- $0enters("bo").\n')
    action = first_repair(editor, program)
    assert action.title == 'Remove barred("bo", 1)'
    assert applied(action.edit) == {
        "barred.facts": "cy\t2\n",
        "old.json": '[["di", 3]]',
        "door.dl": program.text.replace(facts, 'guest("bo", 20). barred("ed", 4).\n'),
    }
    assert holds_after(editor, action, 'enters("bo")')


def test_the_page_offers_the_repairs_and_a_written_fact_joins_its_like(editor):
    program = editor.open(
        "door.dl", "age(bo, 12). % a child\nok(X) :- age(X, A), A > 17.\n?- $0ok(li)."
    )
    page = editor.act(program, "Why not?")
    action = editor.until(lambda: repairs(editor, page, page.at("ok(li)")))["Add age(li, 18)"]
    assert applied(action.edit) == {
        "door.dl": program.text.replace("child\n", "child\nage(li, 18).\n")
    }


def test_an_edit_is_of_the_unsaved_text(editor):
    rows = editor.open("barred.facts", "bo\t1\n")
    editor.change(rows, "cy\t2\ndi\t3\nbo\t1\n")
    program = editor.open(
        "door.dl", f'{RULES}.input barred\nguest("bo", 20).\n//?- $0enters("bo").\n'
    )
    (change,) = first_repair(editor, program).edit.document_changes
    assert (change.text_document.version, change.edits[0].range.start.line) == (2, 2)


def test_a_repair_is_not_left_unticked_in_a_preview(start_editor):
    capabilities = copy.deepcopy(CAPABLE)
    capabilities["workspace"]["workspaceEdit"]["changeAnnotationSupport"] = {"groupsOnLabel": True}
    editor = start_editor(capabilities=capabilities)
    program = editor.open("door.dl", "a(1). b(1).\nok(X) :- a(X), not b(X).\n?- $0ok(1).\n")
    assert not first_repair(editor, program).edit.change_annotations


def test_applying_a_repair_shows_its_files_and_makes_one_edit(editor):
    editor.write("guest.facts", "cy\t20\n")
    editor.write("barred.facts", "cy\t2\nbo\t1\n")
    program = editor.open("door.dl", f'{RULES}.input guest, barred\n//?- $0enters("bo").\n')
    page = editor.act(program, "Why not?")
    lenses = editor.request(types.TEXT_DOCUMENT_CODE_LENS, types.CodeLensParams(page.id))
    (lens,) = (each for each in lenses if each.command.title == "Apply")
    assert lens.range.start == page.at("// It would hold")
    (about,) = lens.command.arguments
    editor.client.shown_documents.clear()
    assert editor.execute(lens.command.command, about)
    shown = {path_of(s.uri).name: s.selection.start.line for s in editor.client.shown_documents}
    assert shown == {"guest.facts": 1, "barred.facts": 1}
    assert applied(editor.edits.pop()) == {
        "guest.facts": "cy\t20\nbo\t20\n",
        "barred.facts": "cy\t2\n",
    }
    assert not editor.execute("whydl.applyRepair", about | {"repair": 'Add guest("zed", 1)'})
    assert "by hand" in editor.until(lambda: editor.client.messages)[-1].message
    assert not editor.edits


@pytest.mark.parametrize("kind", ["gzip", "sqlite", "latin-1", "macro", "shared file"])
def test_no_action_where_the_edit_cannot_be_written(editor, kind):
    rest = '.input barred(filename="barred.data")\n'
    path = editor.folder / "barred.data"
    if kind == "gzip":
        path.write_bytes(gzip.compress(b"bo\t1\n"))
    elif kind == "latin-1":
        path.write_bytes("bo\t1\nzoé\t2\n".encode("latin-1"))
    elif kind == "macro":
        rest = '#define BOTH(n) barred(n, 1). barred("cy", 1).\nBOTH("bo")\n'
    elif kind == "shared file":
        path.write_text("bo\t1\n")
        rest += '.decl seen(name: symbol, at: number)\n.input seen(filename="barred.data")\n'
    else:
        rest = '.input barred(IO=sqlite, dbname="barred.data")\n'
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("create table barred (name, since)")
            database.execute("insert into barred values ('bo', 1)")
    program = editor.open("door.dl", f'{RULES}guest("bo", 20).\n{rest}//?- $0enters("bo").\n')
    assert '- barred("bo", 1)' in editor.act(program, "Why not?").text
    assert repairs(editor, program) == {}


def test_no_action_for_a_value_that_the_file_cannot_spell(editor):
    editor.write("guest.facts", "bo\t20\n")
    program = editor.open("door.dl", f'{RULES}.input guest\n//?- $0enters("a\\tb").\n')
    assert "1 more input fact" in editor.act(program, "Why not?").text
    assert repairs(editor, program) == {}


def test_the_page_of_a_missing_answer_leads_with_the_cause(editor):
    facts = 'guest("li", 30). barred("li", 2019).'
    program = editor.open("door.dl", f'{RULES}{facts}\n//?- $0enters("li").\n')
    repairs(editor, program)
    lines = editor.act(program, "Why not?").text.splitlines()
    assert lines[2].startswith('// Likeliest cause: barred("li", 2019) holds')
    assert "door.dl:4" in lines[3]
