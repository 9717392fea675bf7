"""whydl and Soufflé's interpreter as whole processes, on the same files."""

import gzip
import json
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks import data_sets
from benchmarks.enumeration import Plan, draw_answers
from benchmarks.harness.processes import Failure, alternate, apart, run

WHYDL = [sys.executable, "-m", "whydl"]
TEN_LINES = """\
.decl edge(from: symbol, to: symbol)
.decl path(from: symbol, to: symbol)
.output path
edge("a", "b").
edge("b", "c").
edge("a", "c").
edge("c", "d").
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
//?- path("a", "d").
"""


class Limits(NamedTuple):
    """`timeout` is for one process. No further repeat starts after `patience` seconds."""

    repeats: int = 3
    patience: float = 10
    timeout: float = 600


def souffle():
    """The binary that SOUFFLE names, or else the one on the PATH; None if there is none."""
    named = os.environ.get("SOUFFLE")
    if named and not shutil.which(named):
        sys.exit(f"SOUFFLE names {named}, which cannot be run")
    return shutil.which(named or "souffle")


def an_answer(data_set):
    """The first stored sample answer or, with none, a seeded random one."""
    if samples := data_sets.sample_answers(data_set):
        return next(iter(samples))

    def draw(folder):
        (fact,) = apart(draw_answers, data_set, Plan(answers=1))
        (folder / "fact").write_text(fact)

    name = f"{data_set.program.stem}-{data_set.facts.name}-answer"
    return (data_sets.cached(name, draw) / "fact").read_text()


def why(data_set, fact, limits):
    command = [*WHYDL, "why", data_set.program, fact, "-F", data_set.facts, "--limit", 1]
    return run(command, limits.timeout)


def compare_run(data_set, limits):
    """`whydl run -D` and plain Soufflé, or None for it. They must write the same rows."""
    with tempfile.TemporaryDirectory() as mine, tempfile.TemporaryDirectory() as theirs:
        files = [data_set.program, "-F", data_set.facts, "-D"]
        starters = [lambda: run([*WHYDL, "run", *files, mine], limits.timeout)]
        if not souffle():
            return *alternate(starters, limits.repeats, limits.patience), None

        def check(*runs):
            if all(one.finished for one in runs) and digests(mine) != digests(theirs):
                raise Failure(f"whydl and Soufflé write different rows for {data_set.name}")

        starters.append(lambda: run([souffle(), *files, theirs], limits.timeout))
        return alternate(starters, limits.repeats, limits.patience, check)


def digests(folder):
    """For each file, a hash of its rows that does not depend on their order."""
    digests = {}
    for path in Path(folder).iterdir():
        with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as rows:
            digests[path.name] = sum(map(hash, rows))
    return digests


def compare_why(data_set, fact, limits):
    """`whydl why --limit 1` and `souffle -t explain`, or None for it.

    whydl must accept the leaves of Soufflé's proof as a support.
    """
    starters = [lambda: why(data_set, fact, limits)]
    if not souffle():
        return *alternate(starters, limits.repeats, limits.patience), None
    with tempfile.TemporaryDirectory() as folder:
        # Soufflé drops what no directive needs. With .printsize it evaluates, but writes nothing.
        program = Path(folder, data_set.program.name)
        program.write_text(re.sub(r"(?m)^\.output\b", ".printsize", data_set.program.read_text()))
        command = [souffle(), "-t", "explain", program, "-F", data_set.facts]
        session = f"format json\nsetdepth 100000\nexplain {fact}\nexit\n"

        def check(mine, theirs):
            if mine.finished and theirs.finished:
                leaves = Path(folder, "leaves.dl")
                leaves.write_text("".join(f"{leaf}.\n" for leaf in _leaves(theirs.output)))
                question = [data_set.program, fact, "--set", leaves, "--trees", "any"]
                run([*WHYDL, "is-support", *question, "-F", data_set.facts], limits.timeout)

        starters.append(lambda: run(command, limits.timeout, session))
        return alternate(starters, limits.repeats, limits.patience, check)


def _leaves(output):
    leaves = set(map(json.loads, re.findall(r'"axiom": ("(?:[^"\\]|\\.)*")', output)))
    if not leaves or not all(leaf.endswith(")") for leaf in leaves):
        raise Failure(f"Soufflé gave no proof: {output[:300]}")
    return sorted(leaves)
