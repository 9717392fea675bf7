"""The numbers that `ord` gives to symbols and records.

A value's code depends on what happened to be read, evaluated or asked before it, so it cannot
serve. An ordinal depends on the program and its input alone. The symbols that the program writes
are counted from 0, and then those of the input, in the order of Soufflé's interpreter. Any other
symbol, and every record, gets a hash of its value.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from whydl.base.budget import Budget
from whydl.base.interning import NIL, Column, Interner
from whydl.base.values import Kind
from whydl.engine.expressions.functors import Undefined
from whydl.engine.input_facts import Inputs
from whydl.engine.storage.sort_and_group import group
from whydl.program.ir import visit
from whydl.program.ir.core import BodyLiteral, Call, Constant, Program

# Hashes have this bit set, which no count reaches, and leave the two above it for arithmetic.
_HASHED = 1 << 61


class Ordinals:
    """Fact files are read only once a symbol turns up that the program does not write."""

    def __init__(self, program: Program, inputs: Inputs, interner: Interner) -> None:
        self._program = program
        self._inputs = inputs
        self._interner = interner
        # By kind and code, the ordinals given so far, and the same the other way round.
        self._ordinals: dict[Kind, dict[int, int]] = {"symbol": {}, "record": {NIL: 0}}
        self._codes: dict[Kind, dict[int, int]] = {"symbol": {}, "record": {0: NIL}}
        self._has_counted_input = False

    def inherit(self, earlier: "Ordinals") -> bool:
        """Keep the earlier ordinals if they cannot have changed, and say whether that is so."""
        if not earlier._ordinals["symbol"] and len(earlier._ordinals["record"]) == 1:
            return True
        if same := self._written == earlier._written and (
            not earlier._has_counted_input
            or (self._order == earlier._order and self._inputs.has_the_files_of(earlier._inputs))
        ):
            self._ordinals, self._codes = (
                {kind: dict(known) for kind, known in each.items()}
                for each in (earlier._ordinals, earlier._codes)
            )
            self._has_counted_input = earlier._has_counted_input
        return same

    def apply(self, budget: Budget, call: Call, codes: Column) -> Column:
        """The value of `ord`, or of an `as` to or from a symbol or a record. Raises `Undefined`."""
        if not self._ordinals["symbol"]:
            self._count(self._interner.encode_symbols(self._written).tolist())
        firsts, groups = group([codes], len(codes))
        values, source = codes.take(firsts).tolist(), call.arguments[0].kind
        if source in self._ordinals:
            values = [self._ordinal(code, source, budget) for code in values]
        if call.kind in self._codes:
            known = self._codes[call.kind]
            if call.kind == "symbol" and not all(each in known for each in values):
                self._count_input(budget)
            if not all(found := [each in known for each in values]):
                cause = f"no {call.kind} has the ordinal {values[found.index(False)]}"
                raise Undefined(~np.array(found).take(groups), call.span, cause)
            values = [known[each] for each in values]
        return np.array(values, np.int64).take(groups)

    def _ordinal(self, code: int, kind: Kind, budget: Budget) -> int:
        known = self._ordinals[kind]
        if kind == "symbol" and code not in known:
            self._count_input(budget)
        # A list made of records nests as deep as it is long, so this keeps a stack of its own.
        pending = [code]
        while pending:
            if (top := pending.pop()) in known:
                continue
            if kind == "symbol":
                self._give(kind, top, _hash(self._interner.decode(top, kind)))
                continue
            shape, words = self._interner.record(top)
            fields = list(zip(words, shape.kinds, strict=True))
            if inner := [word for word, its in fields if its == kind and word not in known]:
                pending += [top, *inner]
                continue
            decode = self._interner.decode
            values = [known[word] if its == kind else decode(word, its) for word, its in fields]
            self._give(kind, top, _hash((shape.branch, shape.kinds, values)))
        return known[code]

    def _give(self, kind: Kind, code: int, ordinal: int) -> None:
        # Of ten million values, two share a hash in one model out of 50,000. They still differ.
        while self._codes[kind].setdefault(ordinal, code) != code:
            ordinal += 1
        self._ordinals[kind][code] = ordinal

    def _count_input(self, budget: Budget) -> None:
        if not self._has_counted_input:
            for name in self._order:
                for codes in self._inputs.symbols(name, budget):
                    self._count(codes.take(np.sort(group([codes], len(codes))[0])).tolist())
            self._has_counted_input = True

    def _count(self, codes: Iterable[int]) -> None:
        known = self._ordinals["symbol"]
        for code in codes:
            if code not in known:
                self._give("symbol", code, len(known))

    @cached_property
    def _order(self) -> list[str]:
        """The relations in the order of their evaluation."""
        return [name for stratum in self._program.strata for name in stratum]

    @cached_property
    def _written(self) -> list[str]:
        """Soufflé compiles strata in the order of their names, and numbers constants as it goes."""
        program = self._program
        clauses: dict[str, list[BodyLiteral]] = {}
        for stratum in sorted(map(sorted, program.strata)):
            clauses |= {name: list(self._inputs.written(name)) for name in stratum}
        for rule in program.rules:
            clauses[rule.head.relation] += [*rule.body, rule.head]
        return list(dict.fromkeys(s for literals in clauses.values() for s in _symbols(literals)))


def _symbols(literals: Iterable[BodyLiteral]) -> Iterator[str]:
    for term in visit.terms_in(literals):
        if isinstance(term, Constant) and isinstance(term.value, str):
            yield term.value


def _hash(value: object) -> int:
    from hashlib import blake2b

    return int.from_bytes(blake2b(ascii(value).encode(), digest_size=8).digest()) >> 3 | _HASHED
