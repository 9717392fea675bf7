"""The rules that an `eqrel` declaration stands for."""

from whydl.program.ir.core import Atom, Relation, Rule, Variable


def equivalence_rules(relation: Relation) -> list[Rule]:
    """The two reflexive rules, the symmetric and the transitive one, in this order."""

    def atom(letters: str) -> Atom:
        arguments = tuple(Variable(letter, relation.kinds[0]) for letter in letters)
        return Atom(relation.name, arguments, relation.span)

    rules = (("xx", "xy"), ("yy", "xy"), ("yx", "xy"), ("xz", "xy", "yz"))
    return [
        Rule(atom(head), tuple(map(atom, body)), relation.span, origin="eqrel")
        for head, *body in rules
    ]
