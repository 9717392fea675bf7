"""Matching one literal for one assignment at a time.

A search that looks at a few rows of very many rules would spend its time on the fixed cost of
NumPy calls. So small tables are read through dictionaries, and what needs a join is remembered.
"""

import operator
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from whydl.base.budget import Budget
from whydl.engine.evaluation import Evaluation
from whydl.engine.expressions.bindings import Bindings
from whydl.engine.expressions.evaluate import evaluate, shape_of
from whydl.engine.expressions.functors import ORDERS, Undefined
from whydl.engine.join.execute import Join
from whydl.program.ir import visit
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Call,
    Comparison,
    Constant,
    Negation,
    Range,
    Record,
    Term,
    Variable,
    Wildcard,
)
from whydl.program.ir.variables import WILDCARD, variables
from whydl.program.ir.visit import calls, terms_of

# The code of each variable that has a value.
Codes: TypeAlias = Mapping[str, int]
# A fact's codes, with None where any value will do.
Pattern: TypeAlias = tuple[int | None, ...]
# A fact's number and its codes.
Row: TypeAlias = tuple[int, tuple[int, ...]]

# A dictionary of this many rows takes about as long to build as fifty lookups in an index.
_SMALL_TABLE = 4000
MOST_ROWS = 1000
# Reading this many rows takes about as long as one such lookup.
_FEW_ROWS = 500
_MOST_SOLUTIONS = 64


class _Condition(NamedTuple):
    """A literal that is not an atom. It can be judged once any one of `needs` is bound."""

    literal: BodyLiteral
    names: tuple[str, ...]
    needs: tuple[set[str], ...]
    has_calls: bool


