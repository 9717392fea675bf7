"""A cheaper way to evaluate an `eqrel`.

Its transitive rule takes cubic time in the size of a class. Extending a pair only by a link, which
is a pair that the program itself gives or its mirror image, reaches the same facts. Every link is
a fact of the relation in the same round, so each fact still follows from earlier ones by one of
the relation's own rules, and proofs are found as for any other.
"""

from collections.abc import Iterator, Sequence

from whydl.program.ir.core import Atom, Relation, Rule, Variable


def links_of(relation: str) -> str:
    return f"links of {relation}"


def linear_rules(relation: Relation, rules: Sequence[Rule]) -> Iterator[Rule]:
    """Rules for the relation and its links, in place of the relation's `rules`."""
    name, links, span = relation.name, links_of(relation.name), relation.span

    def atom(of: str, names: str) -> Atom:
        return Atom(of, tuple(Variable(one, relation.kinds[0]) for one in names), span)

    for rule in rules:
        # The rules of reflexivity, symmetry and transitivity stand at the declaration.
        if rule.span != span:
            yield rule
            yield rule._replace(head=rule.head._replace(relation=links))
    yield Rule(atom(links, "yx"), (atom(links, "xy"),), span)
    yield Rule(atom(name, "yx"), (atom(links, "xy"),), span)
    yield Rule(atom(name, "xz"), (atom(name, "xy"), atom(links, "yz")), span)
