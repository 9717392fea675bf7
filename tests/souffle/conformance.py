"""Run the tests of a Soufflé checkout through `whydl run`, and compare the rows as sets.

    python -m tests.souffle.conformance CHECKOUT [NAME...]

Nothing of Soufflé's is part of this project: the cases are read from the checkout.
"""

import contextlib
import gzip
import io
import json
import math
import os
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from whydl.cli import execute
from whydl.problems import errors
from whydl.program import load_program

SUITES = ("evaluation", "provenance", "semantic", "syntactic")
CHECKOUT = os.environ.get("WHYDL_SOUFFLE_CHECKOUT")

# Cases that show a difference which docs/language.md states.
DIFFERENCES = {
    "evaluation/choice_highest_mark": "two students tie, and the choice falls on the other",
    "semantic/pragma2": "its functors are in libraries that only Soufflé's build makes",
}

_NOT_EVALUATED = ("lattices", "user-defined aggregates", "debug_delta", "recursive_iteration_cnt")
_FLOAT = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


class Case(NamedTuple):
    suite: str
    folder: Path
    valid: bool
    include_dirs: tuple[str, ...]
    to_stdout: bool

    @property
    def name(self):
        return f"{self.suite}/{self.folder.name}"

    @property
    def program(self):
        return self.folder / f"{self.folder.name}.dl"

    @property
    def facts(self):
        return self.folder / "facts" if (self.folder / "facts").is_dir() else self.folder

    def load(self):
        return load_program(str(self.program), dialect="souffle", include_dirs=self.include_dirs)


def cases(checkout):
    """The cases that Soufflé's own build runs."""
    for suite in SUITES:
        root = Path(checkout).resolve() / "tests" / suite
        listing = re.sub(r"#.*", "", (root / "CMakeLists.txt").read_text())
        listing = re.sub(r"if \(FALSE\).*?endif", "", listing, flags=re.S)
        seen = set()
        for function, inside in re.findall(r"(\w*test\w*)\(([^()$]*)\)", listing):
            words = [word for word in inside.split() if word != "TEST_NAME"]
            if words[0] in seen or not (root / words[0] / f"{words[0]}.dl").exists():
                continue
            seen.add(words[0])
            folder = root / words[0]
            listed = words[words.index("INCLUDE_DIRS") :] if "INCLUDE_DIRS" in words else []
            folders = tuple(str(folder / word) for word in listed if word.islower())
            valid = "negative" not in function and "NEGATIVE" not in words
            yield Case(suite, folder, valid, folders, "stdout" in function)


def judge(case):
    """A verdict, and what it rests on."""
    program = case.load()
    problems = errors(program.problems)
    if not case.valid:
        return ("rejected", "") if problems or _run(case)[0] else ("accepted though invalid", "")
    if problems:
        return "FALSE ERROR", str(problems[0])
    status, messages, written = _run(case)
    if status:
        verdict = "refused by name" if _is_rightly_refused(program, messages) else "FAILED"
        return "documented difference" if case.name in DIFFERENCES else verdict, messages
    verdict = "same rows"
    for name, expected in _expected(case).items():
        rows = _rows(written.get(name))
        if rows == _rows(expected):
            continue
        if rows is not None and agree_to_single_precision(rows, _rows(expected)):
            verdict = "same rows to 32-bit precision"
            continue
        missing, extra = _rows(expected) - (rows or set()), (rows or set()) - _rows(expected)
        detail = f"{name}: missing {sorted(missing)[:4]}, extra {sorted(extra)[:4]}"
        return "documented difference" if case.name in DIFFERENCES else "DIFFERENT ROWS", detail
    return verdict, ""


def _is_rightly_refused(program, messages):
    """Whether each error is of a stateful functor, or of a feature that is not evaluated."""
    stateful = [f"functor @{name} " for name, each in program.functors.items() if each.stateful]
    allowed = [*stateful, *_NOT_EVALUATED]
    lines = [line for line in messages.splitlines() if ": error: " in line]
    return bool(lines) and all(any(words in line for words in allowed) for line in lines)


def _run(case):
    """The exit status, standard error, and each output by its file's name."""
    stdout, stderr = io.TextIOWrapper(io.BytesIO(), write_through=True), io.StringIO()
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["run", str(case.program), "-F", str(case.facts), "-D"]
        arguments.append("-" if case.to_stdout else folder)
        arguments += ["--dialect", "souffle", "--timeout", "60", "--max-memory", "1G"]
        arguments += [word for path in case.include_dirs for word in ("-I", path)]
        with (
            contextlib.chdir(folder),
            contextlib.redirect_stdout(stdout),
            contextlib.redirect_stderr(stderr),
        ):
            status = execute(arguments)
        written = {
            path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()
        }
    for name in [name for name in written if name.endswith(".gz.output")]:
        written[name.removesuffix(".gz.output")] = gzip.decompress(written[name])
    return status, stderr.getvalue(), written | {"stdout": stdout.buffer.getvalue()}


def _expected(case):
    # Expected files made from a database need Soufflé's scripts and the sqlite3 program.
    scripted = {path.name.split(".")[0] for path in case.folder.glob("*.sqlite.output.script")}
    files = {p.name: p.read_bytes() for p in case.folder.glob("*.csv") if p.stem not in scripted}
    # In the provenance suite, standard output is the transcript of Soufflé's own explainer.
    printed = case.program.with_suffix(".out")
    if case.suite != "provenance" and printed.exists():
        files["stdout"] = printed.read_bytes()
    return files


def _rows(content):
    if content is None:
        return None
    text = content.decode("utf-8", "replace")
    return _json_rows(text) or set(text.splitlines())


def _json_rows(text):
    """The rows of a series of JSON tables, whose brackets stand on whichever row comes first."""
    rows = set()
    while text.startswith(("[[", "[{")):
        try:
            table, end = json.JSONDecoder().raw_decode(text)
        except ValueError:
            return None
        rows.update(map(json.dumps, table))
        text = text[end:].lstrip()
    return None if text else rows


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


def main(checkout, *names):
    counts = Counter()
    for case in cases(checkout):
        if names and not any(name in case.name for name in names):
            continue
        verdict, detail = judge(case)
        counts[case.suite, verdict] += 1
        if names or verdict not in ("same rows", "rejected", "refused by name"):
            print(f"{case.name}: {verdict} {detail[:400]}")
    for (suite, verdict), count in sorted(counts.items()):
        print(f"{suite:12}{verdict:32}{count:4}")
    return int(any(verdict.isupper() for _, verdict in counts))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
