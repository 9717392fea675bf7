"""Where why-not starts, what it passes through, and the edits that it gives."""

import json

import pytest

import whydl
from tests.explain.test_why_not import failures
from whydl.render import objects
from whydl.render.page import Page
from whydl.render.why_not import why_not_page


def edits(program, question):
    """Each repair as one set, with a minus before each fact to remove."""
    result = whydl.loads(program).why_not(question)
    assert result.suggestions == tuple(each.add for each in result.repairs if not each.remove)
    return [{*add, *(f"-{fact}" for fact in remove)} for add, remove in result.repairs]


def leaves(program, question):
    result = whydl.loads(program).why_not(question)
    return [finding.text for finding in failures(result.attempts[result.closest])]


SHIPMENTS = """
    shipment(s1, oslo, crate). port(riga). port(kiel). weight(crate, 2). weight(drum, 80).
    coastal(P) :- port(P).
    heavy(G) :- weight(G, W), W > 50.
    by_sea(S) :- shipment(S, P, G), coastal(P), heavy(G).
"""


def test_a_real_row_is_closer_than_an_invented_one_with_fewer_failures():
    (attempt,) = whydl.loads(SHIPMENTS).why_not("by_sea(s1)").attempts
    assert [each[:2] for each in attempt.findings] == [
        ("shipment(s1, oslo, crate)", "holds"),
        ("coastal(oslo)", "missing"),
        ("heavy(crate)", "missing"),
    ]
    assert edits(SHIPMENTS, "by_sea(s1)") == [{"port(oslo)", "weight(crate, 80)"}]


def test_a_row_is_invented_where_the_question_has_none():
    assert edits(SHIPMENTS, "by_sea(s2)") == [{"shipment(s2, riga, drum)"}]


@pytest.mark.parametrize("order", [1, -1])
def test_a_base_rule_comes_before_the_recursion(order):
    rules = ["zone(G, G) :- open(G).", "zone(B, G) :- zone(A, G), next(A, B), not open(B)."]
    program = f"""
        next(I, I + 1) :- I = 0..40. gate(0). gate(20). shut(20).
        open(G) :- gate(G), not shut(G).
        {" ".join(rules[::order])}
        used(G) :- zone(_, G).
    """
    assert leaves(program, "used(20)") == ["not shut(20)"]
    assert edits(program, "used(20)")[0] == {"-shut(20)"}


ALARMS = """
    room(lab). sensor(lab, s1). tripped(s1).
    alarm(R) :- sensor(R, S), tripped(S).
    calm(R) :- room(R), not alarm(R).
"""


def test_a_blocker_has_its_proof_and_a_repair_cuts_it():
    result = whydl.loads(ALARMS).why_not("calm(lab)")
    (finding,) = failures(result.attempts[0])
    assert [node.fact for node in finding.proof.nodes if not node.rule] in (
        ["tripped(s1)", "sensor(lab, s1)"],
        ["sensor(lab, s1)", "tripped(s1)"],
    )
    assert "└─ tripped(s1)" in why_not_page(Page(), result).text
    assert edits(ALARMS, "calm(lab)") == [{"-tripped(s1)"}, {"-sensor(lab, s1)"}]


def test_a_cut_of_a_blocker_ends_each_of_its_proofs():
    program = ALARMS + "sensor(lab, s2). tripped(s2). alarm(R) :- smoke(R). smoke(lab)."
    assert edits(program, "calm(lab)")[0] == {"-tripped(s1)", "-tripped(s2)", "-smoke(lab)"}


def test_a_cut_of_a_recursive_blocker_is_found_at_its_narrowest():
    program = """
        leak(0). pipe(0, 1). pipe(1, 2). pipe(1, 3). pipe(2, 4). pipe(3, 4). pipe(4, 1). tap(4).
        wet(X) :- leak(X). wet(Y) :- wet(X), pipe(X, Y).
        dry(X) :- tap(X), not wet(X).
    """
    found = edits(program, "dry(4)")
    assert {"-pipe(0, 1)"} in found or {"-leak(0)"} in found


def test_a_cut_spares_what_the_answer_needs():
    program = "a(1). b(1). c(X) :- b(X), a(X). ok(X) :- a(X), not c(X)."
    assert edits(program, "ok(1)") == [{"-b(1)"}]


@pytest.mark.parametrize("lacking", [1, 2, 4])
def test_facts_that_block_the_blocker_in_turn(lacking):
    program = f"""
        plane(p1). {" ".join(f"check(c{n})." for n in range(lacking + 1))} done(p1, c0).
        overdue(P) :- plane(P), check(C), not done(P, C).
        flies(P) :- plane(P), not overdue(P).
    """
    assert {f"done(p1, c{n + 1})" for n in range(lacking)} in edits(program, "flies(p1)")


def test_a_repair_can_add_and_remove():
    program = "staff(bo). away(li). works(X) :- staff(X), not away(X)."
    assert edits(program, "works(li)") == [{"staff(li)", "-away(li)"}]


