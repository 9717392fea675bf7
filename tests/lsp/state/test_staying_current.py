"""Ways in which the editor and the disk can differ without the program having changed."""

import os
import sqlite3

import pytest
from lsprotocol import types

from tests.lsp.editor import Document

CITY = """\
.decl city(name: symbol) .input city
.decl big(name: symbol) .output big
big(c) :- city(c), c = "Zürich".
"""


def answers(editor, program, query, expecting=""):
    uri = editor.execute("whydl.answers", {"program": program.uri, "query": query})
    return editor.read(uri, expecting)


@pytest.mark.parametrize("codec", ["utf-8", "cp1251", "latin-1"])
def test_looking_at_a_file_in_another_encoding_changes_nothing(editor, codec):
    facts = editor.write("city.facts", "")
    facts.write_bytes("Zürich\nBern\n".encode("cp1252"))
    program = editor.open("p.dl", CITY)
    shown = editor.did_open(Document(facts.as_uri(), facts.read_bytes().decode(codec, "replace")))
    assert 'big("Zürich")' in answers(editor, program, "big").text
    # An edit counts, and undoing it ends that.
    editor.change(shown, "Bern\n")
    editor.expect_lenses(program, "0 answers", "Why not?")
    editor.change(shown, shown.text)
    editor.expect_lenses(program, "1 answer")


def test_a_program_that_the_editor_garbles_means_what_its_file_does(editor):
    editor.write("city.facts", "Zürich\n")
    path = editor.write("p.dl", "")
    path.write_bytes(CITY.encode("cp1252"))
    program = editor.did_open(Document(path.as_uri(), path.read_bytes().decode("utf-8", "replace")))
    editor.expect_lenses(program, "1 answer")


def test_an_unsaved_change_of_one_accent_counts(editor):
    facts = editor.write("city.facts", "Zürich\n")
    editor.did_open(Document(facts.as_uri(), "Zörich\n"))
    editor.expect_lenses(editor.open("p.dl", CITY), "0 answers", "Why not?")


def test_rows_in_the_log_of_an_open_database_are_seen(editor):
    database = sqlite3.connect(editor.root / "d.sqlite", isolation_level=None)
    try:
        database.execute("pragma journal_mode = wal")
        database.execute("create table n (x integer)")
        text = '.decl n(x: number)\n.input n(IO=sqlite, dbname="d.sqlite")\n.output n\n'
        database.execute("insert into n values (1)")
        program = editor.open("p.dl", text)
        editor.expect_lenses(program, "1 answer")
        for number in 2, 3:
            database.execute("insert into n values (?)", [number])
            editor.expect_lenses(program, f"{number} answers")
    finally:
        database.close()


def test_a_link_to_an_open_file_is_a_document_of_its_own(editor):
    program = editor.open("p.dl", "n(1).\n?- n(X).\n")
    os.symlink(editor.root / "p.dl", editor.root / "link.dl")
    link = editor.open("link.dl")
    program = editor.change(program, "n(1). n(2).\n?- n(X).\n")
    editor.expect_lenses(program, "2 answers")
    editor.expect_lenses(link, "1 answer")
    editor.close(link.uri)
    program = editor.change(program, "n(1). n(2). n(3).\n?- n(X).\n")
    editor.expect_lenses(program, "3 answers")
    assert editor.diagnostics(editor.change(program, "n(1"), bool)


def test_facts_are_looked_for_in_the_root_that_the_workspace_has_now(start_editor, tmp_path):
    for name, rows in ("old", "1\n"), ("new", "1\n2\n"), ("elsewhere", ""):
        (tmp_path / name).mkdir()
        if rows:
            (tmp_path / name / "n.facts").write_text(rows)
    editor = start_editor(tmp_path / "old")
    program = editor.open("../elsewhere/p.dl", ".decl n(x: number) .input n\n.output n\n")
    editor.expect_lenses(program, "1 answer")
    added, removed = ([types.WorkspaceFolder((tmp_path / n).as_uri(), n)] for n in ("new", "old"))
    editor.client.workspace_did_change_workspace_folders(
        types.DidChangeWorkspaceFoldersParams(types.WorkspaceFoldersChangeEvent(added, removed))
    )
    editor.expect_lenses(program, "2 answers")


