"""Results follow edits, and the server outlasts whatever happens to its workers."""

import psutil
import pytest
from lsprotocol import types

from tests.lsp.editor import CAPABLE
from tests.lsp.programs import BOTH_WAYS, ENDLESS, PATHS, REACH, open_reach, supports_on


def limits(diagnostics):
    return [each for each in diagnostics if each.code == "limit-reached"]


def test_an_unsaved_fact_file_changes_lenses_hovers_and_pages(editor):
    program = open_reach(editor)
    page = editor.did_open(editor.act(program, "Why?"))
    editor.refreshed.clear()
    facts = editor.change(editor.open("edge.facts"), "1\t2\n2\t4\n")
    editor.until(lambda: {page.uri, "lenses"} <= set(editor.refreshed))
    assert supports_on(editor.read(page.uri)) == BOTH_WAYS[:1]
    editor.expect_lenses(program, "3 answers", "1 answer", "Why?")
    editor.hover(program, expecting="1 support,")

    editor.close(facts.uri)
    assert supports_on(editor.read(page.uri, "2 supports")) == BOTH_WAYS


def test_a_fact_file_that_changes_on_disk_is_noticed_unprompted(editor):
    page = editor.did_open(editor.act(open_reach(editor), "Why?"))
    editor.refreshed.clear()
    editor.write("edge.facts", "1\t2\n")
    editor.until(lambda: page.uri in editor.refreshed)
    assert "path(1, 4) does not hold" in editor.read(page.uri).text
    assert [lens.title for lens in editor.lenses(page)] == ["Why not?"]


@pytest.mark.parametrize("broken", ["reach.dl", "edge.facts"])
def test_the_last_good_results_stay_while_there_are_errors(editor, broken):
    program = open_reach(editor)
    page = editor.did_open(editor.act(program, "Why?"))
    editor.hover(program, expecting="2 supports")
    document = program if broken == "reach.dl" else editor.open(broken)
    editor.change(document, document.text + "path(x, y) :- \n")

    editor.expect_lenses(program, "5 answers (out of date)", "1 answer (out of date)")
    assert "2 supports" in editor.hover(program, expecting="out of date")
    stale = editor.read(page.uri, "out of date")
    assert supports_on(stale) == BOTH_WAYS
    assert stale.under(editor.links(stale)[0].range) == "r1"

    editor.change(document, document.text)
    editor.expect_lenses(program, "5 answers", "1 answer", "Why?")
    assert editor.read(page.uri).text == page.text


def test_after_200_rapid_edits_the_results_match_the_final_text(editor):
    def text(length):
        chain = "".join(f"edge({n}, {n + 1}).\n" for n in range(length))
        return f"?- $0path(0, X).\n{PATHS}{chain}" + "oops(" * (length % 7 == 0)

    program = editor.open("chain.dl", text(1))
    page = editor.did_open(editor.choose(editor.expect_lenses(program, "1 answer"), "1"))
    for length in range(2, 202):
        program = editor.change(program, text(length))
        if length % 5 == 0:
            editor.pause(0.03)
    assert [each.code for each in editor.diagnostics(program)] == ["recursive-rule"]
    editor.expect_lenses(program, "201 answers")
    editor.hover(program, expecting="201 answers")
    assert editor.read(page.uri, "201 answers").text.endswith("path(0, 201).\n")


def test_a_killed_worker_is_replaced(editor):
    program = open_reach(editor)
    editor.expect_lenses(program, "5 answers", "1 answer", "Why?")
    for _ in range(2):
        workers = editor.workers()
        assert workers
        for worker in workers:
            worker.kill()
        assert supports_on(editor.act(program, "Why?")) == BOTH_WAYS


def test_the_time_limit_names_the_growing_relation_and_spares_other_queries(editor):
    editor.configure(timeLimit=0.5)
    program = editor.open("endless.dl", ENDLESS + "ok.\n?- ok.\n")
    (error,) = limits(editor.diagnostics(program, limits))
    assert "time limit while evaluating n" in error.message
    assert program.under(error.range) == "n(X + 1)"
    editor.expect_lenses(program, "Stopped at the time limit: evaluate again", "1 answer", "Why?")


