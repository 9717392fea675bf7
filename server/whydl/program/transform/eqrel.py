"""The rules that an `eqrel` declaration stands for, and a cheaper way to evaluate them."""

from collections.abc import Iterator, Sequence

from whydl.program.ir.core import Atom, Relation, Rule, Variable


def _rule(relation: Relation, *atoms: tuple[str, str]) -> Rule:
    """A head and its body, each a relation's name and two variables of one letter."""
    head, *body = (
        Atom(name, tuple(Variable(one, relation.kinds[0]) for one in letters), relation.span)
        for name, letters in atoms
    )
    return Rule(head, tuple(body), relation.span, origin="eqrel")


def equivalence_rules(relation: Relation) -> list[Rule]:
    """The reflexive, symmetric and transitive rules."""
    rules = (("xx", "xy"), ("yy", "xy"), ("yx", "xy"), ("xz", "xy", "yz"))
    return [_rule(relation, *((relation.name, pair) for pair in pairs)) for pairs in rules]


def links_of(relation: str) -> str:
    return f"links of {relation}"


def linear_rules(relation: Relation, rules: Sequence[Rule]) -> Iterator[Rule]:
    """Rules for the relation and its links, to evaluate in place of the relation's `rules`.

    The transitive rule takes cubic time in the size of a class. Extending a pair only by a link,
    which is a pair that the program itself gives or its mirror image, reaches the same facts. Every
    link is a fact of the relation in the same round, so each fact still follows from earlier ones
    by one of the relation's own rules, and proofs are found as for any other.
    """
    name, links = relation.name, links_of(relation.name)
    for rule in rules:
        if rule.origin != "eqrel":
            yield rule
            yield rule._replace(head=rule.head._replace(relation=links))
    yield _rule(relation, (links, "yx"), (links, "xy"))
    yield _rule(relation, (name, "yx"), (links, "xy"))
    yield _rule(relation, (name, "xz"), (name, "xy"), (links, "yz"))
