"""The program's own facts of a relation with a choice domain.

Soufflé takes every row of a fact file, but a fact in the program competes for its key like a
derived one. A fact that may lose therefore becomes a rule with an empty body. That rule keeps the
fact's position among the relation's rules, since the earlier of two clauses wins.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence

from whydl.program.ir.core import Atom, Constant, Program, Relation, Rule
from whydl.program.ir.dependencies import atoms as atoms_of


def with_contested_facts(program: Program, supplied: Collection[str]) -> Program:
    """`supplied` are the relations that get rows from elsewhere, though they have no `.input`."""
    written: dict[str, list[Atom]] = {n: [] for n, r in program.relations.items() if r.choices}
    if not written:
        return program
    facts: list[Atom] = []
    for atom in program.facts:
        written.get(atom.relation, facts).append(atom)
    # The contested facts, by the number of the rule that they follow.
    following: defaultdict[int, list[Rule]] = defaultdict(list)
    for name, all_atoms in written.items():
        relation, atoms = program.relations[name], []
        rivals = _base_rules(program, name) if all_atoms else {}
        for atom in all_atoms:
            if earlier := [number for number, rule in rivals.items() if _is_before(rule, atom)]:
                following[earlier[-1]].append(Rule(atom, (), atom.span))
            else:
                atoms.append(atom)
        plain = all(isinstance(term, Constant) for atom in atoms for term in atom.arguments)
        if plain and not relation.inputs and name not in supplied:
            judged = _winners(relation, atoms)
        else:
            judged = ((atom, True) for atom in atoms)
        for atom, is_contested in judged:
            if is_contested:
                following[-1].append(Rule(atom, (), atom.span))
            else:
                facts.append(atom)
    rules = following[-1]
    for number, rule in enumerate(program.rules):
        rules += [rule, *following.get(number, ())]
    return program._replace(rules=tuple(rules), facts=tuple(facts))


def _base_rules(program: Program, relation: str) -> dict[int, Rule]:
    """By number, the relation's rules that are not recursive. Only they fire before a fact."""
    stratum = next(names for names in program.strata if relation in names)
    return {
        number: rule
        for number, rule in enumerate(program.rules)
        if rule.head.relation == relation and all(a.relation not in stratum for a in atoms_of(rule))
    }


def _is_before(rule: Rule, fact: Atom) -> bool:
    return rule.span.file == fact.span.file and rule.span < fact.span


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
