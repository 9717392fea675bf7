"""`whydl test` on real analyses: its time beside Soufflé's, and whether failures name their cause.

WHYDL_REAL names the folder of tests/real/codebases.py, and SOUFFLE the interpreter.
"""

import argparse
import gzip
import json
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness.processes import Failure, run
from benchmarks.harness.reporting import figure, print_table
from benchmarks.harness.side_by_side import WHYDL, souffle

_TIMEOUT = 1800
_COMPARED = "subset.var_points_to"


def timed(command):
    """Wall-clock and CPU seconds."""
    before = sum(os.times()[2:4])
    return run(command, _TIMEOUT).seconds, sum(os.times()[2:4]) - before


def rows_of(path):
    with gzip.open(path) as file:
        return file.readlines()


def speed(real, folder, options):
    """Each case has the facts of one function of a C program, and expects Soufflé's rows."""
    main = real / "cclyzerpp/datalog/subset.project"
    facts = {p.name: rows_of(p) for p in (real / "cclyzerpp-notes").glob("*.gz")}
    functions = sorted({row.split()[-1] for row in facts["instr_func.csv.gz"]})[: options.runs]
    for number, kept in enumerate(functions):
        others = re.compile(rb"<notes\.bc>:(?!%s\b)\w+:[%%\d]" % kept.rpartition(b":")[2])
        (inputs := folder / f"inputs/{number}").mkdir(parents=True)
        for name, rows in facts.items():
            own = b"".join(row for row in rows if not others.search(row))
            (inputs / name).write_bytes(gzip.compress(own))
    peer = [0, 0]
    for number in (turn % len(functions) for turn in range(options.runs)):
        (out := folder / f"out/{number}").mkdir(parents=True, exist_ok=True)
        times = timed([souffle(), "-w", "-F", folder / f"inputs/{number}", "-D", out, main])
        peer = [sum(pair) for pair in zip(peer, times, strict=True)]
    peer = [each * options.cases / options.runs for each in peer]
    (folder / "files").mkdir()
    for case in range(options.cases):
        inputs, out = (folder / f"{kind}/{case % len(functions)}" for kind in ("inputs", "out"))
        shutil.copytree(inputs, folder / f"folders/{case}/facts")
        expected = shutil.copy(out / f"{_COMPARED}.csv.gz", folder / f"folders/{case}")
        count = len(rows_of(expected))
        (folder / f"files/{case}.test.dl").write_text(
            f'#include "{main}"\n.pragma "fact-dir" "{inputs}"\n'
            f"//expect {count} {_COMPARED}(_, _, _, _).\n"
        )
    yield f"Soufflé, from {options.runs} runs", *map(figure, peer), "", ""
    for kind, flags in ("folders", ["--program", main]), ("files", []):
        times = timed([*WHYDL, "test", folder / kind, *flags])
        ratios = (f"{own / theirs:.2f}×" for own, theirs in zip(times, peer, strict=True))
        yield f"whydl test, {kind}", *map(figure, times), *ratios


def changes(main, seed):
    """In a seeded order: a body atom is dropped, negated, or has two columns swapped."""
    from whydl.program import load_program
    from whydl.program.ir.core import Atom, Negation

    program, found = load_program(str(main)), {}
    for rule in program.rules:
        for literal in (each for each in rule.body if isinstance(each, Atom | Negation)):
            file, line, start, _, end = literal.span
            text = program.sources[file].split("\n")[line - 1][start - 1 : end - 1]
            swapped = re.sub(r"\(([^,()]+), ([^,()]+)", r"(\2, \1", text, count=1)
            negated = text[1:] if text[0] == "!" else f"!{text}"
            for new in {"true", negated, swapped} - {text}:
                found[literal.span, new] = rule.span.line, text
    return random.Random(seed).sample(sorted(found.items()), len(found))


def causes(real, folder, options):
    """The one case expects Vandal's outputs for one contract."""
    main = shutil.copytree(real / "vandal/datalog", folder / "rules") / "demo_analyses.dl"
    shutil.copytree(real / "vandal-dao", folder / "case/facts")
    test = [*WHYDL, "test", folder / "case", "--program", main, "--json"]
    run([*test, "--update"], _TIMEOUT)
    outputs = [*WHYDL, "run", main, "-F", folder / "case/facts"]
    left, rows = options.changes, run(outputs, _TIMEOUT).output
    for ((file, line, start, _, end), new), (rule, old) in changes(main, options.seed):
        before = Path(file).read_text()
        lines = before.split("\n")
        lines[line - 1] = lines[line - 1][: start - 1] + new + lines[line - 1][end - 1 :]
        Path(file).write_text("\n".join(lines))
        changed = subprocess.run(outputs, capture_output=True, text=True, check=False)
        if changed.returncode == 0 and changed.stdout != rows:
            # This raises unless the case fails.
            failures = json.loads(run(test, _TIMEOUT, status=1).output)["failures"]
            text = "".join(each["explanation"] for each in failures)
            place = f"{os.path.basename(file)}:{rule}"
            is_named = re.search(rf"{re.escape(place)}\b", text)
            yield place, old, new, "yes" if is_named else "no", text.count("\n")
            if not (left := left - 1):
                return
        Path(file).write_text(before)


def main():
    parser = argparse.ArgumentParser(prog=f"python -m {__spec__.name}", description=__doc__)
    parser.add_argument("measure", choices=["speed", "causes"])
    parser.add_argument("--cases", type=int, default=100, help="for speed (default: 100)")
    parser.add_argument("--runs", type=int, default=100, help="of Soufflé, scaled to the cases")
    parser.add_argument("--changes", type=int, default=10, help="for causes (default: 10)")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if not os.environ.get("WHYDL_REAL") or (options.measure == "speed" and not souffle()):
        parser.error("WHYDL_REAL must name the codebases, and for speed SOUFFLE an interpreter")
    with tempfile.TemporaryDirectory() as folder:
        arguments = Path(os.environ["WHYDL_REAL"]).absolute(), Path(folder), options
        if options.measure == "speed":
            print("The target is at most 0.33× Soufflé.")
            print_table(("Tool", "Seconds", "CPU seconds", "Ratio", "CPU ratio"), speed(*arguments))
        else:
            print("The target is that 8 explanations of 10 name the changed rule.")
            print_table(("Rule", "Was", "Became", "Named", "Lines"), causes(*arguments))


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(str(failure))
