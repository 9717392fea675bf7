"""Run generated programs through whydl and a real Soufflé, and compare each corner's rows.

    SOUFFLE=path/to/souffle python -m tests.souffle.differential FIRST_SEED LAST_SEED [KIND...]

It prints each corner whose verdict is in capitals, and then the counts.
"""

import contextlib
import io
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.souffle.random_corners import KINDS, random_program
from whydl.cli import execute

SOUFFLE = shutil.which(os.environ.get("SOUFFLE", ""))
# The warnings that say that Soufflé may give other rows.
_ADMISSIONS = re.compile(r"\[(shadowed-witness|souffle-differs)\]")

_FLOAT = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


def agree_to_single_precision(rows, expected):
    def close(left, right):
        left, right = _FLOAT.split(left), _FLOAT.split(right)
        return left[::2] == right[::2] and all(
            a == b or (re.search("[.e]", a + b) and math.isclose(float(a), float(b), rel_tol=1e-5))
            for a, b in zip(left[1::2], right[1::2], strict=True)
        )

    return (
        len(rows ^ expected) < 2000
        and all(any(close(row, other) for other in expected) for row in rows - expected)
        and all(any(close(row, other) for other in rows) for row in expected - rows)
    )


def _rows(folder):
    return {file.stem: set(file.read_text().splitlines()) for file in folder.glob("*.csv")}


def _by_souffle(program, folder):
    """The rows of each output, or None, and the messages."""
    command = [SOUFFLE, "-w", program, "-D", folder]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=10, check=False)
    except subprocess.TimeoutExpired:
        return None, "timed out"
    return None if done.returncode else _rows(folder), done.stderr


def _by_whydl(program, folder):
    messages = io.StringIO()
    with contextlib.redirect_stderr(messages):
        status = execute(["run", str(program), "-D", str(folder), "--timeout", "20"])
    return None if status else _rows(folder), messages.getvalue()


def _run(engine, prelude, corners):
    """For each corner its rows, or None if it is refused, and the messages of its run."""
    with tempfile.TemporaryDirectory() as name:
        program = Path(name, "p.dl")
        program.write_text(prelude + "".join(corner.text for corner in corners))
        rows, messages = engine(program, Path(name))
    if len(corners) == 1 or (rows is not None and not _ADMISSIONS.search(messages)):
        return [(rows and rows[corner.output], messages) for corner in corners]
    half = len(corners) // 2
    return _run(engine, prelude, corners[:half]) + _run(engine, prelude, corners[half:])


def verdicts(seed, kinds=KINDS):
    """Each corner of a seed's program, with a verdict and what that rests on."""
    prelude, corners = random_program(seed, kinds)
    results = zip(
        _run(_by_whydl, prelude, corners), _run(_by_souffle, prelude, corners), strict=True
    )
    for corner, ((mine, messages), (theirs, refusal)) in zip(corners, results, strict=True):
        if "internal error" in messages:
            yield corner, "INTERNAL ERROR", messages
        elif theirs is None:
            yield corner, "Soufflé refuses or crashes", refusal
        elif mine is None:
            yield corner, "REFUSED", messages
        elif mine == theirs or agree_to_single_precision(mine, theirs):
            yield corner, "same rows" if mine else "both empty", ""
        else:
            verdict = "other rows, with a warning" if _ADMISSIONS.search(messages) else "OTHER ROWS"
            yield (
                corner,
                verdict,
                f"only whydl {sorted(mine - theirs)[:4]}, only Soufflé {sorted(theirs - mine)[:4]}",
            )


def main(first, last, *kinds):
    counts = Counter()
    for seed in range(int(first), int(last) + 1):
        for corner, verdict, detail in verdicts(seed, kinds or KINDS):
            counts[corner.kind, verdict] += 1
            if verdict.isupper():
                print(f"// seed {seed}: {verdict}: {detail[:400]}\n{corner.text}", flush=True)
    for (kind, verdict), count in sorted(counts.items()):
        print(f"{kind:14}{verdict:30}{count:6}")
    return int(any(verdict.isupper() for _, verdict in counts))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if SOUFFLE and sys.argv[2:] else __doc__)
