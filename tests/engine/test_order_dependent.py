"""Subsumption, choice domains and `autoinc`, against what each is defined to give."""

import heapq
import random
from itertools import product

import pytest

import whydl
from tests.random_programs import RandomProgram, facts_of
from whydl.base.budget import Budget, Stopped
from whydl.engine.fixpoint import seminaive, subsumption
from whydl.render.page import Page
from whydl.render.text import explanation_page

SHORTEST = """
.decl road(a: number, b: number, length: number)
.decl cost(a: number, b: number, length: number) btree_delete
cost(a, b, n) :- road(a, b, n).
cost(a, c, n + m) :- cost(a, b, n), road(b, c, m).
cost(a, b, n) <= cost(a, b, m) :- m < n.
"""


@pytest.fixture(params=["as tuned", "at every step", "as loops"])
def thresholds(request, monkeypatch):
    if request.param == "at every step":
        monkeypatch.setattr(subsumption, "_FIRST_SAMPLE", 1)
        monkeypatch.setattr(seminaive, "_HIDDEN_WORTH_DROPPING", 0)
    if request.param == "as loops":
        run_as_loops(monkeypatch)


def run_as_loops(monkeypatch):
    monkeypatch.setattr(seminaive, "_FEW_FACTS", 10**6)
    monkeypatch.setattr(seminaive, "_ROUNDS_BETWEEN_DECISIONS", 1)
    monkeypatch.setattr(seminaive.Fixpoint, "_has_paid_for", lambda *_: True)


def rows(model, relation):
    return {fact.values for fact in model.answers(relation)}


def dijkstra(roads, start):
    best, heap = {}, sorted((length, b) for a, b, length in roads if a == start)
    while heap:
        cost, node = heapq.heappop(heap)
        if node not in best:
            best[node] = cost
            for a, b, length in roads:
                if a == node:
                    heapq.heappush(heap, (cost + length, b))
    return best


@pytest.mark.parametrize("seed", range(25))
def test_subsumption_gives_shortest_paths(seed, thresholds):
    rng, size = random.Random(seed), 3 + seed
    roads = [(rng.randrange(size), rng.randrange(size), rng.randrange(30)) for _ in range(4 * size)]
    model = whydl.loads(SHORTEST, {"road": roads})
    expected = {(a, b, n) for a in range(size) for b, n in dijkstra(roads, a).items()}
    assert rows(model, "cost") == expected
    for fact in rng.sample(list(model.answers("cost")), 3):
        for support in model.why(fact, limit=3):
            used = [node.fact.values for node in support.proof.nodes if node.rule is None]
            assert dijkstra(used, fact.values[0])[fact.values[1]] == fact.values[2]


@pytest.mark.parametrize("seed", range(10))
def test_subsumption_keeps_the_pareto_front(seed, thresholds):
    rng = random.Random(seed)
    points = {(rng.randrange(40), rng.randrange(40)) for _ in range(150)}
    given, derived = sorted(points)[::2], sorted(points)[1::2]
    program = """
    .decl point(x: number, y: number) .decl best(x: number, y: number) btree_delete
    best(x, y) :- point(x, y).
    best(x, y) <= best(u, v) :- x <= u, y <= v.
    """
    front = {p for p in points if not any(q != p and q[0] >= p[0] and q[1] >= p[1] for q in points)}
    assert rows(whydl.loads(program, {"point": derived, "best": given}), "best") == front


def test_a_subsumption_can_wait_for_another_relation_of_its_stratum(thresholds):
    program = """
    .decl n(x: number) btree_delete .decl done()
    n(0). n(x + 1) :- n(x), x < 5. done() :- n(5).
    n(x) <= n(y) :- done(), x < y.
    """
    assert rows(whydl.loads(program), "n") == {(5,)}


CLIMB = """
.decl top(n: number) btree_delete
top(0).
top(n + 1) :- top(n), n < 3.
top(n) <= top(m) :- n < m.
.decl after(n: number)
after(n) :- top(n).
"""


def test_a_proof_marks_the_facts_that_were_later_subsumed(thresholds):
    model = whydl.loads(CLIMB)
    assert rows(model, "after") == {(3,)} and model.size("top") == 1
    explanation = model.why("after(3)")
    (support,) = explanation
    assert explanation.complete and support.facts == ("top(0)",)
    subsumed = [node.fact for node in support.proof.nodes if node.fact.is_subsumed]
    assert sorted(subsumed) == ["top(0)", "top(1)", "top(2)"]
    assert not any(model.why(fact).holds for fact in subsumed)
    assert "later subsumed" in explanation_page(Page(), explanation).text
    assert model.is_support("after(3)", ["top(0)"])


def test_why_not_names_the_subsuming_fact_and_its_rule():
    model = whydl.loads(CLIMB)
    (barrier,) = model.why_not("top(1)").barriers
    assert (barrier.kind, barrier.fact, barrier.location.line) == ("subsumed", "top(3)", 5)
    assert model.why_not("after(1)").attempts[0].findings[0].barriers == (barrier,)
    assert not model.why_not("top(9)").barriers


