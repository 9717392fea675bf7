"""Which relations a rule reads, and how."""

from collections.abc import Iterable, Iterator

from whydl.base.graphs import reachable as reachable
from whydl.program.ir import visit
from whydl.program.ir.core import Aggregate, Atom, Negation, Program, Rule


def atoms(rule: Rule) -> list[Atom]:
    """The positive atoms, which are the children of the rule's instances."""
    return [literal for literal in rule.body if isinstance(literal, Atom)]


def judged(rule: Rule) -> Iterator[str]:
    """The relations that the rule negates or aggregates over."""
    return (atom.relation for atom, within in visit.atoms(rule.body) if within)


def dependency_graph(relations: Iterable[str], rules: Iterable[Rule]) -> dict[str, dict[str, None]]:
    """For each relation, those in the bodies of its rules, in source order."""
    graph: dict[str, dict[str, None]] = {name: {} for name in relations}
    for rule in rules:
        used = graph.setdefault(rule.head.relation, {})
        for literal in rule.body:
            if type(literal) is Atom:
                used[literal.relation] = None
            elif type(literal) is Negation:
                used[literal.atom.relation] = None
            elif type(literal) is Aggregate:
                used.update((atom.relation, None) for atom, _ in visit.atoms((literal,)))
    return graph


def dependencies(program: Program, relations: Iterable[str]) -> set[str]:
    """The relations, and all that they depend on through any literal of a rule or subsumption."""
    graph = dependency_graph((), (*program.rules, *program.subsumptions))
    return set(reachable(relations, lambda name: graph.get(name, ())))
