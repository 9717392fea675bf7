"""What each question says when a trial cannot tell what an edit does."""

import pytest

from whydl.explain import trials

PAIRS = "off(1).\nv(1..500).\npair(X, Y) :- v(X), v(Y), not off(1).\n?- pair(X, Y).\n"
COUNTS_ON = "stop(3). n(0).\nn(X + 1) :- n(X), not stop(X).\n?- n(X).\n"

CRANES = """\
.functor weight(s: symbol): number
.decl part, load, heavy, spare, crane(s: symbol)
.input part, spare
load(s) :- part(s), s != "bolt".
heavy(s) :- load(s), @weight(s) > 10.
.output crane
crane(s) :- heavy(s).
crane(s) :- spare(s), part(s), !heavy(s).
"""
NOT_RECOMPUTED = "reaches the given relation heavy, whose rows were not recomputed."


@pytest.fixture
def small_trials(monkeypatch):
    monkeypatch.setattr(trials, "_SPARE_FACTS", 10)
    monkeypatch.setattr(trials, "_SPARE_FACTS_IF_ENDLESS", 10)


@pytest.fixture
def with_given(whydl, folder):
    (folder / "run").mkdir()
    files = {
        "p.dl": CRANES,
        "part.facts": "beam\n",
        "spare.facts": "jib\n",
        "run/heavy.csv": "beam\n",
    }

    def run(command, *arguments, **more):
        return whydl(command, "p.dl", *arguments, "--given", "run", files=files | more)

    return run


def doubts(document):
    return [(each["reason"], each["relations"]) for each in document.get("doubts", ())]


def test_a_large_finite_model_is_evaluated(whydl):
    (uses,) = whydl("uses", "p.lp", "off(1)", "--json", files={"p.lp": PAIRS}).objects
    assert uses["totals"]["gained"] == 250_000 and not doubts(uses) and "failure" not in uses
    (why_not,) = whydl("why-not", "p.lp", "pair(1, 2)", "--json").objects
    assert why_not["repairs"] == [{"add": [], "remove": ["off(1)"]}] and not doubts(why_not)


@pytest.mark.parametrize(
    ("program", "fact", "relation"), [(PAIRS, "off(1)", "pair"), (COUNTS_ON, "stop(3)", "n")]
)
def test_uses_says_that_it_gave_up(whydl, small_trials, program, fact, relation):
    page = whydl("uses", "p.lp", fact, files={"p.lp": program}).out
    assert f"A trial was given up, since {relation} grew past" in page
    assert "without it is unknown" in page and "no model" not in page
    (uses,) = whydl("uses", "p.lp", fact, "--json").objects
    assert doubts(uses) == [("too-large", [relation])]
    assert not {"lost", "gained", "failure"} & uses.keys()


def test_why_not_says_that_it_gave_up(whydl, small_trials):
    (why_not,) = whydl("why-not", "p.lp", "pair(1, 2)", "--json", files={"p.lp": PAIRS}).objects
    assert not why_not["repairs"] and doubts(why_not) == [("too-large", ["pair"])]
    for form in "--brief", "--full":
        page = whydl("why-not", "p.lp", "pair(1, 2)", form).out
        assert "given up, since pair grew past" in page and "within 12 rules" not in page


def test_a_cut_is_not_proved_smallest_past_a_trial_that_was_given_up(whydl, small_trials):
    program = PAIRS + "a. b.\ngoal :- a, not pair(1, 1).\ngoal :- b, not pair(1, 1).\n"
    (cut,) = whydl(
        "cut", "p.lp", "goal", "--json", "--only", "a,b,off", files={"p.lp": program}
    ).objects
    assert cut["cut"] == ["a", "b"] and not cut["proved"]
    assert doubts(cut) == [("too-large", ["pair"])]


def test_a_cause_is_in_doubt_past_a_trial_that_was_given_up(whydl, small_trials):
    old = COUNTS_ON.replace("?- n(X)", "?- n(4)")
    files = {"old.lp": old, "p.lp": old.replace("stop(3)", "stop(5)")}
    (change,) = whydl("diff", "p.lp", "--old", "old.lp", "--json", files=files).objects
    assert change["cause"]["removed"] == ["stop(3)"] and doubts(change) == [("too-large", ["n"])]


def test_uses_names_the_given_relations_that_a_fact_reaches(with_given):
    page = with_given("uses", 'part("beam")').out
    assert NOT_RECOMPUTED in page and "no answer changes" not in page
    for fact in 'part("beam")', 'load("beam")':
        assert doubts(with_given("uses", fact, "--json").objects[0]) == [("given", ["heavy"])]
    for fact in 'spare("jib")', 'heavy("beam")':
        assert not doubts(with_given("uses", fact, "--json").objects[0])


def test_cuts_and_repairs_name_them_too(with_given):
    page = with_given("cut", 'crane("beam")', "--only", "part").out
    assert NOT_RECOMPUTED in page and "cannot end it" not in page
    assert NOT_RECOMPUTED in with_given("why-not", 'crane("jib")').out
    (cut,) = with_given("cut", 'crane("beam")', "--only", "part", "--json").objects
    assert (cut["cut"], cut["proved"], doubts(cut)) == (None, False, [("given", ["heavy"])])
    (cut,) = with_given("cut", 'crane("beam")', "--only", "heavy", "--json").objects
    assert (cut["cut"], cut["proved"], doubts(cut)) == (['heavy("beam")'], True, [])
    (why_not,) = with_given("why-not", 'crane("jib")', "--json").objects
    assert ['part("jib")'] in why_not["suggestions"] and doubts(why_not) == [("given", ["heavy"])]


@pytest.mark.parametrize(
    ("now", "before", "listed"),
    [
        ("> 10", "> 1000", "+ heavy(s) :- load(s), @weight(s) > 10."),
        ('"bolt"', '"beam"', '- load(s) :- part(s), s != "beam".'),
        (".output crane", '.output crane part("jack").', '- part("jack").'),
        (".output crane", '.output crane heavy("jack").', '- heavy("jack")'),
        (".output crane", ".output crane .limitsize heavy(n=1)", "declaration changed"),
    ],
)
def test_diff_lists_an_edit_whose_effect_is_unknown(with_given, now, before, listed):
    old = {"old.dl": CRANES.replace(now, before)}
    status, page, _ = with_given("diff", "--old", "old.dl", **old)
    assert status == 3 and "No answer differs" not in page
    assert NOT_RECOMPUTED in page and listed in page.partition("Effect unknown")[2]
    (unknown,) = with_given("diff", "--old", "old.dl", "--json").objects
    assert unknown["change"] == "unknown" and doubts(unknown) == [("given", ["heavy"])]


def test_an_edit_above_the_given_relations_is_not_in_doubt(with_given):
    old = {"old.dl": CRANES + 'spare("hook").'}
    status, page, _ = with_given("diff", "--old", "old.dl", **old)
    assert status == 0 and "No answer differs, after 1 edit of facts" in page and "⚠" not in page
