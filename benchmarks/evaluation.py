"""Evaluation beside its limits: reading the facts, and compiled analyses.

Soufflé is the binary that SOUFFLE names, or else the one on the PATH; compiling takes a C++
compiler, and `memory` GNU time. `real` needs WHYDL_REAL (see tests/real/codebases.py), and ddisasm
as DDISASM or on the PATH. Tools take turns, and a figure is the median. Results that disagree end
the run.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zlib
from functools import partial
from pathlib import Path

from benchmarks import data_sets
from benchmarks.data_sets import ROOT
from benchmarks.harness.against import environment
from benchmarks.harness.processes import Failure, alternate, apart, run
from benchmarks.harness.reporting import figure, machine, megabytes, print_table, write_json
from benchmarks.harness.side_by_side import WHYDL, an_answer, digests, souffle
from benchmarks.ratios import time_ratio, verdict

LARGE = ["transclosure/facebook", "transclosure/bitcoin", "csda/10", "andersen/hmmer"]
OTHERS = ["andersen/100", "galen/50", "doctors/100k"]


def turns(options, *commands, check=None):
    """A command is its words, or its words and its environment."""
    pairs = (each if isinstance(each, tuple) else (each, options.now) for each in commands)
    starters = [partial(run, words, options.timeout, environment=env) for words, env in pairs]
    return alternate(starters, options.repeats, options.patience, check)


def against(mine, theirs, most):
    cells, met = time_ratio(mine, theirs, most or 0)
    return *cells, f"{most}×" if most else "–", verdict(met if most else None)


def questions(options):
    """A cold `why --limit 1`. `check -F` reads the same facts, and evaluates nothing"""
    yield "Data set", "Answer", "why", "`check -F`", "Ratio", "At most", "Met"
    for name in LARGE[:3]:
        data_set = data_sets.find(name)
        files = [data_set.program, "-F", data_set.facts]
        for fact in data_sets.sample_answers(data_set) or [an_answer(data_set)]:
            commands = [*WHYDL, "why", *files, fact, "--limit", 1], [*WHYDL, "check", *files]
            yield name, f"`{fact}`", *against(*turns(options, *commands), 2)


def counting(data_set):
    """A folder with the program, made to print its outputs' sizes in place of writing them."""
    text = re.sub(r"(?m)^\.output\b", ".printsize", data_set.program.read_text())
    name = f"{data_set.program.stem}-{zlib.crc32(text.encode()):08x}"
    return data_sets.cached(name, lambda folder: (folder / "main.dl").write_text(text))


def compiled(folder):
    def fill(out):
        command = [souffle(), "-w", "-j2", "-o", out / "main", folder / "main.dl"]
        subprocess.run(command, check=True, cwd=out)

    return data_sets.cached(f"{folder.name}-compiled", fill) / "main"


def same_sizes(*runs):
    if len({frozenset(one.output.splitlines()) for one in runs if one.finished}) > 1:
        raise Failure(f"the sizes differ: {[one.output for one in runs]}")


def both(folder, facts):
    """whydl's command and compiled Soufflé's."""
    flags = ["-j2", "-F", facts]
    return [*WHYDL, "run", folder / "main.dl", *flags], [compiled(folder), *flags]


def whole(options):
    """Whole evaluation on two cores, writing nothing"""
    yield "Data set", "whydl", "Compiled Soufflé", "Ratio", "At most", "Met"
    for name in LARGE + OTHERS if souffle() else ():
        data_set = data_sets.find(name)
        runs = turns(options, *both(counting(data_set), data_set.facts), check=same_sizes)
        yield name, *against(*runs, 0.7 if name in LARGE else None)


