"""How long the front end takes: at start-up, after an edit, and on many facts.

Times are CPU time. Each is also given as a ratio to a fixed piece of work in the same run.
"""

import os
import random
import statistics
import subprocess
import sys
import time

from whydl.program import analyse, load_program, rule_shapes

RULES = 2000
FACTS = 300_000
SMALL = ".decl e(x: number, y: number)\n.output e\ne(1, 2).\ne(x, z) :- e(x, y), e(y, z).\n"


def many_rules(dialect, macros=False):
    chance = random.Random(1)
    lines = ["#define APART(a, b) a != b"] * macros
    for number in range(RULES):
        left, right = (chance.randrange(max(0, number - 30), number + 1) for _ in range(2))
        if dialect == "souffle":
            lines.append(f".decl r{number}(x: number, y: symbol)")
        test = "APART(X, W)" if macros else "X != W"
        lines.append(f"r{number}(X, Z) :- r{left}(X, Y), r{right}(W, Y), r0(W, Z), {test}.")
    return "\n".join(lines) + "\n"


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def start_up(code):
    """The CPU time that `code` takes in a new process, after what any run imports anyway."""
    timed = (
        f"import re, time, typing; t = time.process_time(); {code}; print(time.process_time() - t)"
    )
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    runs = [
        subprocess.check_output([sys.executable, "-c", timed], env=environment) for _ in range(9)
    ]
    return statistics.median(map(float, runs))


def main():
    unit = start_up("import numpy")

    def report(name, value):
        print(f"{name:58}{value * 1000:8.0f} ms{value / unit:8.2f} x import numpy")

    code = f"from whydl.program import load_program; load_program('a.dl', {SMALL!r})"
    report("import, and load a small program", start_up(code))
    for dialect, macros in (("souffle", False), ("souffle", True), ("textbook", False)):
        text, name = many_rules(dialect, macros), dialect + " with macros" * macros

        def diagnose(edited, name=name):
            program = analyse(name, edited).program
            assert len(program.rules) == RULES
            return program.problems, rule_shapes(program)

        report(f"{RULES} rules, {name}: first time", seconds(lambda t=text: diagnose(t)))
        edits = {
            "edit in a line": [text.replace("r0(W, Z)", f"r{n}(W, Z)", 1) for n in range(9)],
            "new line at the top": ["\n" * n + text for n in range(1, 10)],
        }
        for edit, versions in edits.items():
            times = [seconds(lambda v=version: diagnose(v)) for version in versions]
            report(f"{RULES} rules, {name}: {edit}", statistics.median(times))
    facts = "".join(f'e({number}, "n{number % 5000}").\n' for number in range(FACTS))
    text = ".decl e(x: number, y: symbol)\n" + facts
    report(f"{FACTS} facts", seconds(lambda: load_program("facts.dl", text)))


if __name__ == "__main__":
    main()
