"""A page goes through negations, and its supports stop at the level that it shows."""

import json
import re

import pytest

import whydl
from tests.random_programs import RandomProgram
from whydl.base.budget import Budget
from whydl.cli import execute
from whydl.render.brief.folded_trees import Reasons
from whydl.render.brief.page import brief_page
from whydl.render.page import Page
from whydl.render.why_not import why_not_page

POLICY = """
component(app). result(app, signed, pass). result(app, scanned, fail).
ok(C) :- result(C, signed, pass), result(C, scanned, pass).
violates(C) :- component(C), not ok(C).
"""


def page_of(model, fact, opened=(), assume="auto", budget=None):
    explanation = model.why(fact, limit=10, assume=assume)
    list(explanation)
    return brief_page(Page(opened=opened), explanation, budget=budget)


def below(page, start):
    """The text of each node below the first whose own text starts so, with its status."""
    nodes = (node for block in page.blocks for node, _ in block.walk())
    top = next(node for node in nodes if "".join(map(str, node.parts)).startswith(start))
    return [(node.status, "".join(map(str, node.parts))) for node, _ in top.walk()][1:]


def keys(page):
    return [mark.text for mark in page.marks if mark.kind == "fold"]


def test_the_reason_for_a_violation_is_the_row_that_fails_its_check():
    page = page_of(whydl.loads(POLICY), "violates(app)")
    assert below(page, "not ok(app)") == [
        ("holds", "result(app, signed, pass)"),
        ("fails", "result(app, scanned, pass)"),
        ("near", "result(app, scanned, fail)"),
    ]
    assert "unambiguous" not in page.text and "fold" not in page.text


def test_a_blocker_below_a_negation_is_a_proof_again():
    model = whydl.loads(
        "user(ann). late(ann). banned(X) :- late(X). may(X) :- user(X), not banned(X)."
        " refused(X) :- user(X), not may(X)."
    )
    assert below(page_of(model, "refused(ann)"), "not may(ann)")[1:] == [
        ("fails", "not banned(ann)"),
        ("blocker", "banned(ann)"),
        (None, "late(ann)"),
    ]


def test_why_not_goes_on_through_a_negation_in_the_proof_that_blocks_it():
    model = whydl.loads(POLICY + "ships(C) :- component(C), not violates(C).")
    page = why_not_page(Page(), model.why_not("ships(app)"), brief=True)
    assert ("fails", "result(app, scanned, pass)") in below(page, "not violates(app)")


def test_a_negation_that_is_not_close_is_a_fold_that_opens_in_place():
    model = whydl.loads(
        POLICY.replace("not ok(C)", "not waived(C), not ok(C)")
        + "waived(C) :- waiver(C, W), signed(W, C). waiver(1, 2). signed(3, 4)."
    )
    page = page_of(model, "violates(app)")
    assert below(page, "not ok(app)") and not below(page, "not waived(app)")
    opened = page_of(model, "violates(app)", keys(page))
    assert any(
        text.startswith(("waiver(app", "signed(")) for _, text in below(opened, "not waived(app)")
    )


def test_a_page_says_when_it_shows_one_rule_of_several():
    model = whydl.loads(POLICY + "ok(C) :- waiver(C). waiver(other).")
    page = page_of(model, "violates(app)")
    assert "the closest of 2 rules" in page.text and page.text.count("✗") == 1
    assert page_of(model, "violates(app)", keys(page)).text.count("✗") == 2
    deeper = whydl.loads(f"{POLICY} ok(C) :- waiver(C). fine(C) :- ok(C). bad :- not fine(app).")
    assert re.search(r"✗ ok\(app\) .* one of 2 rules", page_of(deeper, "bad").text)


def test_a_negated_input_atom_shows_the_typo_that_lets_it_hold():
    model = whydl.loads('user("robert"). banned("rboert"). may(X) :- user(X), not banned(X).')
    assert below(page_of(model, 'may("robert")'), "not banned") == [("near", "banned(rboert)")]


