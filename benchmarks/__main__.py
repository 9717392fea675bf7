"""The paper's protocol: on each data set, five random answers, and up to 10,000 supports or five
minutes for each. The peers run beside whydl, and a disagreement ends the run.
"""

import argparse
import statistics
import sys
from importlib.util import find_spec
from pathlib import Path

from benchmarks import data_sets
from benchmarks.enumeration import PEERS, Plan, measure
from benchmarks.harness.processes import Failure, apart
from benchmarks.harness.reporting import figure, header, machine, row, write_json
from benchmarks.harness.side_by_side import Limits, compare_run, compare_why, souffle

PROCESSES = ("whydl run", "souffle", "whydl why", "souffle explain")


def parse():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("data_sets", nargs="*", help="such as galen/50 or csda/10; by default the paper's")
    add("--quick", action="store_true", help="six data sets, and 2 seconds an answer")
    add("--answers", type=int, default=5, help="per data set (default: 5)")
    add("--limit", type=int, default=10_000, help="supports per answer (default: 10,000)")
    add("--timeout", type=float, help="seconds per answer and method (default: 300)")
    add("--peers", nargs="*", choices=[*PEERS, "souffle"], help="by default all that are found")
    add("--seed", type=int, default=0)
    add("--output", type=Path, default=data_sets.RESULTS, help="the folder for JSON and plots")
    arguments = parser.parse_args()
    found = {"paper": True, "clingo": find_spec("clingo"), "souffle": souffle()}
    for peer in arguments.peers or ():
        if not found[peer]:
            parser.error(f"{peer} was not found")
    if arguments.peers is None:
        arguments.peers = [peer for peer in found if found[peer]]
        for peer in found.keys() - arguments.peers:
            print(f"{peer} was not found, and is left out", file=sys.stderr)
    if min(arguments.answers, arguments.limit) < 1:
        parser.error("--answers and --limit must be at least 1")
    return arguments


def whole_processes(data_set, fact):
    limits = Limits(repeats=1)
    runs = [*compare_run(data_set, limits), *compare_why(data_set, fact, limits)]
    return {
        name: {"seconds": run.seconds, "megabytes": run.megabytes, "finished": run.finished}
        for name, run in zip(PROCESSES, runs, strict=True)
    }


def print_tables(results):
    header("Data set", "Input facts", "All facts", "Loading s", "Evaluation s", "Peak MB")
    for name, result in results.items():
        keys = ("loading_seconds", "evaluation_seconds", "peak_megabytes")
        counts = (f"{result[key]:,}" for key in ("input_facts", "all_facts"))
        row(
            name + " (synthetic)" * result["synthetic"], *counts, *(figure(result[k]) for k in keys)
        )

    print("\nMedians over the answers, with the model evaluated.")
    timings = ("Closure s", "Formula s", "First support s", "Delay ms", "Delay, 95% ms")
    header("Data set", "Method", "Supports", "Cut short", *timings)
    for name, result in results.items():
        for method in filter(result["answers"][0].__contains__, ["whydl", *PEERS]):
            runs = [answer[method] for answer in result["answers"]]
            counts = sorted(run["supports"] for run in runs)
            short = sum(run["ended"] not in ("complete", "limit") for run in runs)
            first = statistics.median(run["first_seconds"] or float("inf") for run in runs)
            row(
                name,
                method,
                f"{counts[0]:,}" + f" to {counts[-1]:,}" * (counts[0] != counts[-1]),
                f"{short} of {len(runs)}",
                *(figure(median(runs, key)) for key in ("closure_seconds", "formula_seconds")),
                "none in time" if first == float("inf") else figure(first),
                *(figure(median(runs, key, 1000)) for key in ("median_delay", "p95_delay")),
            )

    if all("processes" in result for result in results.values()):
        print("\nWhole processes: writing all answers, and explaining one.")
        header("Data set", *PROCESSES)
        for name, result in results.items():
            row(name, *map(process_cell, result["processes"].values()))


def median(runs, key, scale=1):
    values = [run[key] for run in runs if run[key] is not None]
    return scale * statistics.median(values) if values else None


def process_cell(run):
    return (
        f"{'over ' * (not run['finished'])}{figure(run['seconds'])} s, {run['megabytes']:,.0f} MB"
    )


def main():
    arguments = parse()
    timeout = arguments.timeout or (2 if arguments.quick else 300)
    peers = tuple(peer for peer in arguments.peers if peer in PEERS)
    plan = Plan(arguments.answers, arguments.limit, timeout, peers, arguments.seed)
    results = {}
    report = {"machine": machine(), "plan": plan._asdict(), "data_sets": results}
    for name in arguments.data_sets or (data_sets.QUICK if arguments.quick else data_sets.PAPER):
        data_set = data_sets.find(name)
        print(f"measuring {name}", file=sys.stderr, flush=True)
        result = apart(measure, data_set, plan)
        if "souffle" in arguments.peers:
            result["processes"] = whole_processes(data_set, result["answers"][0]["fact"])
        results[name] = result
        write_json(arguments.output / "protocol.json", report)
    print(f"Up to {plan.limit:,} supports or {timeout:g} seconds an answer.")
    print_tables(results)
    if find_spec("matplotlib"):
        from benchmarks.harness.plots import draw

        draw(results, arguments.output)
    else:
        print("matplotlib was not found, so there are no plots", file=sys.stderr)
    print(f"the results are in {arguments.output}", file=sys.stderr)


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(str(failure))
