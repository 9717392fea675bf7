"""Textbook facts that stand for several, by intervals and pools: `node(1..5).`, `hue(a; b).`"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import prod
from typing import TypeAlias, TypeGuard

from whydl.problems import Span
from whydl.problems.language import PROGRAM_LIMIT, WRONG_TYPE
from whydl.program.ir import core
from whydl.program.resolve.constants import fold
from whydl.syntax import limits, tree
from whydl.syntax.tree import Fault

# The values of one column, in pieces, so that they can be counted before they are listed.
_Pieces: TypeAlias = list[Sequence[int | str]]


def _is_call(term: tree.Term, *functors: str) -> TypeGuard[tree.CallSyntax]:
    return isinstance(term, tree.CallSyntax) and term.functor in functors


def is_shorthand(fact: tree.AtomSyntax) -> bool:
    """Whether a fact has an interval or a pool. One with a function term is lowered as a rule."""
    parts = fact.arguments
    return any(_is_call(term, "..", tree.POOL, tree.POOLED_ROWS) for term in parts) and not any(
        type(part) is tree.RecordSyntax for part in tree.walk(fact)
    )


def expand_fact(
    atom: tree.AtomSyntax, constants: Mapping[str, int | str], span: Span
) -> Iterator[core.Atom]:
    pooled = [term.arguments for term in atom.arguments if _is_call(term, tree.POOLED_ROWS)]
    written = list(zip(*pooled, strict=True)) if pooled else [atom.arguments]
    rows = [[_values(term, constants) for term in row] for row in written]
    sizes = [prod(sum(map(len, pieces)) for pieces in row) for row in rows]
    if sum(sizes) > limits.INTERVAL_FACTS:
        message = f"this stands for more than {limits.INTERVAL_FACTS:,} facts, which is the limit"
        raise Fault(PROGRAM_LIMIT, atom.start, atom.end, message)
    for row, size in zip(rows, sizes, strict=True):
        if size:
            columns = [
                [core.Constant(value, "any") for piece in pieces for value in piece]
                for pieces in row
            ]
            yield from (core.Atom(atom.name.text, values, span) for values in product(*columns))


def _values(term: tree.Term, constants: Mapping[str, int | str]) -> _Pieces:
    if _is_call(term, tree.POOL):
        return [piece for choice in term.arguments for piece in _values(choice, constants)]
    if not _is_call(term, ".."):
        return [[fold(term, constants)]]
    low, high = (fold(end, constants) for end in term.arguments)
    if not (isinstance(low, int) and isinstance(high, int)):
        message = "an interval's ends must be numbers; a name needs a #const"
        raise Fault(WRONG_TYPE, term.start, term.end, message)
    return [range(low, min(high, low + limits.INTERVAL_FACTS) + 1)]
