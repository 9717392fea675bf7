"""Each entry of the table of functors is known to the grammars, the printer and the engine."""

import json
import re
from pathlib import Path

import pytest

import whydl
from whydl.base.values import Dialect
from whydl.program.ir.core import Call
from whydl.program.ir.printer import Phrases
from whydl.syntax.functor_table import BUILTINS, INFIX

GRAMMARS = Path(__file__).parents[2] / "grammars"
SAMPLES = {"number": "3", "unsigned": "3u", "float": "2.5", "symbol": '"12"'}
SPELT = [
    pytest.param(entry, dialect, id=f"{entry.name}-{dialect}")
    for entry in BUILTINS.values()
    for dialect in Dialect
    if entry.spelling(dialect)
]


def written(entry, dialect, arguments):
    spelling = entry.spelling(dialect)
    if entry.form == "call":
        return f"{spelling}({', '.join(arguments)})"
    if entry.form == "infix":
        return f" {spelling} ".join(arguments)
    return f"{spelling} ({arguments[0]}){spelling if entry.form == 'bars' else ''}"


@pytest.mark.parametrize(("entry", "dialect"), SPELT)
def test_a_functor_is_evaluated_for_each_kind_that_it_takes(entry, dialect):
    if entry.name in ("range", ".."):
        low, high = ("1", "3") if entry.name == "range" else ("1", "2")
        head = ".decl a(x: number) " * dialect.declares_relations
        model = whydl.loads(f"{head}a(X) :- X = {written(entry, dialect, [low, high])}.")
        assert len(model.answers("a(X)")) == 2
        return
    for kind in SAMPLES.keys() & entry.result if dialect.declares_relations else ["number"]:
        firsts = [kind] if entry.is_uniform or not entry.parameters else entry.takes(0)
        for first in SAMPLES.keys() & firsts:
            kinds = [first, *((takes or [kind])[0] for _, takes in entry.parameters[1:])]
            arguments = [SAMPLES[each] for each in kinds[: len(entry.parameters)]]
            if entry.name == "as":
                if (first == "symbol") != (kind == "symbol"):
                    continue
                arguments[1] = kind
            head = f".decl a(x: {kind}) " * dialect.declares_relations
            text = f"{head}a(X) :- X = {written(entry, dialect, arguments)}."
            assert len(whydl.loads(text).answers("a(X)")) == 1, text


@pytest.mark.parametrize("dialect", Dialect)
def test_operators_group_as_the_table_says(dialect):
    operators = [word for word, entry in INFIX.items() if entry.spelling(dialect) == word != ".."]
    for first in operators:
        for second in operators:
            head = ".decl a(x: number) " * dialect.declares_relations
            text = f"{head}a(X {first} X {second} X) :- a(X)."
            (term,) = whydl.loads(text, lazy=True).program.rules[0].head.arguments
            one, other = INFIX[first], INFIX[second]
            groups_left = one.precedence >= other.precedence + other.groups_right
            assert isinstance(term.arguments[0], Call) == groups_left, text
            assert re.sub("[()]", "", Phrases({}, dialect).term(term)) in text


def patterns(rule):
    """Every `match` of a TextMate grammar that colours an operator or a built-in function."""
    if isinstance(rule, dict):
        if "match" in rule and re.match("keyword.operator|support.function", rule.get("name", "")):
            yield rule["match"]
        rule = list(rule.values())
    for inner in rule if isinstance(rule, list) else ():
        yield from patterns(inner)


@pytest.mark.parametrize(("entry", "dialect"), SPELT)
def test_the_editor_colours_a_functor(entry, dialect):
    grammar = json.loads((GRAMMARS / f"{dialect}.tmLanguage.json").read_text(encoding="utf-8"))
    spelling = entry.spelling(dialect)
    covered = set()
    for pattern in patterns(grammar):
        for found in re.finditer(pattern, f"{spelling}("):
            covered.update(range(*found.span()))
    assert covered >= set(range(len(spelling)))