SCORES = """
    .decl score(team: symbol, who: symbol, points: number)
    score("a", "ann", 4). score("a", "bo", 6). score("a", "cy", 11). score("b", "di", 1).
    .decl team(name: symbol) team("a").
    .decl ok(name: symbol)
"""


@pytest.mark.parametrize(
    ("condition", "added", "removed"),
    [
        ("count : score(t, _, _) >= 4", 1, 0),
        ("count : score(t, _, _) > 22", 20, 0),
        ("count : score(t, _, _) = 5", 2, 0),
        ("n = count : score(t, _, _), 2 * n < 3", 0, 2),
        ("n = count : { score(t, _, p), p > 10 }, m = n + 1, m > 2", 1, 0),
        ("sum p : score(t, _, p) >= 100", 1, 0),
        ("sum p : score(t, _, p) < 12", 0, 1),
        ("sum p : score(t, _, p) = 30", 1, 0),
        ("min p : score(t, _, p) > 7", 0, 2),
        ("min p : score(t, _, p) < 2", 1, 0),
        ("max p : score(t, _, p) = 7", 1, 1),
        ("max p : { score(t, _, p), p > 50 } > 0", 1, 0),
        ("mean p : score(t, _, p) >= 10", 1, 0),
    ],
)
def test_an_aggregate_gets_the_facts_that_move_it_far_enough(condition, added, removed):
    program = f"{SCORES}ok(t) :- team(t), {condition}."
    add, remove = whydl.loads(program).why_not('ok("a")').repairs[0]
    assert (len(add), len(remove)) == (added, removed)
    for fact in remove:
        program = program.replace(f"{fact}.", "")
    assert whydl.loads(program + "".join(f"\n{fact}." for fact in add)).holds('ok("a")')


def test_an_aggregate_over_derived_facts_in_a_lower_rule():
    program = f"""{SCORES}
        .decl good(team: symbol, who: symbol) good(t, w) :- score(t, w, p), p > 5.
        .decl size(team: symbol, n: number) size(t, n) :- team(t), n = count : good(t, _).
        ok(t) :- size(t, n), n >= 3.
    """
    ((fact,), _), *_ = whydl.loads(program).why_not('ok("a")').repairs
    assert whydl.loads(f"{program}{fact}.").holds('ok("a")')


def test_a_blocker_that_rests_on_an_aggregate():
    program = f"""{SCORES}
        .decl small(team: symbol) small(t) :- team(t), count : score(t, _, _) < 5.
        ok(t) :- team(t), !small(t).
    """
    assert [len(each) for each in edits(program, 'ok("a")')] == [2]


@pytest.mark.parametrize(("function", "extreme"), [("min", 1), ("max", 99)])
def test_the_fact_that_attains_an_extremum_comes_first(function, extreme):
    times = " ".join(f"lap({n}, {t})." for n, t in enumerate([50, 51, 52, 53, 54, 55, extreme]))
    program = f""".decl lap(car: number, time: number) .decl best(car: number) {times}
        best(c) :- lap(c, t), t = {function} u : lap(_, u)."""
    (finding,) = failures(whydl.loads(program).why_not("best(2)").attempts[0])
    assert finding.condition.facts[0] == f"lap(6, {extreme})"


def test_the_fact_that_took_a_key_can_be_removed():
    program = """
        .decl wish(seat: number, who: symbol) wish(1, "ann"). wish(1, "bo").
        .decl sits(seat: number, who: symbol) choice-domain seat
        sits(s, w) :- wish(s, w).
    """
    assert edits(program, 'sits(1, "bo")') == [{'-wish(1, "ann")'}]


def test_the_missing_fact_is_no_repair_of_itself():
    program = "step(0, 1). step(N + 1, 2 * V) :- step(N, V), N < 3."
    assert leaves(program, "step(4, 16)") == ["3 < 3"]
    assert edits(program, "step(4, 16)") == []


def test_a_fact_of_an_input_relation_is_its_own_repair():
    assert edits("e(1).", "e(2)") == [{"e(2)"}]


@pytest.mark.parametrize(
    ("program", "fact"),
    [
        ("height(bo, 90). ok(X) :- height(X, H), H >= 120.", "height(li, 120)"),
        ("ok(X) :- height(X, H), H > 120.", "height(li, 121)"),
        ("height(bo, 90). ok(X) :- height(X, H), H < 50, H > 47.", "height(li, 49)"),
        ("pet(bo, cat). ok(X) :- pet(X, P), P != cat.", "pet(li, x)"),
        ("r(li, 3). disc(K, 3 * R * R) :- r(K, R). ok(K) :- disc(K, A), A > 700.", "r(li, 16)"),
    ],
)
def test_a_value_is_of_its_columns_kind_and_in_an_input_relation(program, fact):
    assert edits(program, "ok(li)") == [{fact}]


def test_a_float_is_found_between_close_bounds():
    program = ".decl ph(x: float) .decl ok() ph(3.0). ok() :- ph(x), x > 7.25, x < 7.5."
    assert edits(program, "ok()") == [{"ph(7.375)"}]


