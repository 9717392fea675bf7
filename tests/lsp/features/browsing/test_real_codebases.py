"""Finding facts in the public analyses of $WHYDL_REAL."""

from tests.lsp.features.browsing.test_files import listed
from tests.lsp.features.browsing.test_search import context, search
from tests.real.codebases import working_copy


def test_vandal_is_offered_its_facts_and_a_question_starts_from_the_cursor(start_editor, tmp_path):
    main = working_copy("vandal", tmp_path)
    (tmp_path / "whydl.toml").unlink()
    (tmp_path / "facts").rename(tmp_path / "dao")
    editor = start_editor()
    program = editor.open(main)
    found = listed(editor.diagnostics(program, listed))
    (message,) = [each for each in found if each.code == "missing-facts"]
    assert "The folder dao has them all" in message.message

    editor.configure(facts={"datalog/demo_analyses.dl": "dao"})
    assert context(editor, program, program.at("gassy("))["patterns"] == ["gassy(stmt, gasVar)"]
    page = editor.execute("whydl.answers", {"program": program.uri, "query": "gassy(S, V)"})
    assert '\ngassy("0x' in editor.read(page).text
    assert "considered gassy" in editor.hover(program, program.at("gassy("), "Why?")


def test_cclyzer_is_searched_by_part_of_a_name(start_editor, tmp_path):
    editor = start_editor()
    program = editor.open(working_copy("subset", tmp_path))
    found = editor.until(
        lambda: search(editor, program, "reachable_load"), lambda found: found["facts"], 240
    )
    assert all("reachable_load(" in fact for fact in found["facts"])
    assert found["relations"][0]["name"].endswith(".reachable_load")