def test_a_search_that_was_stopped_is_not_taken_for_a_reason():
    model, spent = whydl.loads(POLICY), Budget()
    spent.shorten(-1)
    page = page_of(model, "violates(app)", budget=spent)
    assert not below(page, "not ok(app)")
    assert "a limit stopped" in page_of(model, "violates(app)", keys(page), budget=spent).text


def test_the_flag_adds_absences_to_the_full_form_and_to_json(tmp_path, capsys):
    (program := tmp_path / "p.dl").write_text(POLICY)

    def out(*flags):
        assert execute(["why", str(program), "violates(app)", *flags]) == 0
        return capsys.readouterr().out

    assert "scanned" not in out("--proofs") and '"absences"' not in out("--proofs", "--json")
    assert "✗ result(app, scanned, pass)" in out("--negations")
    (absence,) = json.loads(out("--negations", "--json"))["proofs"][0]["nodes"][0]["absences"]
    assert (absence["fact"], absence["holds"]) == ("ok(app)", False)
    assert [each["status"] for each in absence["attempts"][0]["body"]] == ["holds", "missing"]


@pytest.mark.parametrize("seed", range(12))
def test_every_fact_on_a_page_holds_unless_it_is_marked_as_missing(seed):
    """Every fold is opened, so this covers attempts below proofs and proofs below attempts."""
    program = RandomProgram(seed, ("comparisons", "negation"), domain=4)
    model = whydl.loads(program.text("souffle"))
    for fact in (fact for name in program.derived for fact in model.answers(name)[:1]):
        root = Page().table([Reasons().proof(next(iter(model.why(fact))).proof)])
        for _ in range(30):
            root.open(next((node.fold.key for node, _ in root.walk() if node.fold), ""))
        page = Page()
        page.table([root])
        for kind, text in {(mark.kind, mark.text) for mark in page.marks}:
            is_closed = not re.search(r"[(, ][a-z]\w*[,)]", text)
            if kind in ("input", "derived") or (kind == "missing" and is_closed):
                assert bool(model.answers(text)) == (kind != "missing"), page.text


def with_lemmas(parts):
    wide = ", ".join(f"part(X, {n})" for n in range(parts))
    return whydl.loads(
        f"at(0). at(Y) :- ok(Y), at(X), go(X, Y). ok(X) :- {wide}. ok(X) :- spare(X), {wide}."
        f" go(0, 1; 1, 2). part(1..2, 0..{parts}). spare(1..2)."
    )


def test_the_level_stops_at_the_lemmas_so_that_their_supports_become_one():
    model = with_lemmas(16)
    explanation = model.why("at(2)", assume="auto")
    assert explanation.assumed == ("ok",) and len(list(model.why("at(2)"))) == 4
    assert [set(each) for each in explanation] == [
        {"at(0)", "go(0, 1)", "go(1, 2)", "ok(1)", "ok(2)"}
    ]
    page = page_of(model, "at(2)")
    assert "Derived facts are assumed: ok." in page.text and "part(" not in page.text
    assert "part(2, 15)" in page_of(model, "at(2)", keys(page)).text


def test_an_assumed_leaf_opens_in_place():
    model = with_lemmas(2)
    page = page_of(model, "at(2)", assume="ok")
    assert not below(page, "ok(2)")
    assert (None, "part(2, 1)") in below(page_of(model, "at(2)", keys(page), "ok"), "ok(2)")


def test_nothing_is_assumed_for_a_small_support_and_supersets_are_only_counted():
    model = with_lemmas(2)
    assert model.why("at(2)", assume="auto").assumed == ()
    text = page_of(model, "at(2)").text
    assert "4 supports, and there are no others." in text and "Not listed: 3 that" in text
    assert "spare(" not in text


def test_the_level_is_chosen_without_looking_below_the_folds():
    model = whydl.loads(
        "n(0). n(Y) :- n(X), s(X, Y). big(X) :- n(X), e(X). top(X) :- a(X, Y), big(Y), not b(X)."
        " b(X) :- a(X, _), e(X). a(1, 3000). e(3000).",
        {"s": [(n, n + 1) for n in range(3000)]},
    )
    explanation = model.why("top(1)", assume="auto")
    assert len(next(iter(explanation))) <= 3
    assert len(explanation._version.graph._instances) < 300
