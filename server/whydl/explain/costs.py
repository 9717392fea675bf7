"""What it costs to remove each fact, from `RELATION=N`, from files, or from a mapping."""

import os
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import lcm
from typing import TypeAlias

from whydl.base.budget import Budget
from whydl.explain.version import Version
from whydl.problems import Span, WhydlError, nearest
from whydl.problems.evaluation import BAD_COST
from whydl.program import parse_facts
from whydl.syntax.source import read_file

Cost: TypeAlias = (
    str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | Mapping[str, float] | None
)

_NUMBER = re.compile(r"([0-9]{1,18}\.?[0-9]{0,18}|\.[0-9]{1,18})([eE][+-]?0?[0-9])?")
# A free fact weighs 1, so that no cut has a needless one. All of them weigh less than any other.
_MOST_FREE_FACTS = 1 << 32


class Costs:
    """A fact's own cost ranks above its relation's, and that above the default of 1."""

    def __init__(self, version: Version, given: Cost, budget: Budget) -> None:
        self._version, self._budget = version, budget
        self._program = version.evaluation.program
        self._assumed = version.assumed.relations if version.assumed else ()
        # By a fact's number, or by a relation's name.
        self._costs: dict[int | str, Fraction] = {}
        if isinstance(given, Mapping):
            self._read("<cost>", [f"{key}\t{cost}" for key, cost in given.items() if "(" in key])
            given = [f"{key}={cost}" for key, cost in given.items() if "(" not in key]
        parts = [given] if isinstance(given, str | os.PathLike) else given or ()
        for each in (os.fspath(part) for part in parts):
            if "=" in each and not os.path.isfile(each):
                self._set_relation(*map(str.strip, each.split("=", 1)))
            else:
                self._read(each, read_file(each, None, None, []).text.split("\n"))
        self._scale = lcm(*(cost.denominator for cost in self._costs.values()))
        self._scale *= 1 if all(self._costs.values()) else _MOST_FREE_FACTS
        self.least_weight = self._scaled(min([Fraction(1), *self._costs.values()]))

    def _of(self, fact: int) -> Fraction | int:
        return self._costs.get(fact, self._costs.get(self._version.evaluation.split(fact)[0], 1))

    def _scaled(self, cost: Fraction | int) -> int:
        return int(cost * self._scale) or 1

    def weight(self, fact: int) -> int:
        """The fact's cost as a positive whole number, for the search."""
        return self._scaled(self._of(fact))

    def total(self, facts: Iterable[int]) -> float:
        total = sum(map(self._of, facts))
        return int(total) if total.denominator == 1 else float(total)

    def _set_relation(self, name: str, cost: str) -> None:
        evaluation, lead = self._version.evaluation, f"in the cost {name}={cost}, "
        if name not in self._program.relations:
            near = nearest(name, self._program.relations)
            hint = f"; did you mean {near}?" if near else ""
            raise _bad(None, f"{lead}no relation is named {name}{hint}")
        is_derived = evaluation.rulebook.rules_of[name] and not evaluation.inputs.has_facts(name)
        if is_derived and name not in self._assumed:
            raise _bad(None, f"{lead}{name} has no input facts; assume it to remove derived ones")
        self._costs[name] = _number(cost, None, lead)

    def _read(self, path: str, lines: list[str]) -> None:
        clauses, costs = [""] * len(lines), {}
        for at, line in enumerate(map(str.rstrip, lines), 1):
            if line and not line.lstrip().startswith(("//", "%", "#")):
                fact, _, cost = line.rpartition("\t")
                span = Span(path, at, len(line) - len(cost) + 1, at, len(line) + 1)
                if not fact.strip():
                    raise _bad(span, "a line needs a ground fact, then a tab, and then its cost")
                costs[at] = _number(cost.strip(), span)
                clauses[at - 1] = fact.rstrip().removesuffix(".") + "."
        evaluation, describer = self._version.evaluation, self._version.describer
        for atom in parse_facts(path, self._program, "\n".join(clauses)):
            evaluation.require([atom.relation], self._budget)
            codes, own = describer.codes(atom) or [], costs[atom.span.line]
            number = evaluation.number(atom.relation, codes, subsumed=True)
            if number is None or not (
                evaluation.is_input(number) or atom.relation in self._assumed
            ):
                fact = describer.spell(atom.relation, codes)
                raise _bad(atom.span, f"{fact} is not an input fact, so it cannot have a cost")
            if self._costs.setdefault(number, own) != own:
                raise _bad(atom.span, f"{describer.fact(number)} already has another cost")


def _number(text: str, span: Span | None, lead: str = "") -> Fraction:
    if not _NUMBER.fullmatch(text):
        fault = "negative" if _NUMBER.fullmatch(text.removeprefix("-")) else "not a cost"
        raise _bad(span, f"{lead}{text!r} is {fault}; write a number of 0 or more, as in 3 or 0.5")
    return Fraction(text)


def _bad(span: Span | None, message: str) -> WhydlError:
    return WhydlError(BAD_COST.at(span, message))
