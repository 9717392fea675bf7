"""What to call the columns of relations, which the textbook dialect never declares."""

from collections import defaultdict
from functools import cached_property

from whydl.program import Analysis
from whydl.program.ir import core


class ColumnNames:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis

    def of(self, relation: str) -> list[tuple[str, str]]:
        """Each column's name and type. An undeclared one is named for a variable that fills it."""
        declared = self._analysis.columns(relation)
        if self._analysis.program.dialect.declares_relations:
            return declared
        for atom in self._atoms[relation]:
            names = [term.name for term in atom.arguments if isinstance(term, core.Variable)]
            if len(set(names)) == len(declared) and not any("@" in name for name in names):
                return [(name, "") for name in names]
        return [(f"X{number}", "") for number in range(1, len(declared) + 1)]

    def labels(self, relation: str) -> list[str]:
        return [f"{name}: {type_}" if type_ else name for name, type_ in self.of(relation)]

    @cached_property
    def _atoms(self) -> defaultdict[str, list[core.Atom]]:
        """Each relation's atoms, heads first."""
        rules = self._analysis.program.rules
        atoms = defaultdict(list)
        for rule in rules:
            atoms[rule.head.relation].append(rule.head)
        for rule in rules:
            for literal in rule.body:
                if isinstance(literal, core.Atom):
                    atoms[literal.relation].append(literal)
        return atoms
