"""The program's own facts of a relation with a choice domain.

Soufflé takes every row of a fact file, but a fact in the program must win its key like a derived
one. One that may lose is therefore no input fact, and becomes a rule with an empty body.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from whydl.program.ir.core import Atom, Constant, Program, Relation, Rule


def with_contested_facts(program: Program, supplied: Collection[str]) -> Program:
    """`supplied` are the relations that get rows from elsewhere, though they have no `.input`."""
    written: dict[str, list[Atom]] = {n: [] for n, r in program.relations.items() if r.choices}
    if not written:
        return program
    facts: list[Atom] = []
    for atom in program.facts:
        written.get(atom.relation, facts).append(atom)
    rules = list(program.rules)
    for name, atoms in written.items():
        relation = program.relations[name]
        plain = all(isinstance(term, Constant) for atom in atoms for term in atom.arguments)
        if plain and not relation.inputs and name not in supplied:
            judged = _winners(relation, atoms)
        else:
            judged = ((atom, True) for atom in atoms)
        for atom, is_contested in judged:
            if is_contested:
                rules.append(Rule(atom, (), atom.span))
            else:
                facts.append(atom)
    return program._replace(rules=tuple(rules), facts=tuple(facts))


def _winners(relation: Relation, atoms: Sequence[Atom]) -> Iterator[tuple[Atom, bool]]:
    """The facts that are first for their keys, and whether another fact has one of those keys."""
    keys = {
        atom.arguments: [(each, *(atom.arguments[at] for at in each)) for each in relation.choices]
        for atom in atoms
    }
    claims = Counter(key for own in keys.values() for key in own)
    taken: set[object] = set()
    for atom in atoms:
        own = keys[atom.arguments]
        is_contested = any(claims[key] > 1 for key in own)
        if not is_contested or taken.isdisjoint(own):
            taken.update(own)
            yield atom, is_contested