def memory(options):
    """The peak memory of whole evaluation, beyond that of an empty program"""

    def peaks(folder, facts):
        # A child of this process never seems smaller than it, which Soufflé often is.
        with tempfile.NamedTemporaryFile("r") as report:
            for command in both(folder, facts):
                run(["time", "-f", "%M", "-o", report.name, *command], options.timeout)
                yield int(Path(report.name).read_text()) * 1024 / 1e6

    yield "Data set", "whydl, MB", "Compiled Soufflé, MB", "Ratio", "At most", "Met"
    text = ".decl p(x: number)\n.printsize p\np(1).\n"
    empty = data_sets.cached("empty", lambda folder: (folder / "main.dl").write_text(text))
    for name in LARGE if souffle() else ():
        data_set = data_sets.find(name)
        pairs = zip(peaks(counting(data_set), data_set.facts), peaks(empty, empty), strict=True)
        mine, theirs = (peak - base for peak, base in pairs)
        ratio = mine / theirs
        yield name, figure(mine), figure(theirs), f"{ratio:.2f}×", "1.5×", verdict(ratio <= 1.5)


def _working_copy(name, folder):
    """The main file, with its facts in `facts`. For ddisasm, also the folder of its own run."""
    from tests.real import codebases, oracles
    from whydl.program import load_program

    main = codebases.working_copy(name, folder)
    if name == "unification":
        codebases.drop_plans(folder)
    if name != "ddisasm":
        return main, None
    own, program = oracles.ddisasm_run(), load_program(str(main), macros={"ARCH_AMD64": "1"})
    codebases.copy_ddisasm_facts(own, folder / "facts", program)
    return main, own


def real(options):
    """`run -D` on real codebases. `pytest tests/real` compares the rows that may differ in form"""
    yield "Program", "Beside", "whydl", "The other", "Ratio", "At most", "Met", "Peak memory"
    ddisasm = shutil.which(os.environ.get("DDISASM", "ddisasm"))
    names = ["vandal", "subset", "unification"] * bool(souffle()) + ["ddisasm"] * bool(ddisasm)
    for name in names if os.environ.get("WHYDL_REAL") else ():
        with tempfile.TemporaryDirectory() as place:
            folder = Path(place)
            main, own = apart(_working_copy, name, folder)
            (mine := folder / "mine").mkdir()
            (theirs := folder / "theirs").mkdir()
            files = [main, "-F", folder / "facts", "-D"]
            command = [*WHYDL, "run", *files, mine]
            if own is None:
                runs = turns(options, command, [souffle(), "-w", *files, theirs])
                if name != "unification" and digests(mine) != digests(theirs):
                    raise Failure(f"whydl and Soufflé write different rows for {name}")
                most = None if name == "vandal" else 0.7
                yield name, "Soufflé's interpreter", *against(*runs, most), _peaks(*runs)
                continue
            functors = [*command, "--functors", ROOT / "tests/real/ddisasm_functors.py"]
            *ours, peer = turns(
                options,
                (functors, options.now | {"DDISASM_BINARY": "/bin/ls"}),
                [*command, "--given", own],
                [ddisasm, "/bin/ls", "--ir", theirs / "ls.gtirb"],
            )
            for way, one in zip(("Python functors", "`--given`"), ours, strict=True):
                yield f"ddisasm, {way}", "its binary", *against(one, peer, 1.5), _peaks(one, peer)


def _peaks(mine, theirs):
    return f"{megabytes(mine)} against {megabytes(theirs)}"


MEASURES = {"questions": questions, "whole": whole, "memory": memory, "real": real}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.evaluation", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"all by default: {', '.join(MEASURES)}")
    add("--repeats", type=int, default=7, help="turns per comparison (default: 7)")
    add("--patience", type=float, default=45, help="start no turn after this (default: 45 s)")
    add("--timeout", type=float, default=300, help="seconds per process (default: 300)")
    options = parser.parse_args()
    if unknown := set(options.names) - set(MEASURES):
        parser.error(f"nothing is named {min(unknown)}; there are {', '.join(MEASURES)}")
    options.now = environment(ROOT)
    for name in options.names or MEASURES:
        print(f"\n{MEASURES[name].__doc__}:")
        table = MEASURES[name](options)
        report = {"machine": machine(), "rows": print_table(next(table), table)}
        write_json(data_sets.RESULTS / f"evaluation-{name}.json", report)


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(str(failure))
