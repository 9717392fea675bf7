"""Faults for names that are not known, with the nearest that is."""

from collections.abc import Collection

from whydl.problems import Code, Problem, Span, nearest
from whydl.problems.language import UNSUPPORTED
from whydl.syntax.tree import Fault, Token

MOST_SUGGESTIONS = 10
_MOST_COMPARED = 40


def near_name(name: str, known: Collection[str]) -> str | None:
    """`nearest`, quick enough to run on each keystroke among thousands of names."""
    if len(name) > 200:
        return None
    # The same relation in an instance is a better guess than a similar name.
    qualified = [other for other in known if other.endswith("." + name)]
    if qualified:
        return min(qualified, key=lambda other: (len(other), other))
    if len(known) > _MOST_COMPARED:
        folded = name.casefold()
        pieces = {folded[start : start + 2] for start in range(len(folded))}

        def distance(other: str) -> float:
            shared = sum(map(other.casefold().__contains__, pieces))
            return abs(len(other) - len(name)) / 2 - shared

        similar = [other for other in known if abs(len(other) - len(name)) <= 3]
        known = sorted(similar, key=distance)[:_MOST_COMPARED]
    return nearest(name, known)


def unknown(code: Code, what: str, name: Token, known: Collection[str]) -> Fault:
    near = near_name(name.text, known)
    message = f"no {what} is named {name.text}" + (f"; did you mean {near}?" if near else "")
    return Fault(code, name.start, name.end, message, near)


def inlined_problem(relation: str, span: Span) -> Problem:
    message = (
        f"{relation} cannot be asked about: it is inline, and leaves its variables to the rules "
        "that use it; ask about one of those"
    )
    return UNSUPPORTED.at(span, message)
