"""Which relations a rule reads, and how."""

from collections.abc import Callable, Iterable, Iterator

from whydl.program.ir import visit
from whydl.program.ir.core import Atom, Rule


def atoms(rule: Rule) -> list[Atom]:
    """The positive atoms, which are the children of the rule's instances."""
    return [literal for literal in rule.body if isinstance(literal, Atom)]


def judged(rule: Rule) -> Iterator[str]:
    """The relations that the rule negates or aggregates over."""
    return (atom.relation for atom, within in visit.atoms(rule.body) if within)


def reachable(relations: Iterable[str], reads: Callable[[str], Iterable[str]]) -> list[str]:
    """The relations and all that they read, directly or not, in a fixed order."""
    found = list(dict.fromkeys(relations))
    seen = set(found)
    for relation in found:
        for other in reads(relation):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found