@pytest.mark.parametrize("domains", [[(1,)], [(0,), (1,)], [(0, 1)], [(1,), (0, 2)]])
@pytest.mark.parametrize("seed", range(10))
def test_choice_is_founded_functional_and_maximal(seed, domains, thresholds):
    rng = random.Random(seed)
    arcs = [row for row in product(range(7), range(7), range(2)) if rng.random() < 0.2]
    keys = ", ".join(f"({', '.join('abk'[at] for at in domain)})" for domain in domains)
    program = f"""
    .decl arc(a: number, b: number, k: number)
    .decl tree(a: number, b: number, k: number) choice-domain {keys}
    tree(0, b, k) :- arc(0, b, k).
    tree(b, c, k) :- tree(_, b, _), arc(b, c, k).
    """
    chosen = rows(whydl.loads(program, {"arc": arcs}), "tree")

    def clash(one, other):
        return one != other and any(all(one[at] == other[at] for at in d) for d in domains)

    reached = {0}
    for _ in chosen:
        reached |= {b for a, b, _ in chosen if a in reached}
    derivable = {arc for arc in arcs if arc[0] in reached}
    assert chosen <= derivable
    assert not any(clash(one, other) for one in chosen for other in chosen)
    assert all(any(clash(arc, taker) for taker in chosen) for arc in derivable - chosen)


OFFERS = """
.decl offer(item: symbol, shop: symbol)
.decl bought(item: symbol, shop: symbol) choice-domain item
bought(i, s) :- offer(i, s).
"""


def test_a_choice_shows_in_proofs_and_in_why_not():
    model = whydl.loads(OFFERS, {"offer": [("tea", "south"), ("tea", "north")]})
    (fact,) = model.answers("bought")
    assert fact.values == ("tea", "north") and fact.chosen_for == (("item",),)
    explanation = model.why(fact)
    list(explanation)
    assert "chosen for the key item" in explanation_page(Page(), explanation).text
    (barrier,) = model.why_not('bought("tea", "south")').barriers
    assert (barrier.kind, barrier.fact, barrier.columns) == ("taken", fact, ("item",))


def test_facts_in_the_program_compete_for_their_key_and_rows_from_outside_do_not():
    written = OFFERS + 'bought("tea", "west"). bought("tea", "east"). bought("jam", "east").'
    assert rows(whydl.loads(written), "bought") == {("tea", "west"), ("jam", "east")}
    outside = [("tea", "a"), ("tea", "b")]
    assert rows(whydl.loads(written, {"bought": outside}), "bought") == {*outside, ("jam", "east")}


TICKETS = """
.decl guest(name: symbol, party: number)
guest("bo", 1). guest("ann", 1). guest("ann", 2).
.decl ticket(name: symbol, n: number)
ticket(g, autoinc()) :- guest(g, _).
.decl seat(n: number, m: number)
seat(autoinc(), autoinc()) :- guest("bo", _).
"""


def test_each_rule_instance_draws_a_number_of_its_own():
    model = whydl.loads(TICKETS)
    numbers = [n for _, n in rows(model, "ticket")] + [n for r in rows(model, "seat") for n in r]
    assert sorted(numbers) == [0, 1, 2, 3, 4]
    assert rows(whydl.loads(TICKETS, lazy=True), "seat") == rows(model, "seat")
    for fact in model.answers("ticket"):
        explanation = model.why(fact)
        (support,) = explanation
        (drew,) = support.proof.node(0).conditions
        assert (drew.kind, drew.text) == ("draw", f"{fact.values[1]} = autoinc()")
        assert len(support) == 1 and not explanation.conditional


ORDERED = ("negation", "arithmetic", "limitsize", "choice", "subsumption", "autoinc")


@pytest.mark.parametrize("seed", range(40))
def test_neither_the_order_of_the_input_nor_a_stop_changes_the_model(seed, thresholds):
    program = RandomProgram(seed, ORDERED, domain=4)
    expected = facts_of(whydl.loads(program.text("souffle")))
    extensional = [fact for fact in program.inputs if fact[0][0] == "e"]
    others = [fact for fact in program.inputs if fact[0][0] != "e"]
    model = whydl.loads(program.text("souffle", extensional[::-1] + others), lazy=True)

    class Impatient(Budget):
        def check(self, activity=None):
            self.left -= 1
            if self.left < 0:
                raise Stopped("timeout")

    budget = Impatient()
    for allowed in range(1, 10_000):
        budget.left = allowed
        try:
            model.evaluate(budget)
            break
        except Stopped:
            model.update(model.program)
    assert facts_of(model) == expected


def history(model):
    """Each fact that was ever derived, with its round and whether it holds."""
    evaluation = model.database
    return {
        (name, *table.row(row)): (table.round_of(row), evaluation.is_subsumed(number))
        for name, table in evaluation.derived.items()
        for row, number in enumerate(
            range(evaluation.fact(name, 0), evaluation.fact(name, table.size))
        )
    }


@pytest.mark.parametrize("seed", range(10))
def test_rounds_as_loops_derive_what_vectorised_rounds_do(seed, monkeypatch):
    rng = random.Random(seed)
    facts = {"road": [tuple(map(rng.randrange, (25, 25, 9))) for _ in range(60)]}
    both = (
        SHORTEST
        + """
    .decl tree(a: number, b: number, n: number) choice-domain b, (a, n)
    tree(0, b, n) :- road(0, b, n). tree(b, c, n) :- tree(_, b, _), road(b, c, n).
    """
    )
    features = "negation", "arithmetic", "choice", "subsumption"
    programs = [(RandomProgram(20 * seed + n, features, 5).text("souffle"), {}) for n in range(20)]
    programs.append((both, facts))
    expected = [history(whydl.loads(*program)) for program in programs]
    run_as_loops(monkeypatch)
    assert [history(whydl.loads(*program)) for program in programs] == expected
