"""Time each kind of question on the scenarios' sample answers, once the model is evaluated.

    python benchmarks/explaining.py [DATA_SET...] [--json FILE]

The scenarios are in WHYDL_SCENARIOS, or else in ../shared/scenarios. Each data set has a process of
its own, and each question starts with no rule instance cached. A question that times out counts
with the time that it took to stop. Why-not is asked about facts made of one sample answer's first
value and another answer's other values.
"""

import argparse
import json
import os
import random
import statistics
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import psutil

import whydl
from whydl.base.budget import Budget, Stopped

ROOT = Path(__file__).parent.parent
SCENARIOS = Path(os.environ.get("WHYDL_SCENARIOS", ROOT.parent / "shared" / "scenarios"))


def supports(count, model, fact, budget, **options):
    explanation = model.why(fact, budget=budget, **options)
    for given, _ in enumerate(explanation, 1):
        if given == count:
            break
    explanation.close()
    return explanation.stopped is None


def cut(model, fact, budget):
    found = model.cut(fact, budget=budget)
    return found.proved and found.essential_proved


def why_not(model, fact, budget):
    return not model.why_not(fact, budget=budget).holds


# Each question gives whether it finished, and has this many seconds.
QUESTIONS = {
    "first 10": (partial(supports, 10), 3),
    "any": (partial(supports, 10, trees="any"), 3),
    "non-recursive": (partial(supports, 10, trees="non-recursive"), 3),
    "minimal-depth": (partial(supports, 10, trees="minimal-depth"), 3),
    "minimal": (partial(supports, 10, minimal=True), 3),
    "smallest": (partial(supports, 1, smallest=True), 3),
    "10,000": (partial(supports, 10_000), 10),
    "cut": (cut, 12),
    "why-not": (why_not, 3),
}


class PeakMemory(threading.Thread):
    """Samples this process's resident memory, which works on every system."""

    def __init__(self):
        super().__init__(daemon=True)
        self.bytes = 0
        self.start()

    def run(self):
        process = psutil.Process()
        while True:
            self.bytes = max(self.bytes, process.memory_info().rss)
            time.sleep(0.02)


def absent_fact(model, fact):
    relation = fact.partition("(")[0]
    [sample] = model.answers(fact)
    answers, rng = model.answers(relation), random.Random(0)
    for _ in range(200):
        values = [sample.values[0], *answers[rng.randrange(len(answers))].values[1:]]
        text = f"{relation}({', '.join(map(json.dumps, values))})"
        if not model.holds(text):
            return text
    return None


def measure(data_set, facts, questions, patience):
    peak = PeakMemory()
    scenario = data_set.split("/")[0]
    model = whydl.load(SCENARIOS / scenario / f"{scenario}.dl", facts=SCENARIOS / data_set)
    results = {}
    for name in questions:
        ask, limit = QUESTIONS[name]
        asked = [absent_fact(model, fact) for fact in facts] if name == "why-not" else facts
        runs, peak.bytes = [], psutil.Process().memory_info().rss
        for fact in filter(None, asked):
            model.graph._instances.clear()
            start = time.perf_counter()
            try:
                finished = ask(model, fact, Budget(limit * patience))
            except Stopped:
                finished = False
            seconds = time.perf_counter() - start
            runs.append({"fact": fact, "seconds": seconds, "finished": finished})
        results[name] = {
            "median_seconds": statistics.median(run["seconds"] for run in runs),
            "timed_out": sum(not run["finished"] for run in runs) / len(runs),
            "limit_seconds": limit * patience,
            "peak_megabytes": peak.bytes / 1e6,
            "runs": runs,
        }
    return results


def cell(runs):
    late = sum(not run["finished"] for run in runs)
    median = statistics.median(run["seconds"] for run in runs)
    return f"{median:.3f}" + (f" ({late} of {len(runs)} timed out)" if late else "")


def row(name, results):
    cells = [cell(result["runs"]) for result in results.values()]
    peak = max(result["peak_megabytes"] for result in results.values())
    return f"| {name} | {' | '.join(cells)} | {peak:.0f} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data_sets", nargs="*", help="such as galen/50; all by default")
    parser.add_argument("--question", action="append", choices=QUESTIONS, help="all by default")
    parser.add_argument("--patience", type=float, default=1, help="multiplies the time limits")
    parser.add_argument("--json", type=Path, help="also write every run to this file")
    arguments = parser.parse_args()
    if not (SCENARIOS / "expected.json").exists():
        sys.exit(f"no scenarios in {SCENARIOS}; set WHYDL_SCENARIOS to their folder")
    expected = json.loads((SCENARIOS / "expected.json").read_text())
    samples = {name: entry["supports"] for name, entry in expected.items() if "supports" in entry}
    if unknown := set(arguments.data_sets) - set(samples):
        parser.error(f"no data set is named {min(unknown)}; there are {', '.join(samples)}")
    questions = arguments.question or list(QUESTIONS)

    print(f"| Median seconds | {' | '.join(questions)} | Peak MB |")
    print("|---" * (len(questions) + 2) + "|")
    results = {}
    for name in arguments.data_sets or samples:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            job = process.submit(measure, name, list(samples[name]), questions, arguments.patience)
            results[name] = job.result()
        print(row(name, results[name]), flush=True)
    together = {
        question: {
            "runs": [run for each in results.values() for run in each[question]["runs"]],
            "peak_megabytes": max(each[question]["peak_megabytes"] for each in results.values()),
        }
        for question in questions
    }
    print(row("all", together))
    if arguments.json:
        arguments.json.write_text(json.dumps(results, indent=1) + "\n")


if __name__ == "__main__":
    main()