def open_untitled(editor, text):
    editor.versions["untitled:Untitled-1"] = 1
    item = types.TextDocumentItem("untitled:Untitled-1", "datalog", 1, text)
    editor.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
    return Document(item.uri, text)


@pytest.mark.parametrize("closes_first", [True, False])
def test_a_page_follows_a_buffer_into_its_file(editor, closes_first):
    untitled = open_untitled(editor, "n(1). n(7).")
    page = editor.did_open(answers(editor, untitled, "n(X)", "2 answers"))
    if closes_first:
        editor.close(untitled.uri)
        editor.read(page.uri, "is neither open nor on the disk")
    saved = editor.open("saved.dl", "n(1). n(7).\n")
    if not closes_first:
        editor.close(untitled.uri)
    editor.read(page.uri, "saved.dl:1")
    # The editor gives its next new buffer the same name.
    other = answers(editor, open_untitled(editor, "n(5)."), "n(X)", "n(5)")
    editor.change(saved, "n(1). n(7). n(9).")
    assert other.uri != page.uri and "⚠" not in editor.read(page.uri, "n(9)").text


def test_a_question_after_a_rename_gets_a_page_that_outlives_the_server(editor, start_editor):
    old = editor.open("old.dl", "n(1). n(7).")
    moved = editor.did_open(answers(editor, old, "n(X)", "2 answers"))
    (editor.root / "old.dl").rename(editor.root / "new.dl")
    editor.close(old.uri)
    new = editor.open("new.dl")
    editor.read(moved.uri, "new.dl:1")
    page = answers(editor, new, "n(X)", "2 answers")
    assert page.uri != moved.uri
    assert start_editor(editor.root).read(page.uri, "2 answers").text == page.text


@pytest.mark.parametrize("is_untitled", [True, False])
def test_a_page_follows_save_as_though_the_old_buffer_is_reverted(editor, is_untitled):
    on_disk = "" if is_untitled else "n(1)."
    old = open_untitled(editor, "") if is_untitled else editor.open("old.dl", on_disk)
    editor.change(old, "n(1). n(7).")
    page = editor.did_open(answers(editor, old, "n(X)", "2 answers"))
    # These are VS Code's steps.
    new = editor.change(editor.open("new.dl", ""), "n(1). n(7).")
    editor.save(new)
    editor.change(old, on_disk)
    editor.close(old.uri)
    editor.change(new, "n(1). n(7). n(9).")
    text = editor.read(page.uri, "n(9)").text
    assert "new.dl:1" in text and "⚠" not in text


def test_a_page_stays_with_a_closed_program_though_a_copy_is_open(editor):
    first = editor.open("first.dl", "n(1).")
    page = editor.did_open(answers(editor, first, "n(X)", "1 answer"))
    editor.open("copy.dl", "n(1).")
    editor.close(first.uri)
    editor.pause(0.1)
    editor.write("first.dl", "n(1). n(2).")
    assert "first.dl:1" in editor.read(page.uri, "n(2)").text


def test_a_page_follows_a_closed_program_whose_folder_is_renamed(editor):
    program = editor.open("old/p.dl", "n(1).")
    page = editor.did_open(answers(editor, program, "n(X)", "1 answer"))
    editor.close(program.uri)
    old, new = editor.root / "old", editor.root / "new"
    old.rename(new)
    renames = types.RenameFilesParams([types.FileRename(old.as_uri(), new.as_uri())])
    editor.client.workspace_did_rename_files(renames)
    editor.write("new/p.dl", "n(1). n(2).")
    assert "⚠" not in editor.read(page.uri, "n(2)").text


def test_a_page_from_an_earlier_server_is_renewed_unasked(editor, start_editor):
    page = answers(editor, editor.open("p.dl", "n(1)."), "n(X)", "1 answer")
    later = start_editor(editor.root)
    later.did_open(page)
    later.until(lambda: page.uri in later.refreshed)
