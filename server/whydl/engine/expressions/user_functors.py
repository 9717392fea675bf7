"""Calling the user's functors, once for each distinct row of arguments."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from whydl.base.budget import Budget
from whydl.base.interning import Column, Interner
from whydl.base.values import Value, format_fact
from whydl.engine.expressions.functors import Undefined
from whydl.engine.storage.sort_and_group import group
from whydl.problems import WORD_SIZE_OPTION, FilePath, Message, Problem, WhydlError
from whydl.problems.functors import UNKNOWN_WORD_SIZE
from whydl.program.ir.core import Call, Program

if TYPE_CHECKING:
    from whydl.functors import Functor

_LONGEST_CALL_SHOWN = 200

Codes = tuple[int, ...]


class FailedCall(Undefined):
    """A user's functor gave no value in some rows. `cause` is about the first of them."""


class UserFunctors:
    def __init__(self, program: Program, code: "Mapping[str, Functor]", interner: Interner) -> None:
        self.code = code
        self._program = program
        self._interner = interner
        # By functor and arguments: the code of the result, or why there is none.
        self._results: defaultdict[str, dict[Codes, int | str]] = defaultdict(dict)
        self._failures: Counter[str] = Counter()

    @property
    def warnings(self) -> list[Problem]:
        """One for each library whose word size was assumed, at its first functor."""
        found: dict[str, Problem] = {}
        for name, declared in self._program.functors.items():
            if name in self.code and (library := self.code[name].unsized_library):
                message = Message(
                    f"@{name} is called with 64-bit numbers, which gives wrong values if ",
                    FilePath(library),
                    " was built for a 32-bit Soufflé; say which it is ",
                    WORD_SIZE_OPTION,
                )
                found.setdefault(library, UNKNOWN_WORD_SIZE.at(declared.span, message))
        return list(found.values())

    def inherit(self, earlier: "UserFunctors") -> bool:
        """Keep the earlier results if code and types are unchanged, and say whether they are."""

        def state(functors: UserFunctors) -> object:
            program = functors._program
            types = {name: (one.parameters, one.result) for name, one in program.functors.items()}
            return functors.code, types, program.layouts

        if same := state(self) == state(earlier):
            self._results, self._failures = earlier._results, earlier._failures
        return same

    def apply(self, budget: Budget, call: Call, arguments: Sequence[Column], size: int) -> Column:
        """The call's code in each row. Raises `FailedCall`."""
        firsts, groups = group(arguments, size)
        columns = [column.take(firsts).tolist() for column in arguments]
        rows: list[Codes] = list(zip(*columns, strict=True)) if columns else [()]
        known = self._results[call.functor]
        self._compute(call.functor, [row for row in rows if row not in known], budget)
        results = [known.get(row) for row in rows]
        failed = np.array([isinstance(result, str) for result in results]).take(groups)
        if failed.any():
            raise FailedCall(failed, call.span, str(results[groups[failed.argmax()]]))
        return np.array(results, np.int64).take(groups)

    def _compute(self, name: str, rows: list[Codes], budget: Budget) -> None:
        """Find the results for these rows, or stop early after some failures.

        A failure may end the run, so the first is reported at once. It may also be in a row that
        the rest of the rule rejects, so each further attempt allows twice as many failures.
        """
        from whydl.facts.reading.from_python import encode_value
        from whydl.functors import FunctorFailure

        if not rows:
            return
        program, known = self._program, self._results[name]
        declared = program.functors[name]
        pairs = zip(zip(*rows, strict=True), declared.parameters, strict=True)
        decoded = [self._interner.decode_column(np.array(c), type_.kind) for c, type_ in pairs]
        values: list[tuple[Value, ...]] = list(zip(*decoded, strict=True)) if decoded else [()]

        def failure(row: int, cause: str) -> str:
            self._failures[name] += 1
            text = format_fact(f"@{name}", values[row], program.dialect)
            shown = text if len(text) <= _LONGEST_CALL_SHOWN else text[:_LONGEST_CALL_SHOWN] + "…"
            return f"{shown} failed: {cause}"

        patience = 1 + self._failures[name]
        start, step = 0, len(rows)
        while start < len(rows) and patience:
            try:
                results = self.code[name](values[start : start + step], budget)
            except FunctorFailure as fault:
                at = start + (fault.row or 0)
                known[rows[at]] = failure(at, fault.cause)
                # The results before a failure are lost with it.
                self._compute(name, rows[start:at], budget)
                start, step, patience = at + 1, 1, patience - 1
                continue
            for row, result in enumerate(cast(list[Value], results), start):
                try:
                    known[rows[row]] = encode_value(
                        result, declared.result, program, self._interner
                    )
                except WhydlError as error:
                    known[rows[row]] = failure(row, f"its result is {error.problems[0].message}")
            start, step = start + step, 2 * step