class RowMatcher:
    """It reads evaluated relations only. The atoms that it is given have no functors in them."""

    def __init__(self, evaluation: Evaluation, budget: Budget) -> None:
        self._evaluation = evaluation
        self._interner = evaluation.interner
        self._sources = evaluation.sources(budget)
        self._rows: dict[str, list[Row]] = {}
        self._indexes: dict[tuple[str, tuple[int, ...]], dict[object, list[Row]]] = {}
        self._found: dict[tuple[str, Pattern], list[Row]] = {}
        # These are keyed by `id`. The literal or term is kept alive, so its id is not reused.
        self._conditions: dict[int, _Condition] = {}
        self._joins: dict[int, Join] = {}
        self._solutions: dict[object, list[dict[str, int]] | None] = {}
        self._calls: dict[int, tuple[Call, list[str], dict[object, int | None]]] = {}
        # How many lookups and evaluations went through NumPy.
        self.slow_steps = 0

    def facts(self, relation: str, pattern: Pattern) -> Sequence[Row]:
        """The facts that match a pattern. Of very many, at least the first `MOST_ROWS`."""
        table = self._evaluation.tables[relation]
        if not table.size:
            return ()
        positions = tuple([at for at, code in enumerate(pattern) if code is not None])
        if table.size > _SMALL_TABLE:
            if (relation, pattern) not in self._found:
                self._found[relation, pattern] = self._look_up(relation, positions, pattern)
            return self._found[relation, pattern]
        if relation not in self._rows:
            self._rows[relation] = self._read(relation, np.arange(table.size))
        if not positions:
            return self._rows[relation]
        key_of = operator.itemgetter(*positions)
        if (index := self._indexes.get((relation, positions))) is None:
            index = self._indexes[relation, positions] = {}
            for row in self._rows[relation]:
                index.setdefault(key_of(row[1]), []).append(row)
        return index.get(key_of(pattern), ())

    def _look_up(self, relation: str, positions: tuple[int, ...], pattern: Pattern) -> list[Row]:
        # A search binds one value after another, so it often has the rows for one value fewer.
        for at in positions:
            wider = self._found.get((relation, (*pattern[:at], None, *pattern[at + 1 :])))
            if wider is not None and len(wider) < _FEW_ROWS:
                return [row for row in wider if row[1][at] == pattern[at]]
        self.slow_steps += 1
        table = self._evaluation.tables[relation]
        keys = [np.array([pattern[at]]) for at in positions]
        if not positions:
            return self._read(relation, np.arange(MOST_ROWS))
        for pair in table.find(positions, keys, 1, 0, table.size).pairs():
            if len(rows := table.confirm(positions, keys, *pair)[1]):
                return self._read(relation, np.sort(rows)[:MOST_ROWS])
        return []

    def _read(self, relation: str, rows: "np.typing.NDArray[np.int64]") -> list[Row]:
        columns = [column.tolist() for column in self._evaluation.tables[relation].take(rows)]
        codes = zip(*columns, strict=True) if columns else [()] * len(rows)
        return list(zip(self._evaluation.facts(relation, rows).tolist(), codes, strict=True))

    def pattern(self, atom: Atom, codes: Codes) -> Pattern:
        get, value = codes.get, self.value
        return tuple([get(t[0]) if type(t) is Variable else value(t, codes) for t in atom[1]])

    def value(self, term: Term, codes: Codes) -> int | None:
        """The term's code, or None if a variable or a functor in it has no value."""
        if isinstance(term, Variable):
            return codes.get(term.name)
        if isinstance(term, Constant):
            return self._interner.encode(term.value, term.kind)
        if isinstance(term, Record):
            fields = [code for each in term.fields if (code := self.value(each, codes)) is not None]
            is_whole = len(fields) == len(term.fields)
            return self._interner.encode_record(shape_of(term), fields) if is_whole else None
        return None if isinstance(term, Wildcard) else self._call(term, codes)

    def _call(self, call: Call, codes: Codes) -> int | None:
        if id(call) not in self._calls:
            self._calls[id(call)] = call, sorted(variables(call)), {}
        _, names, results = self._calls[id(call)]
        key = tuple(map(codes.get, names))
        if key not in results and None not in key:
            self.slow_steps += 1
            try:
                given = single({name: codes[name] for name in names})
                column = evaluate(call, given, self._interner, self._sources.call_user)
                results[key] = column.item(0)
            except Undefined:
                results[key] = None
        return results.get(key)

    def unify(self, terms: Sequence[Term], row: Pattern, codes: Codes) -> dict[str, int] | None:
        """The codes, with those that the terms need to be the known values of the row."""
        extended = dict(codes)
        pending = list(zip(terms, row, strict=True))
        for term, code in pending:
            if code is None:
                continue
            if type(term) is Variable:
                if extended.setdefault(term.name, code) != code:
                    return None
            elif isinstance(term, Record):
                if (fields := self._interner.unpack_record(shape_of(term), code)) is None:
                    return None
                pending += zip(term.fields, fields, strict=True)
            elif not isinstance(term, Wildcard) and self.value(term, extended) != code:
                return None
        return extended

    def solve(self, literal: BodyLiteral, codes: Codes) -> Sequence[Codes] | None:
        """The codes, extended in each way that makes a condition hold, or None if too few."""
        condition = self._conditions.get(id(literal)) or self._prepare(literal)
        bound = codes.keys()
        for names in condition.needs:
            if bound >= names:
                break
        else:
            return None
        if isinstance(literal, Negation) and not condition.has_calls:
            rows = self.facts(literal.atom.relation, self.pattern(literal.atom, codes))
            if len(rows) < MOST_ROWS:
                terms = literal.atom.arguments
                is_blocked = any(self.unify(terms, row, codes) is not None for _, row in rows)
                return [] if is_blocked else [codes]
        elif isinstance(literal, Comparison) and literal.left.kind != "float":
            quick = self._compare(literal, codes, condition.has_calls)
            if quick is not None:
                return quick
        key = id(literal), *map(codes.get, condition.names)
        if key not in self._solutions:
            self._solutions[key] = self._join(condition, codes)
        solutions = self._solutions[key]
        return None if solutions is None else [{**codes, **each} for each in solutions]

    def _compare(self, literal: Comparison, codes: Codes, has_calls: bool) -> list[Codes] | None:
        """Like `solve`, but None where it takes a join."""
        sign, is_number = literal.operator, literal.left.kind == "number"
        if sign not in ("=", "!=") and not (sign in ORDERS and is_number):
            return None
        left, right = self.value(literal.left, codes), self.value(literal.right, codes)
        if left is not None and right is not None:
            holds = (
                ORDERS[sign](left, right) if sign in ORDERS else (left == right) == (sign == "=")
            )
            return [codes] if holds else []
        term, code = (literal.left, right) if left is None else (literal.right, left)
        if sign == "=" and code is not None and (isinstance(term, Variable) or not has_calls):
            extended = self.unify([term], (code,), codes)
            return [] if extended is None else [extended]
        return None

    def _prepare(self, literal: BodyLiteral) -> _Condition:
        names = variables(*terms_of(literal)) - {WILDCARD}
        needs: tuple[set[str], ...] = (names,)
        if isinstance(literal, Aggregate):
            needs = (variables(*literal.outer),)
        elif isinstance(literal, Range):
            needs = (variables(*literal.arguments),)
        elif isinstance(literal, Comparison) and literal.operator == "=":
            # No functor that gives a symbol can be solved for its arguments.
            sides = (literal.left, literal.right), (literal.right, literal.left)
            needs = tuple(
                names if isinstance(other, Call) and other.kind == "symbol" else variables(known)
                for known, other in sides
            )
        condition = _Condition(literal, tuple(sorted(names)), needs, any(calls([literal])))
        self._conditions[id(literal)] = condition
        return condition

    def _join(self, condition: _Condition, codes: Codes) -> list[dict[str, int]] | None:
        self.slow_steps += 1
        literal, names = condition.literal, condition.names
        if id(literal) not in self._joins:
            self._joins[id(literal)] = Join([literal], names, self._interner, every_match=True)
        given = single({name: codes[name] for name in names if name in codes})
        found = next(self._joins[id(literal)].run_partly(self._sources, given), None)
        if found is None:
            return []
        if not found.columns.keys() >= set(names):
            return None
        if isinstance(literal, Comparison):
            # Solving `9 = 10 + size` wraps around. Such a value must come from an actual row.
            sides = (side for side in terms_of(literal) if isinstance(side, Call))
            solved = (v for v in visit.variables(sides) if v.name not in codes)
            if any(v.kind == "unsigned" and found.columns[v.name].item(0) < 0 for v in solved):
                return None
        rows = range(min(found.size, _MOST_SOLUTIONS))
        return [{name: found.columns[name].item(row) for name in names} for row in rows]


def single(codes: Codes) -> Bindings:
    return Bindings(1, {name: np.array([code]) for name, code in codes.items()})
