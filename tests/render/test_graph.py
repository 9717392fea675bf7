"""The proof graph is folded as the brief form is."""

import pytest

import whydl
from whydl.base.graphs import reachable
from whydl.render.brief.folded_trees import Reasons
from whydl.render.graph import MOST_NODES, folded_graph

CHAIN = "wet(X) :- spill(X).\nwet(Y) :- wet(X), step(X, Y).\nspill(0).\n"


@pytest.fixture
def chain(tmp_path):
    def prove(length, fact=None, rules=""):
        steps = "".join(f"step({n}, {n + 1}).\n" for n in range(length))
        (tmp_path / "p.dl").write_text(CHAIN + rules + steps)
        return next(iter(whydl.load(tmp_path / "p.dl").why(fact or f"wet({length})"))).proof

    return prove


def shown(graph):
    def below(at):
        box = graph[at]
        return box.children if box.is_open else [box.run[1]] if box.run else []

    return {graph[at].text() for at in reachable([0], below)}


@pytest.mark.parametrize("length", [40, MOST_NODES + 500])
def test_a_run_shows_both_its_ends(chain, length):
    graph = folded_graph(chain(length), Reasons([]))
    last = length - 1
    ends = {f"wet({length})", f"wet({last})", f"step({last}, {length})", "wet(0)", "spill(0)"}
    assert shown(graph) == ends
    for box in graph:
        if box.run:
            assert (box.text(), graph[box.run[1]].text()) == (f"wet({box.run[0]})", "wet(0)")
    assert sum(each.run is not None for each in graph) >= 38


def test_a_short_proof_is_open(chain):
    graph = folded_graph(chain(7), Reasons([]))
    assert len(shown(graph)) == len(graph) and not any(each.run for each in graph)


def test_a_hidden_relation_is_folded(chain):
    graph = folded_graph(chain(3, "alarm(3)", "alarm(X) :- wet(X).\n"), Reasons(["w*"]))
    assert shown(graph) == {"alarm(3)", "wet(3)"}
    assert [each.is_hidden for each in graph[:2]] == [False, True]


def test_an_assumed_fact_is_a_fold_with_its_own_proof():
    model = whydl.loads("e(1). f(1). low(X) :- e(X). mid(X) :- low(X), f(X). top(X) :- mid(X).")
    graph = folded_graph(next(iter(model.why("top(1)", assume="mid"))).proof, Reasons())
    assert shown(graph) == {"top(1)", "mid(1)"}
    below = {box.text(): [graph[at].text() for at in box.children] for box in graph}
    assert (below["mid(1)"], below["low(1)"]) == (["low(1)", "f(1)"], ["e(1)"])
