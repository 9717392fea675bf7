"""Cuts and suggestions where a change does more than add or remove proofs."""

import whydl
from whydl.explain.trials import Trials
from whydl.render.cuts import cut_page
from whydl.render.page import Page
from whydl.render.why_not import why_not_page

LIMITED = """
.decl link(a: number, b: number)
.decl seen(a: number)
.limitsize seen(n=7)
link(1, 2). link(2, 10). link(2, 11). link(2, 12).
link(1, 3). link(3, 4). link(4, 5). link(5, 2).
seen(1).
seen(b) :- seen(a), link(a, b).
"""

SHARES = """
.decl pot(name: symbol, size: number, heads: number)
pot("a", 10, 2). pot("b", 7, 0).
.decl shared(name: symbol)
shared("a").
.decl rich(name: symbol)
rich(k) :- shared(k), pot(k, s, h), s / h > 3.
"""


def test_a_cut_allows_for_the_rounds_that_a_limit_then_leaves_room_for():
    cut = whydl.loads(LIMITED).cut("seen(2)", only="link")
    assert len(cut.cut) == 2 and "link(1, 2)" in cut.cut
    assert cut.proved and cut.order_dependent and not cut.monotone


def test_why_not_names_the_limit():
    model = whydl.loads(LIMITED)
    for question in "seen(5)", "seen(99)":
        result = model.why_not(question)
        assert [(b.kind, b.relation, b.limit) for b in result.barriers] == [("limited", "seen", 7)]
        assert () not in result.suggestions
        assert ".limitsize ended" in why_not_page(Page(), result).text


def test_a_limit_that_was_not_reached_is_not_blamed():
    assert not whydl.loads(LIMITED.replace("n=7", "n=70")).why_not("seen(99)").barriers


def test_no_suggestion_divides_by_zero_and_the_division_is_named():
    result = whydl.loads(SHARES).why_not('rich("b")')
    assert not any('shared("b")' in suggestion for suggestion in result.suggestions)
    assert [each.undefined for each in result.attempts[0].findings] == [None, None, "7 / 0"]


def test_no_suggestion_breaks_a_rule_that_the_question_does_not_depend_on():
    program = SHARES + ".decl open(name: symbol)\nopen(k) :- shared(k)."
    suggestions = whydl.loads(program, lazy=True).why_not('open("b")').suggestions
    assert ('shared("b")',) not in suggestions
    assert whydl.loads(program, lazy=True).why_not('open("c")').suggestions == (('shared("c")',),)


def test_a_rule_that_fails_anyway_does_not_stop_a_suggestion():
    program = SHARES + 'shared("b").\n.decl open(name: symbol)\nopen(k) :- shared(k).'
    assert whydl.loads(program, lazy=True).why_not('open("c")').suggestions == (('shared("c")',),)


def test_no_cut_breaks_the_run():
    program = """
    .decl vote(who: symbol) .decl poll(day: number) .decl held() .decl share(n: number)
    vote("ann"). poll(1).
    held() :- vote(_), poll(_).
    share(100 / n) :- n = count : vote(_).
    """
    assert whydl.loads(program, lazy=True).cut("held()").cut == ("poll(1)",)


def test_no_suggestion_makes_a_recursion_endless():
    program = """
    arc(1, 2). arc(2, 3). hops(1, 0).
    hops(Y, N + 1) :- hops(X, N), arc(X, Y).
    back(X) :- arc(3, X).
    """
    model = whydl.loads(program)
    assert ("arc(3, 1)",) not in model.why_not("back(1)").suggestions
    assert model.why_not("back(4)").suggestions == (("arc(3, 4)",),)


def test_a_cut_names_every_place_that_holds_its_fact(tmp_path):
    (tmp_path / "key.facts").write_text("ann\nbo\nann\n")
    (tmp_path / "spare.facts").write_text("cy\nann\n")
    (tmp_path / "p.dl").write_text(
        '.decl key(who: symbol) .input key .input key(filename="spare.facts")\n'
        'key("ann").\n'
        ".decl enters(who: symbol) enters(w) :- key(w).\n"
    )
    model = whydl.load(tmp_path / "p.dl")
    result = model.cut('enters("ann")')
    (fact,) = result.cut
    places = [str(each).removeprefix(f"{tmp_path}/") for each in (fact.location, *fact.also_at)]
    assert places == ["p.dl:2", "key.facts:1", "key.facts:3", "spare.facts:2"]
    assert "spare.facts:2" in cut_page(Page(), result).text
    assert model.cut('enters("bo")').cut[0].also_at == ()


def test_a_limit_that_ends_a_trial_leaves_the_diagnosis(monkeypatch):
    def too_slow(*arguments, **options):
        raise whydl.Stopped("timeout")

    monkeypatch.setattr(Trials, "holds", too_slow)
    result = whydl.loads("p(X) :- q(X). q(1).").why_not("p(2)")
    assert result.stopped.reason == "timeout" and not result.suggestions
    assert result.attempts[0].findings[0].text == "q(2)"
    assert "A limit stopped" in why_not_page(Page(), result).text


def test_only_rules_that_can_fail_are_evaluated_for_a_trial():
    program = """
    .decl n(x: number) .decl half(x: number) .decl share(x: number) .decl up(x: number)
    half(x / 2 + 1) :- n(x). share(2 / x) :- n(x). up(x + 1) :- up(x), n(x).
    """
    rulebook = whydl.loads(program).database.rulebook
    assert sorted(rulebook.at_risk(["n"], [])) == ["share", "up"]
    assert rulebook.at_risk([], ["n"]) == []