def test_no_unsigned_value_is_invented_by_wrapping_round():
    program = """
        .decl op(at: unsigned, size: unsigned) op(10, 2).
        .decl next(at: unsigned, to: unsigned) next(a, a + s) :- op(a, s).
    """
    assert edits(program, "next(10, 9)") == []
    assert leaves(program, "next(10, 9)") == ["9 = 10 + 2"]
    assert edits(program, "next(10, 13)") == [{"op(10, 3)"}]


def test_one_fact_that_two_literals_lack_is_added_once():
    program = "on(b). l(X) :- on(X). r(X) :- on(X). both(X) :- l(X), r(X)."
    assert edits(program, "both(a)") == [{"on(a)"}]


def extracted(lost):
    """Twenty loads and twenty copies, each of which has its operand, but for the `lost` one."""
    facts = [f"load(i{n}). sets(i{n}, v{n}). copy(j{n}). sets(j{n}, w{n})." for n in range(20)]
    facts += (f"copies(j{n}, a{n})." for n in range(20))
    facts += (f"reads(i{n}, a{n})." for n in range(20) if n != lost)
    rules = """
        uses(V, A) :- sets(I, V), copies(I, A), copy(I).
        uses(V, A) :- sets(I, V), reads(I, A), load(I).
        live(V) :- uses(V, _).
    """
    return rules + " ".join(facts)


def test_a_value_that_alone_lacks_its_row_is_named():
    result = whydl.loads(extracted(7)).why_not("live(v7)")
    assert result.gaps == (("reads(i7, _)", "load", 19, 19),)
    assert result.suggestions[0][0].startswith("reads(i7, ")
    assert "one does for all 19 others in load" in why_not_page(Page(), result).text


def test_json_has_the_repairs_and_every_place_of_a_fact_to_remove():
    program = "user(li).\nbanned(li).\nbanned(li).\nok(X) :- user(X), not banned(X)."
    found = json.loads(objects.line(objects.why_not(whydl.loads(program).why_not("ok(li)"))))
    assert (found["suggestions"], found["repairs"]) == ([], [{"add": [], "remove": ["banned(li)"]}])
    assert [each["line"] for each in found["inputs"]["banned(li)"]["also_at"]] == [3]


def test_the_full_page_has_no_fact_to_remove_outside_its_comments():
    text = why_not_page(Page(), whydl.loads(ALARMS).why_not("calm(lab)")).text
    assert all(line.startswith(("//", " ")) for line in text.splitlines() if line)


def test_the_brief_page_leads_with_the_repair_and_the_closest_rule():
    rules = "".join(f"ok(X) :- a{n}(X), b{n}(X), c{n}(X).\n" for n in range(12))
    result = whydl.loads(f"{rules}a7(1). b7(1). c7(2).").why_not("ok(1)")
    page = why_not_page(Page(), result, brief=True)
    assert page.lines[6] == "c7(1)." and "<string>:8" in page.lines[8]
    assert len(page.lines) < 27 and "// + 3 more" in page.lines
    keys = [mark.text for mark in page.marks if mark.kind == "fold"]
    opened = why_not_page(Page(opened=keys), result, True).text
    assert "─ ✗ c0(1)" in opened and "3 more" not in opened


def test_the_brief_page_folds_what_holds_in_a_deep_attempt():
    layers = "".join(f"p{n + 1}(X) :- a(X), b(X), p{n}(X), c(X)." for n in range(6))
    result = whydl.loads(f"a(1). b(1). c(1). p0(2). {layers}").why_not("p6(1)")
    page = why_not_page(Page(), result, brief=True)
    assert page.text.count("3 do not fail") == 5 and "✗ p0(1)" in page.text
    keys = [mark.text for mark in page.marks if mark.kind == "fold"]
    assert why_not_page(Page(opened=keys), result, True).text.count("✓") == 18


NAMES = """
    .decl slot(f: symbol, v: symbol) .decl global(g: symbol) .decl cell(name: symbol)
    slot("main", "i"). global("errno").
    cell(cat("stack@", f, "[", v, "]")) :- slot(f, v).
    cell(cat("global@", g)) :- global(g).
"""


def test_a_name_that_cat_makes_is_read_back_into_its_parts():
    first, second = whydl.loads(NAMES).why_not('cell("stack@parse[buf]")').attempts
    assert [each.text for each in failures(first)] == ['slot("parse", "buf")']
    assert not second.findings
    assert edits(NAMES, 'cell("stack@parse[buf]")') == [{'slot("parse", "buf")'}]


def test_a_repair_is_found_below_the_depth_that_is_shown():
    layers = "".join(f"p{n + 1}(X) :- p{n}(X)." for n in range(30))
    result = whydl.loads(f"p0(0). {layers}").why_not("p30(1)")
    assert result.suggestions == (("p0(1)",),)
    assert "goes on below 12 rules" in why_not_page(Page(), result, brief=True).text
