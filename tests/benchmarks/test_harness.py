"""The baselines are right, and the harness refuses figures that rest on a disagreement."""

import random
import sys
from argparse import Namespace

import pytest

from benchmarks import cliffs, enumeration, ratios
from benchmarks.baselines import clingo_method, paper_method
from benchmarks.data_sets import DataSet
from benchmarks.harness import against, processes, side_by_side
from benchmarks.harness.processes import Failure, Run
from tests import proof_oracle
from whydl.base.budget import Budget

PLAN = enumeration.Plan(answers=3, timeout=30, peers=("paper", "clingo"))


@pytest.mark.parametrize("method", [paper_method, clingo_method])
def test_a_baseline_finds_exactly_the_unambiguous_supports(method):
    several = 0
    for seed in range(150):
        rng = random.Random(seed)
        inputs = set(range(5, 9))
        bodies = {
            fact: list({frozenset(rng.choices(range(9), k=rng.randint(1, 2))) for _ in range(3)})
            for fact in range(5)
        }
        closure = bodies | dict.fromkeys(inputs)
        _, *found = method.supports(closure, 0, Budget(30))
        as_tuples = {fact: list(map(tuple, bodies.get(fact, ()))) for fact in closure}
        expected = proof_oracle.supports(inputs, as_tuples, 0, "unambiguous")
        assert sorted(map(sorted, found)) == sorted(map(sorted, expected)), seed
        several += len(found) > 2
    assert several > 50


@pytest.fixture
def square(tmp_path):
    (tmp_path / "main.dl").write_text(
        ".decl e(x: number, y: number)\n.input e\n.decl p(x: number, y: number)\n.output p\n"
        "p(x, y) :- e(x, y).\np(x, z) :- p(x, y), e(y, z).\n"
    )
    (tmp_path / "e.facts").write_text("1\t2\n2\t4\n1\t3\n3\t4\n")
    return DataSet("square", tmp_path / "main.dl", tmp_path)


def test_measuring_a_data_set(square):
    result = enumeration.measure(square, PLAN._replace(answers=9))
    assert (result["input_facts"], result["all_facts"], len(result["answers"])) == (4, 9, 5)
    for answer in result["answers"]:
        outcomes = {(answer[m]["supports"], answer[m]["ended"]) for m in ("whydl", *PLAN.peers)}
        assert outcomes == {(2 if answer["fact"] == "p(1, 4)" else 1, "complete")}


@pytest.mark.parametrize("limit", [1, 100])
def test_a_peer_that_disagrees_ends_the_run(square, monkeypatch, limit):
    def every_input(closure, goal, budget):
        yield None
        yield frozenset(fact for fact, bodies in closure.items() if bodies is None)

    monkeypatch.setattr(paper_method, "supports", every_input)
    with pytest.raises(Failure, match="disagree"):
        enumeration.measure(square, PLAN._replace(answers=["p(1, 4)"], limit=limit))


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for Soufflé is a shell script")
def test_a_souffle_that_disagrees_ends_the_run(square, monkeypatch, tmp_path):
    wrong = tmp_path / "souffle"
    wrong.write_text(
        """#!/bin/sh
        if [ "$1" = -t ]; then echo '{"axiom": "e(1, 2)"}'
        else printf '1\\t2\\n' >"$5/p.csv"; fi"""
    )
    wrong.chmod(0o755)
    monkeypatch.setenv("SOUFFLE", str(wrong))
    limits = side_by_side.Limits(repeats=1)
    with pytest.raises(Failure, match="different rows"):
        side_by_side.compare_run(square, limits)
    with pytest.raises(Failure, match="is-support"):
        side_by_side.compare_why(square, "p(1, 4)", limits)


def test_a_process_that_runs_out_of_time_is_not_finished():
    assert not processes.run([sys.executable, "-c", "import time; time.sleep(60)"], 0.1).finished


@pytest.mark.parametrize(
    ("mine", "theirs", "ratio", "met"),
    [
        (Run(1, 0, True), Run(4, 0, True), "0.25×", True),
        (Run(3, 0, True), Run(4, 0, True), "0.75×", False),
        (Run(1, 0, True), Run(4, 0, False), "under 0.25×", True),
        (Run(3, 0, True), Run(4, 0, False), "under 0.75×", None),
        (Run(4, 0, False), Run(1, 0, True), "over 4.00×", False),
        (Run(4, 0, False), Run(4, 0, False), "–", None),
    ],
)
def test_a_time_out_only_bounds_a_ratio(mine, theirs, ratio, met):
    cells, verdict = ratios.time_ratio(mine, theirs, 0.5)
    assert (cells[2], verdict) == (ratio, met)


@pytest.mark.parametrize(
    ("now", "earlier", "worse"),
    [(1.05, 1, False), (1.2, 1, True), (None, 1, True), (1, None, False), (None, None, False)],
)
def test_a_tenth_worse_or_no_longer_finishing_is_worse(now, earlier, worse):
    assert against.is_worse(now, earlier) == worse


def test_the_earlier_revision_is_what_runs_and_must_write_the_same_rows(square, tmp_path):
    package = tmp_path / "earlier/server/whydl"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "__main__.py").touch()
    options = Namespace(limits=side_by_side.Limits(repeats=1))
    with pytest.raises(Failure, match="different rows"):
        against.Comparison(tmp_path / "earlier", options)._written(square)


@pytest.mark.parametrize("name", ["inline-negated", "large-eqrel-cut", "slow-refusal"])
def test_a_cliff_is_measured_only_if_whydl_says_what_it_should(name, monkeypatch):
    monkeypatch.setattr(cliffs, "souffle", lambda: None)
    limits = side_by_side.Limits(repeats=1)
    mine, theirs = cliffs.measure(name, 10, limits)
    assert mine.finished and theirs is None
    if name == "large-eqrel-cut":
        monkeypatch.setitem(cliffs.CASES, name, cliffs.CASES[name]._replace(says="link(7, 8)"))
        with pytest.raises(Failure, match="does not say"):
            cliffs.measure(name, 10, limits)
