"""Seeded mutations of our own programs: no traceback, and no trace of an earlier version."""

import contextlib
import random
import re
from pathlib import Path

import pytest

from whydl.api import Model
from whydl.base.budget import Budget, Stopped
from whydl.problems import WhydlError, errors
from whydl.program import analyse, load_program, loading, rule_shapes

ROOT = Path(__file__).parents[2]
PROGRAMS = sorted([*ROOT.glob("tests/program/cases/**/*.dl"), *ROOT.glob("examples/*/*.dl")])
PIECES = [
    *"()[]{},.;:!=<>\"'\\\n\t\0é😀#@$%_?-^0",
    *(":-", "?-", "/*", "*/", "//", "%*", "..", "\n\n", "\\\n", "9" * 30, "nil", "count", "1.5"),
]


def mutated(text, chance):
    words = re.findall(r"\w+|\s+|.", text) or [""]
    for _ in range(chance.choice([1, 1, 1, 2, 4])):
        at, other = chance.randrange(len(words)), chance.choice(words)
        alike = [word for word in words if word.isalnum() == words[at].isalnum()]
        lines = text.splitlines(keepends=True) or [""]
        words[at] = chance.choice(
            [
                *("", other, words[at] + other, chance.choice(PIECES) + words[at]),
                *(chance.choice(alike), chance.choice(alike), words[at] + chance.choice(lines)),
            ]
        )
    return "".join(words[: chance.randrange(len(words))] if chance.random() < 0.05 else words)


def exercise(path, text, chance):
    analysis = analyse(path, text)
    program = analysis.program
    for problem in [*program.problems, *rule_shapes(program)]:
        file, line, column, end_line, end_column = problem.span
        lines = program.sources[file].split("\n")
        assert (1, 1) <= (line, column) <= (end_line, end_column)
        assert end_column <= len(lines[end_line - 1]) + 1
        assert problem.message.isprintable()

    remembered = loading._memories.copy()
    loading._memories.clear()
    assert load_program(path, text) == program
    loading._memories.update(remembered)

    place = (path, chance.randint(1, text.count("\n") + 1), chance.randint(1, 30))
    if found := analysis.occurrence_at(*place):
        assert found in analysis.references(found)
    analysis.occurrences(path)
    analysis.outline(path)
    analysis.atom_at(*place)
    analysis.names_at("relation", *place)
    list(analysis.tokens(path))
    if not errors(program.problems):
        with contextlib.suppress(WhydlError, Stopped):
            Model(program).evaluate(Budget(0.3))


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_mutated_program_gives_problems_or_a_model(path):
    text = path.read_text(encoding="utf-8")
    for seed in range(25):
        chance = random.Random(f"{path.name} {seed}")
        exercise(str(path), mutated(text, chance), chance)
