"""Load a data set, then enumerate answers' supports with whydl and with its peers.

Call `measure` through `processes.apart`: it reports the peak memory of its process.
"""

import random
import statistics
import time
from contextlib import closing
from importlib import import_module
from itertools import pairwise
from typing import NamedTuple

from benchmarks.harness.processes import Failure, own_peak_megabytes

PEERS = {
    "paper": "benchmarks.baselines.paper_method",
    "clingo": "benchmarks.baselines.clingo_method",
}
_SUPPORTS_VERIFIED = 3


class Plan(NamedTuple):
    """Enumerate up to `limit` supports, for up to `timeout` seconds an answer and method.

    `answers` is a list of facts, or how many to draw with `seed`.
    """

    answers: int | list[str] = 5
    limit: int = 10_000
    timeout: float = 300
    peers: tuple[str, ...] = ()
    seed: int = 0


def measure(data_set, plan):
    from whydl.api import load

    start = time.perf_counter()
    model = load(data_set.program, data_set.facts, lazy=True)
    inputs = [name for name, relation in model.program.relations.items() if relation.inputs]
    model.evaluate(relations=inputs)
    loaded = time.perf_counter()
    model.evaluate()
    result = {
        "synthetic": data_set.synthetic,
        "input_facts": sum(map(model.size, inputs)),
        "all_facts": sum(map(model.size, model.program.relations)),
        "loading_seconds": loaded - start,
        "evaluation_seconds": time.perf_counter() - loaded,
    }
    facts = plan.answers if isinstance(plan.answers, list) else _draw(model, plan)
    mine = {fact: _with_whydl(model, fact, plan) for fact in facts}
    result["peak_megabytes"] = own_peak_megabytes()
    result["answers"] = []
    for fact in facts:
        figures, found = mine.pop(fact)
        entry = {"fact": fact, "whydl": figures}
        for peer in plan.peers:
            entry[peer], theirs = _with_peer(import_module(PEERS[peer]), model, fact, plan)
            _check(model, fact, peer, entry, found, theirs)
        result["answers"].append(entry)
    return result


def draw_answers(data_set, plan):
    from whydl.api import load

    return _draw(load(data_set.program, data_set.facts), plan)


def _draw(model, plan):
    """Distinct answers, drawn evenly from the output relations in a seeded order."""
    rng = random.Random(plan.seed)
    outputs = [name for name, relation in model.program.relations.items() if relation.outputs]
    outputs = [name for name in rng.sample(outputs, len(outputs)) if model.size(name)]
    drawn = []
    for position, name in enumerate(outputs[: plan.answers]):
        wanted = min(len(range(position, plan.answers, len(outputs))), model.size(name))
        answers = model.answers(name)
        drawn += [str(answers[row]) for row in rng.sample(range(len(answers)), wanted)]
    return drawn


def _with_whydl(model, fact, plan):
    _forget_instances(model)
    start = time.perf_counter()
    explanation = model.why(fact, limit=plan.limit, timeout=plan.timeout)
    moments = [time.perf_counter() - start for _ in explanation]
    effort = explanation._search.statistics
    stopped = explanation.stopped
    ended = stopped.reason if stopped else "complete" if explanation.complete else "limit"
    figures = _figures(moments, time.perf_counter() - start, ended, plan)
    figures |= {
        "closure_seconds": effort.closure_seconds,
        "formula_seconds": effort.formula_seconds,
    }
    explanation.close()
    return figures, [support.facts for support in explanation.supports]


def _with_peer(method, model, fact, plan):
    from benchmarks.baselines.paper_method import downward_closure
    from whydl.base.budget import Budget, Stopped

    goal = model.fact_number(fact)
    _forget_instances(model)
    budget, start = Budget(plan.timeout), time.perf_counter()
    found, moments, stages, ended = [], [], [], "complete"
    try:
        closure = downward_closure(model.graph, goal, budget)
        stages.append(time.perf_counter() - start)
        with closing(method.supports(closure, goal, budget)) as search:
            next(search)
            stages.append(time.perf_counter() - start)
            for support in search:
                found.append(support)
                moments.append(time.perf_counter() - start)
                if len(found) == plan.limit:
                    ended = "limit"
                    break
    except Stopped as stopped:
        ended = stopped.reason
    seconds = time.perf_counter() - start
    closed, encoded = [*stages, seconds, seconds][:2]
    figures = _figures(moments, seconds, ended, plan)
    return figures | {"closure_seconds": closed, "formula_seconds": encoded - closed}, found


def _forget_instances(model):
    model.graph._instances.clear()


def _figures(moments, seconds, ended, plan):
    """`moments` are the seconds from the question to each support."""
    if len(moments) == plan.limit:
        seconds = moments[-1]
    delays = sorted(later - earlier for earlier, later in pairwise(moments))
    return {
        "supports": len(moments),
        "ended": ended,
        "seconds": seconds,
        "first_seconds": moments[0] if moments else None,
        "tenth_seconds": moments[9] if len(moments) >= 10 else None,
        "median_delay": statistics.median(delays) if delays else None,
        "p95_delay": delays[(len(delays) * 95 - 1) // 100] if delays else None,
    }


def _check(model, fact, peer, entry, mine, theirs):
    """A complete list must hold all of the other. Failing one, spot-check the peer's supports."""
    spell = model._version.describer.fact
    mine = {frozenset(map(str, support)) for support in mine}
    theirs = [frozenset(str(spell(leaf)) for leaf in support) for support in theirs]
    agree = len(mine) == entry["whydl"]["supports"] and len(set(theirs)) == len(theirs)
    if entry[peer]["ended"] == "complete":
        agree = agree and mine <= set(theirs)
    if entry["whydl"]["ended"] == "complete":
        agree = agree and set(theirs) <= mine
    unseen = [support for support in theirs if support not in mine][:_SUPPORTS_VERIFIED]
    verdicts = (model.is_support(fact, support, timeout=10).is_support for support in unseen)
    if not agree or False in verdicts:
        raise Failure(f"whydl and {peer} disagree on the supports of {fact}")
