"""Taking relations as they are, whatever their rules."""

from collections.abc import Collection

from whydl.base.graphs import strongly_connected
from whydl.program.ir.core import Program
from whydl.program.ir.dependencies import dependency_graph


def without_definitions(program: Program, names: Collection[str]) -> Program:
    """The program without anything that adds or removes facts of these relations."""
    if not names:
        return program
    relations = dict(program.relations)
    for name in names:
        relations[name] = relations[name]._replace(inputs=(), eqrel=False, limit=None, choices=())
    rules = tuple(rule for rule in program.rules if rule.head.relation not in names)
    subsumptions = tuple(rule for rule in program.subsumptions if rule.head.relation not in names)
    return program._replace(
        relations=relations,
        rules=rules,
        subsumptions=subsumptions,
        facts=tuple(atom for atom in program.facts if atom.relation not in names),
        strata=tuple(strongly_connected(dependency_graph(relations, rules + subsumptions))),
    )
