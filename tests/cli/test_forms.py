"""A terminal gets the forms made for people, a pipe the released ones, and flags choose."""

import sys

import pytest

BRIEF, FULL = "// Proof of the smallest support listed", "  └─ edge(3, 4)"
WHY = "why", "reach.dl", "path(1, 4)", "--proofs"


def be_a_terminal(monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)


def test_a_pipe_gets_the_full_form_unless_a_flag_says_otherwise(whydl):
    for flags, is_brief in [
        ((), False),
        (("--brief",), True),
        (("--hide", "edge"), True),
        (("--hide", "edge", "--full"), False),
    ]:
        out = whydl(*WHY, *flags).out
        assert (BRIEF in out, FULL in out) == (is_brief, not is_brief) and "\x1b" not in out


def test_a_terminal_gets_the_brief_form_in_colour_with_links(whydl, monkeypatch):
    be_a_terminal(monkeypatch)
    out = whydl(*WHY).out
    assert f"\x1b[1m{BRIEF[3:]}" in out and "/edge.facts#2\x1b\\" in out
    assert BRIEF not in whydl(*WHY, "--full").out
    assert "\x1b" not in whydl(*WHY, "--json").out


@pytest.mark.parametrize("setting", [("NO_COLOR", "1"), ("TERM", "dumb")])
def test_colour_can_be_turned_off(whydl, monkeypatch, setting):
    be_a_terminal(monkeypatch)
    monkeypatch.setenv(*setting)
    out = whydl(*WHY).out
    assert BRIEF in out and "\x1b" not in out


def test_the_project_can_hide_relations_and_a_flag_ranks_above_it(whydl):
    files = {"whydl.toml": '[[program]]\nmain = "reach.dl"\nhide = ["pa*"]\n'}
    assert "+ marks a fold" in whydl(*WHY, "--brief", files=files).out
    assert "+ marks a fold" not in whydl(*WHY, "--hide", "other").out
    assert BRIEF not in whydl(*WHY).out


def test_the_brief_form_warns_only_of_what_the_answer_depends_on(whydl):
    files = {"two.dl": "a(1). b(2, 3).\np(X) :- a(X), not nothing(X).\nq(X) :- b(X, _), typo(X).\n"}
    warned = whydl("why", "two.dl", "p(1)", "--brief", files=files).err
    assert "nothing" in warned and "typo" not in warned
    assert "typo" in whydl("why", "two.dl", "p(1)").err
