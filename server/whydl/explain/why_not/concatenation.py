"""Reading the parts of a `cat` back from the symbol that it should give.

Analyses name what they derive, as in `cat("heap@", f, "[", v, "]")`. Such a name says which rule
can have made it, and from which rows.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

from whydl.base.interning import Interner
from whydl.engine.matching import Codes, RowMatcher
from whydl.program.ir.core import BodyLiteral, Call, Comparison, Term, Variable

# With more ways to divide a symbol than this, it is quicker to try the rule's rows.
_MOST_WAYS = 12


def concatenation(literal: BodyLiteral) -> tuple[Term, list[Term]] | None:
    """For an equality with a `cat` on one side: the other side, and the parts."""
    if isinstance(literal, Comparison) and literal.operator == "=":
        for whole, side in ((literal.left, literal.right), (literal.right, literal.left)):
            if len(parts := _parts(side)) > 1 and side.kind == "symbol":
                return whole, parts
    return None


def _parts(term: Term) -> list[Term]:
    if isinstance(term, Call) and term.functor == "cat" and not term.is_user:
        return [part for argument in term.arguments for part in _parts(argument)]
    return [term]


def divisions(
    whole: Term, parts: Sequence[Term], codes: Codes, rows: RowMatcher, interner: Interner
) -> list[Codes] | None:
    """The codes with values for the parts that are variables, in each way that fits the whole.

    None if that says nothing new. A part with a functor in it stands for any text.
    """
    if (code := rows.value(whole, codes)) is None:
        return None
    values = (rows.value(part, codes) for part in parts)
    known = [None if each is None else str(interner.decode(each, "symbol")) for each in values]
    ways = list(islice(_ways(str(interner.decode(code, "symbol")), known), _MOST_WAYS + 1))
    names = {
        at: p.name for at, p in enumerate(parts) if isinstance(p, Variable) and known[at] is None
    }
    if ways and (not names or len(ways) > _MOST_WAYS):
        return None
    found = dict.fromkeys(tuple(way[at] for at in names) for way in ways)
    return [
        {
            **codes,
            **{n: interner.encode(t, "symbol") for n, t in zip(names.values(), texts, strict=True)},
        }
        for texts in found
    ]


def _ways(text: str, known: Sequence[str | None]) -> Iterator[list[str]]:
    """The ways to cut a text into pieces, of which some are known."""
    # From the back, the places at which each piece can start. So no choice below is a dead end.
    starts: list[Sequence[int]] = [[len(text)]]
    for piece in reversed(known):
        if not starts[0]:
            return
        if piece is None:
            starts.insert(0, range(starts[0][-1] + 1))
        else:
            ends = (end for end in starts[0] if text.endswith(piece, 0, end))
            starts.insert(0, [end - len(piece) for end in ends])
    pending: list[tuple[int, list[str]]] = [(0, [])] if 0 in starts[0] else []
    while pending:
        at, pieces = pending.pop()
        if len(pieces) == len(known):
            yield pieces
        elif (piece := known[len(pieces)]) is not None:
            pending.append((at + len(piece), [*pieces, piece]))
        else:
            ends = (end for end in starts[len(pieces) + 1] if end >= at)
            pending += ((end, [*pieces, text[at:end]]) for end in islice(ends, _MOST_WAYS + 1))
