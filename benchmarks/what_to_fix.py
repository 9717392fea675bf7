"""What `blame` and a joint cut cost, against asking about each fact or each answer in turn.

The time of `uses` on every candidate is estimated from a seeded sample. The candidates are the
input facts in the answers' closure, which is fewer than a script could tell. Times are CPU seconds
on an evaluated model. cclyzer++ needs WHYDL_REAL (see tests/real/codebases.py).
"""

import argparse
import random
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import data_sets
from benchmarks.harness.processes import Failure, apart
from benchmarks.harness.reporting import figure, print_table
from benchmarks.ratios import verdict


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def galen(count):
    import whydl

    data_set = data_sets.find("galen/50")
    model = whydl.load(data_set.program, data_set.facts)
    return model, random.Random(0).sample(model.answers("mainSubClassOf"), count)


def candidates(model, answers):
    import whydl

    layer = seen = set(map(model.fact_number, answers))
    while layer:
        instances = model.graph.instances(sorted(layer), whydl.Budget())
        layer = {fact for own in instances for each in own for fact in each.body} - seen
        seen = seen | layer
    return sorted(filter(model.database.is_input, seen))


def against_uses(model, answers, sample):
    from whydl.explain.describer import Describer

    blame, seconds = timed(lambda: model.blame(answers, limit=10))
    facts, describe = candidates(model, answers), Describer(model.database).fact
    drawn = random.Random(0).sample(facts, sample)
    _, each = timed(lambda: [model.uses(str(describe(fact))) for fact in drawn])
    first = blame.ranking[0]
    if len(set(model.uses(first.fact).lost) & set(answers)) != first.lost:
        raise Failure(f"uses refutes {first}")
    result = f"{len(answers):,} answers, {len(facts):,} candidates"
    return result, blame.proved, seconds, each / sample * len(facts), 0.1


def blame_galen(sample):
    return against_uses(*galen(1000), sample)


def blame_cclyzer(sample):
    import whydl
    from tests.real.codebases import working_copy

    with tempfile.TemporaryDirectory() as folder:
        model = whydl.load(working_copy("subset", Path(folder)))
        return against_uses(model, model.answers("subset.var_points_to"), sample)


def cut_galen(_):
    model, answers = galen(100)
    cut, seconds = timed(lambda: model.cut(answers))
    model, answers = galen(100)
    cuts, separately = timed(lambda: list(map(model.cut, answers)))
    union = {fact for each in cuts for fact in each.cut}
    return f"{len(cut.cut)} facts, against {len(union)}", cut.proved, seconds, separately, 2


MEASURES = {"blame-galen": blame_galen, "blame-cclyzer": blame_cclyzer, "cut-galen": cut_galen}


def cells(name, sample):
    result, proved, seconds, other, most = apart(MEASURES[name], sample)
    times = f"{figure(seconds)} s", f"{figure(other)} s", f"{seconds / other:.2g}×"
    return (
        name,
        result,
        "yes" if proved else "no",
        *times,
        f"{most}×",
        verdict(seconds <= most * other),
    )


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.what_to_fix", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(MEASURES)}")
    parser.add_argument("--sample", type=int, default=20, help="calls of uses (default: 20)")
    options = parser.parse_args()
    if unknown := set(options.names) - set(MEASURES):
        parser.error(f"nothing is named {min(unknown)}")
    titles = "Work", "Result", "Proved", "At once", "In turn", "Ratio", "At most", "Met"
    print_table(titles, (cells(name, options.sample) for name in options.names or MEASURES))


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(str(failure))
