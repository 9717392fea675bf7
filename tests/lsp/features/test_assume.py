"""Choosing the level of a reason on its page."""

from tests.lsp.programs import supports_on

PROGRAM = """\
road(a, b). rail(a, b). open(b).
link(X, Y) :- road(X, Y).
link(X, Y) :- rail(X, Y).
visit(Y) :- link(a, Y), open(Y).
?- vi$0sit(b).
"""


def test_an_action_stops_at_a_relation_and_a_lens_goes_down_to_the_input(editor):
    page = editor.act(editor.open("p.dl", PROGRAM), "Why?")
    to_the_input = supports_on(page)
    assert len(to_the_input) == 2

    def titles(needle):
        return [action.title for action in editor.actions(page, page.at(needle, 1))]

    assert not any("Stop at" in title for title in titles("visit(b)") + titles("open(b)"))
    page = editor.act(page, "Stop at link", page.at("link(a, b)", 1))
    assert supports_on(page) == [{"link(a, b)", "open(b)"}]
    assert not any("Stop at" in title for title in titles("link(a, b)"))
    page = editor.choose(editor.lenses(page), "Down to the input")
    assert supports_on(page) == to_the_input


def test_a_project_sets_the_level(editor):
    editor.write("whydl.toml", '[[program]]\nmain = "p.dl"\nassume = ["link"]\n')
    page = editor.act(editor.open("p.dl", PROGRAM), "Why?")
    assert supports_on(page) == [{"link(a, b)", "open(b)"}]