def test_the_memory_limit_names_the_growing_relation(editor):
    editor.configure(memoryLimit=200)
    text = "n(0).\nn(2 * X) :- n(X).\nn(2 * X + 1) :- n(X).\n?- n(X).\n"
    (error,) = limits(editor.diagnostics(editor.open("doubling.dl", text), limits))
    assert "memory limit while evaluating n" in error.message


def test_long_work_shows_progress_holds_up_nothing_and_can_be_cancelled(editor):
    editor.client.progress_reports.clear()
    endless = editor.open("endless.dl", ENDLESS)
    editor.hover(endless, endless.at("?- n(X"), expecting="still evaluating")
    assert supports_on(editor.act(open_reach(editor), "Why?")) == BOTH_WAYS

    def token():
        reports = editor.client.progress_reports.items()
        return next((t for t, r in reports if r and r[0].title == "Evaluating endless.dl"), None)

    params = types.WorkDoneProgressCancelParams(editor.until(token))
    editor.client.window_work_done_progress_cancel(params)
    editor.expect_lenses(endless, "Cancelled: evaluate again")
    editor.until(lambda: editor.client.progress_reports[params.token][-1].kind == "end")

    endless = editor.change(endless, ENDLESS.replace("n(X).\n?", "n(X), X < 2.\n?"))
    editor.expect_lenses(endless, "3 answers")


def test_a_query_that_never_ends_holds_up_no_other_in_its_program(editor):
    editor.configure(timeLimit=0)
    program = editor.open("slow.dl", f"{ENDLESS}e(1).\nok(X) :- e(X).\n?- $0ok(1).\n")
    editor.expect_lenses(program, "Evaluating…", "1 answer", "Why?")
    editor.hover(program, expecting="{ e(1) }")
    assert supports_on(editor.act(program, "Why?")) == [{"e(1)"}]
    editor.execute("whydl.cancel", {"program": program.uri})
    editor.expect_lenses(program, "Cancelled: evaluate again", "1 answer", "Why?")


def test_a_hover_on_a_query_does_not_wait_for_the_whole_of_its_relation(editor):
    text = "start(0). start(-9). at(S, S) :- start(S).\nat(S, X + 1) :- at(S, X), X != -7.\n"
    # From 0 it never ends. From -9 it takes two steps.
    program = editor.open("part.dl", f"{text}?- $0at(-9, -7).\n")
    editor.hover(program, expecting="{ start(-9) }")


def test_an_untrusted_workspace_is_checked_but_not_evaluated(start_editor):
    editor = start_editor(options={"untrusted": True}, settings={"untrusted": False})
    program = open_reach(editor)
    assert [each.code for each in editor.diagnostics(program)] == ["recursive-rule"]
    assert editor.lenses(program) == editor.actions(program) == []
    assert "not trusted" in editor.hover(program)
    assert editor.execute("whydl.why", {"program": program.uri, "fact": "path(1, 4)"}) is None
    assert editor.workers() == []


@pytest.mark.parametrize("end", ["shutdown", "kill"])
def test_no_worker_outlives_its_server(start_editor, end):
    editor = start_editor()
    editor.expect_lenses(editor.open("endless.dl", ENDLESS), "Evaluating…")
    children = editor.process.children(recursive=True)
    assert editor.workers()
    if end == "kill":
        editor.process.kill()
    else:
        editor.run(editor.client.shutdown_session())

    def alive(child):
        try:
            return child.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    editor.until(lambda: not any(map(alive, children)), seconds=10)
    assert editor.run(editor.client._server.wait()) == (0 if end == "shutdown" else -9)


def test_the_extension_is_told_the_state(start_editor):
    editor = start_editor(capabilities=CAPABLE | {"experimental": {"whydl": True}})
    program = open_reach(editor)
    editor.until(lambda: editor.statuses and editor.statuses[-1].state == "ready")
    assert (editor.statuses[0].state, editor.statuses[0].dialect) == ("evaluating", "souffle")
    editor.change(program, REACH + "oops")
    editor.until(lambda: editor.statuses[-1].state == "outOfDate")


def test_lenses_are_renewed_after_an_option_that_leaves_the_text_as_it_is(editor):
    page = editor.did_open(editor.act(open_reach(editor), "Why?"))
    editor.pause(0.6)
    editor.refreshed.clear()
    editor.execute("whydl.setView", {"page": page.uri, "assume": ["none"]})
    assert editor.read(page.uri).text == page.text
    editor.until(lambda: "lenses" in editor.refreshed)
