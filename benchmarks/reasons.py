"""How long the default reason is, and how long its page takes, on answers of real analyses.

    python -m benchmarks.reasons [--seed N] [--count N] [--pages FOLDER]

It needs WHYDL_REAL (see tests/real/codebases.py), and ddisasm (tests/real/oracles.py) or its run.
Each model is evaluated first. An answer's time is the CPU time of all that `whydl why` then does on
a terminal: it chooses the level, looks for ten supports, explains negations and lays out the page.
The size of a reason is the number of facts in its smallest listed support.
"""

import argparse
import os
import random
import runpy
import statistics
import tempfile
import time
from pathlib import Path

import whydl
from benchmarks.harness.reporting import figure, print_table
from tests.real import codebases, oracles
from whydl.program import load_program
from whydl.render.brief.page import brief_page
from whydl.render.page import Page

COLUMNS = ["Relation", "Median facts", "Most", "Median lines", "Most lines"]
COLUMNS += ["Median CPU seconds", "Most seconds"]
# The medians of facts and of seconds, and the lines of the longest page.
TARGETS = {"Median facts": 15, "Most lines": 70, "Median CPU seconds": 1}


def ddisasm(folder, run):
    main = codebases.working_copy("ddisasm", folder)
    program = load_program(str(main), macros={"ARCH_AMD64": "1"})
    codebases.copy_ddisasm_facts(run or oracles.ddisasm_run(), folder / "facts", program)
    os.environ["DDISASM_BINARY"] = str(oracles.BINARY)
    functors = runpy.run_path(str(codebases.HERE / "ddisasm_functors.py"))
    return whydl.load(main, folder / "facts", functors=functors)


def measure(model, relation, arguments):
    answers = model.answers(relation)
    chosen = random.Random(arguments.seed).sample(range(len(answers)), arguments.count)
    facts, lines, seconds = [], [], []
    for position in chosen:
        started = time.process_time()
        explanation = model.why(answers[position], limit=10, assume="auto")
        supports = list(explanation)
        text = brief_page(Page(flags=True), explanation).text
        seconds.append(time.process_time() - started)
        facts.append(min(map(len, supports)))
        lines.append(text.count("\n"))
        if arguments.pages:
            arguments.pages.mkdir(parents=True, exist_ok=True)
            (arguments.pages / f"{relation}.{position}.txt").write_text(text, encoding="utf-8")
    figures = [pick(each) for each in (facts, lines, seconds) for pick in (statistics.median, max)]
    return [relation, *figures[:4], *map(figure, figures[4:])]


def rows(folder, arguments):
    model = ddisasm(folder / "ddisasm", arguments.run)
    for relation in "symbolic_operand", "discarded_block":
        yield measure(model, relation, arguments)
    model = whydl.load(codebases.working_copy("subset", folder / "cclyzer"))
    yield measure(model, "subset.var_points_to", arguments)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reasons", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=30, help="answers of each relation")
    parser.add_argument("--pages", type=Path, help="a folder to write the pages to")
    parser.add_argument("--run", type=Path, help="ddisasm's finished run on /bin/ls")
    arguments = parser.parse_args()
    if not os.environ.get("WHYDL_REAL"):
        parser.error("WHYDL_REAL names no folder of codebases")
    with tempfile.TemporaryDirectory() as folder:
        table = print_table(COLUMNS, rows(Path(folder), arguments))
    for column, most in TARGETS.items():
        missed = [each["Relation"] for each in table if float(each[column]) > most]
        print(f"{column} at most {most}: {'missed by ' + ', '.join(missed) if missed else 'met'}")


if __name__ == "__main__":
    main()
