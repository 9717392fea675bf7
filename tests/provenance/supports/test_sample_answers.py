"""The scenarios' sample answers, against their known counts and against graph algorithms."""

from collections import Counter, defaultdict
from functools import lru_cache

import pytest

import whydl
from tests.scenarios import SCENARIOS, expected, needs_scenarios, program_of
from whydl.base.budget import Budget
from whydl.provenance import Supports

pytestmark = needs_scenarios

SAMPLES = {name: entry["supports"] for name, entry in expected().items() if "supports" in entry}
FACEBOOK = "transclosure/facebook"


@lru_cache(maxsize=1)
def model_of(data_set):
    return whydl.load(program_of(data_set), facts=SCENARIOS / data_set)


@pytest.mark.parametrize("data_set", sorted(SAMPLES, key=lambda name: name == FACEBOOK))
def test_sample_answers_have_their_number_of_supports(data_set):
    model = model_of(data_set)
    for fact, count in SAMPLES[data_set].items():
        supports, found = Supports(model.graph, model.fact_number(fact)), []
        while len(found) <= 10_000 and (support := supports.next(Budget())):
            found.append(support.leaves)
        assert len(set(found)) == len(found) == (10_001 if count == "over 10000" else count), fact
        assert supports.complete == (count != "over 10000")


def shortest_path(neighbours, has_room, source, target):
    before, queue = {source: None}, [source]
    for node in queue:
        for neighbour in neighbours[node]:
            if neighbour not in before and has_room(node, neighbour):
                before[neighbour] = node
                queue.append(neighbour)
        if target in before:
            break
    path = []
    while before.get(target) is not None:
        path.append((before[target], target))
        target = before[target]
    return path


@pytest.mark.parametrize("fact", SAMPLES.get(FACEBOOK, ()))
def test_facebook_agrees_with_shortest_paths_and_maximum_flow(fact):
    room, neighbours = Counter(), defaultdict(list)
    for line in (SCENARIOS / FACEBOOK / "edge.facts").read_text().splitlines():
        start, end = map(int, line.split())
        room[start, end] = 1
        neighbours[start].append(end)
        neighbours[end].append(start)
    ends = [int(value) for value in fact.removeprefix("path(").removesuffix(")").split(",")]
    lengths = []
    while path := shortest_path(neighbours, lambda *edge: room[edge], *ends):
        lengths.append(len(path))
        for start, end in path:
            room[start, end] -= 1
            room[end, start] += 1

    model = model_of(FACEBOOK)
    smallest = next(iter(model.why(fact, smallest=True)))
    assert (len(smallest.facts), smallest.proved) == (lengths[0], True)
    cut = model.cut(fact)
    assert (len(cut.cut), cut.proved) == (len(lengths), True)
