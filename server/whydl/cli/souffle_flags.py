"""The flags of Soufflé 2.5 that are not whydl's own, so that a Makefile's command line works."""

import argparse
import re
from collections.abc import Sequence
from functools import partial

# Each as in Soufflé's help, where a word in capitals is its value. None changes the answers.
_IGNORED = {
    "whydl interprets the program, and generates no code": [
        "-c --compile",
        "-C --compile-many",
        "-g --generate FILE",
        "-G --generate-many DIR",
        "-N --generate-namespace NAME",
        "-o --dl-program FILE",
        "-s --swig LANGUAGE",
    ],
    "whydl plans its own evaluation": [
        "-a --auto-schedule FILE",
        "-m --magic-transform RELATIONS",
        "--magic-transform-exclude RELATIONS",
        "--inline-exclude RELATIONS",
        "-z --disable-transformers NAMES",
    ],
    "whydl profile times the rules": [
        "-p --profile FILE",
        "--emit-statistics",
        "--live-profile",
        "--profile-frequency",
    ],
    "whydl shell explains answers": ["-t --provenance MODE"],
    "whydl check reports on a program": [
        "-r --debug-report FILE",
        "--parse-errors",
        "--show WHAT",
        "-v --verbose",
    ],
    "whydl always uses its own preprocessor": ["--no-preprocessor", "--preprocessor COMMAND"],
    "only whydl run writes outputs": ["-D --output-dir DIR"],
}

# Soufflé's warnings that whydl gives too, with whydl's codes. whydl's others may mean that the
# answers are not the intended ones, so no flag of Soufflé's turns them off.
_WARNINGS = {"var-appears-once": "singleton-variable", "no-rules-nor-facts": "unknown-relation"}
# The pragmas that whydl reads.
_PRAGMAS = "fact-dir", "legacy", "no-warn"


def add_to(parser: argparse.ArgumentParser, writes_outputs: bool) -> None:
    group = parser.add_argument_group("as in Soufflé, whose other flags are ignored with a note")
    for names, purpose in (
        (["-w", "--no-warn"], "take a missing fact file as empty, and drop Soufflé's warnings"),
        (["--legacy"], "let any subtype stand for another"),
    ):
        group.add_argument(
            *names, action="append_const", dest="pragma", const=names[-1][2:], help=purpose
        )
    group.add_argument(
        "-P", "--pragma", action="append", metavar="NAME[:VALUE]", help="set a .pragma"
    )
    group.add_argument(
        "--wno", action="append", metavar="WARNING", help="drop this warning, or all"
    )
    # Every warning is on to begin with.
    group.add_argument("-W", "--warn", help=argparse.SUPPRESS)
    for reason, flags in _IGNORED.items():
        for words in map(str.split, flags):
            names = [word for word in words if word[0] == "-"]
            add = partial(group.add_argument, *names, dest="ignored", help=argparse.SUPPRESS)
            if names == words:
                add(action="append_const", const=(reason, names[0]))
            elif not (writes_outputs and "-D" in names):
                add(action="append", type=partial(lambda entry, value: entry, (reason, names[0])))


def with_constants(words: Sequence[str]) -> list[str]:
    """`-c NAME=VALUE` is clingo's way to give a constant, and a bare `-c` is Soufflé's flag."""
    return [
        f"-M{word[2:]}" if re.match(r"-c ?\w+=", f"{word} {after}") else word
        for word, after in zip(words, [*words[1:], ""], strict=False)
    ]


def pragmas(flags: argparse.Namespace) -> dict[str, str]:
    return {name: value for name, _, value in (each.partition(":") for each in flags.pragma)}


def silenced_codes(flags: argparse.Namespace) -> list[str]:
    if "no-warn" in pragmas(flags):
        return [*_WARNINGS.values(), "missing-facts"]
    return [code for name, code in _WARNINGS.items() if {name, "all"} & {*flags.wno}]


def notes(flags: argparse.Namespace) -> list[str]:
    """A sentence for each reason for which some of the flags are ignored."""
    only = f"whydl reads only {', '.join(_PRAGMAS)}"
    unread = [(only, f"-P {name}") for name in pragmas(flags) if name not in _PRAGMAS]
    by_reason: dict[str, dict[str, None]] = {}
    for reason, flag in flags.ignored + unread:
        by_reason.setdefault(reason, {})[flag] = None
    return [f"ignoring {', '.join(names)}: {reason}" for reason, names in by_reason.items()]
