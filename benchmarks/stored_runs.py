"""A cold brief `why --results` on ddisasm's finished runs, with no code for its functors.

WHYDL_REAL names the folder with ddisasm's checkout, and DDISASM its executable. The answers are
seeded, and are drawn from each output in turn.
"""

import argparse
import os
import random
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import processes
from benchmarks.harness.processes import Failure, apart
from benchmarks.harness.reporting import figure, print_table
from benchmarks.harness.side_by_side import WHYDL

_TIMEOUT = 1800
_MACRO = "ARCH_AMD64"


def run(command):
    """With CPU seconds, of all threads, since ddisasm's run is too long to take turns with."""
    before = os.times()
    done = processes.run(command, _TIMEOUT)
    after = os.times()
    if not done.finished:
        raise Failure(f"{command[0]} took over {_TIMEOUT} s")
    return done._replace(seconds=sum(after[2:4]) - sum(before[2:4]))


def sample(main, folder, count, seed):
    import whydl

    model, chance = whydl.load(main, macros={_MACRO: "1"}, results=folder), random.Random(seed)
    outputs = (name for name, relation in model.program.relations.items() if relation.outputs)
    pools = [pool for pool in map(model.answers, outputs) if pool and not pool[0].is_input]
    chance.shuffle(pools)
    return [str(chance.choice(pools[turn % len(pools)])) for turn in range(count)]


def measure(main, ddisasm, binary, options):
    """ddisasm's own run, and for each answer a check of the program and a `why`."""
    with tempfile.TemporaryDirectory() as out:
        own = run([ddisasm, binary, "--ir", Path(out, "ir.gtirb"), "--debug-dir", out])
        folder, program = Path(out, "disassembly"), [main, "-M", _MACRO]
        checks, whys = [], []
        for fact in apart(sample, main, folder, options.answers, options.seed):
            checks.append(run([*WHYDL, "check", *program]))
            whys.append(run([*WHYDL, "why", *program, fact, "--results", folder, "--brief"]))
            print(
                f"{figure(whys[-1].seconds)} s, {whys[-1].megabytes:.0f} MB: {fact}",
                file=sys.stderr,
            )
    check, why = (statistics.median(one.seconds for one in runs) for runs in (checks, whys))
    sizes = [one.megabytes for one in whys]
    return (
        binary,
        *(f"{figure(each)} s" for each in (own.seconds, check, why, max(whys).seconds)),
        f"{why / own.seconds:.3f}×",
        f"{figure(why / check)}×",
        *(f"{each:,.0f} MB" for each in (statistics.median(sizes), max(sizes))),
    )


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stored_runs", description=__doc__)
    parser.add_argument("binaries", nargs="*", default=["/bin/ls", "/bin/bash"])
    parser.add_argument("--answers", type=int, default=25, help="per binary (default: 25)")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    program = Path(os.environ.get("WHYDL_REAL", ""), "ddisasm/src/datalog/main.dl")
    if not (ddisasm := shutil.which(os.environ.get("DDISASM", "ddisasm"))) or not program.exists():
        parser.error("WHYDL_REAL must hold ddisasm's checkout, and DDISASM name its executable")
    print("The targets for the median: on /bin/bash 0.04× ddisasm and 600 MB, on /bin/ls 2× check.")
    times = "ddisasm", "check", "Median why", "Slowest", "Over ddisasm", "Over check"
    rows = (measure(program, ddisasm, binary, options) for binary in options.binaries)
    print_table(("Binary", *times, "Median memory", "Most"), rows)


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(str(failure))
