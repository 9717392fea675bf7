"""Run the tests of a Soufflé checkout through `whydl test`.

    python -m tests.souffle.conformance CHECKOUT [NAME...]

Nothing of Soufflé's is part of this project: the cases are read from the checkout.
"""

import contextlib
import io
import json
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
    status, out, messages = _whydl(case, "test", str(case.folder), "--json")
    failures = json.loads(out)["failures"]
    if "this case checks nothing" in messages:
        failures, (status, _, messages) = [], _run(case)
    # There `.out` is the transcript of Soufflé's own explainer, or what `-D -` prints.
    elif status == 1 and (case.suite == "provenance" or case.to_stdout):
        failures = [each for each in failures if not (each["file"] or "").endswith(".out")]
        status = int(bool(failures))
    if not status:
        return "same rows", ""
    if status == 1:
        verdict, messages = "DIFFERENT ROWS", str([(f["kind"], f["message"]) for f in failures])
    else:
        verdict = "refused by name" if _is_rightly_refused(program, messages) else "FAILED"
    return "documented difference" if case.name in DIFFERENCES else verdict, messages


def _is_rightly_refused(program, messages):
    """Whether each error is of a stateful functor, or of a feature that is not evaluated."""
    stateful = [f"functor @{name} " for name, each in program.functors.items() if each.stateful]
    allowed = [*stateful, *_NOT_EVALUATED]
    lines = [line for line in messages.splitlines() if ": error: " in line]
    return bool(lines) and all(any(words in line for words in allowed) for line in lines)


def _run(case):
    with tempfile.TemporaryDirectory() as folder:
        return _whydl(case, "run", str(case.program), "-F", str(case.facts), "-D", folder)


def _whydl(case, *arguments):
    """The exit status, standard output and standard error."""
    out, err = io.TextIOWrapper(io.BytesIO(), write_through=True), io.StringIO()
    flags = ["--dialect", "souffle", "--timeout", "60", "--max-memory", "1G"]
    flags += [word for path in case.include_dirs for word in ("-I", path)]
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = execute([*arguments, *flags])
    return status, out.buffer.getvalue(), err.getvalue()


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
