"""Soufflé's check of subtypes, for variables that stand only as whole arguments of atoms.

Subtypes change no result. Where a comparison or a record is involved, only kinds are checked.
"""

from collections.abc import Iterator, Mapping

from whydl.problems.language import WRONG_TYPE
from whydl.program.check.type_inference import HasColumns
from whydl.program.resolve.declared_types import PRIMITIVES, Types
from whydl.program.resolve.disjunctions import Literal
from whydl.syntax import tree
from whydl.syntax.functor_table import BUILTINS
from whydl.syntax.tree import Fault


def subtype_faults(
    head: tree.AtomSyntax,
    body: list[Literal],
    relations: Mapping[str, HasColumns | None],
    types: Types,
) -> Iterator[Fault]:
    def columns(atom: tree.AtomSyntax) -> Iterator[tuple[tree.VariableSyntax, str, str]]:
        relation = relations[atom.name.text]
        assert relation is not None
        for term, name, type_ in zip(atom.arguments, relation.columns, relation.types, strict=True):
            if type(term) is tree.VariableSyntax and term.name != "_" and type_.kind in PRIMITIVES:
                yield term, type_.name, f"column {name} of {relation.name}"

    sources: dict[str, list[str]] = {}
    clashes: list[tuple[tree.VariableSyntax, str]] = []
    for literal in body:
        for variable, name, place in columns(literal) if type(literal) is tree.AtomSyntax else ():
            earlier = sources.setdefault(variable.name, [])
            if name not in earlier:
                if earlier and not types.common([*earlier, name]):
                    clash = f"is of type {earlier[0]}, which shares no value with {name}"
                    clashes.append((variable, f"{clash}, the type of {place}"))
                else:
                    earlier.append(name)
    for variable, name, place in columns(head):
        found = sources.get(variable.name, [name])
        if name not in found and not clashes and not types.fit(types.common(found), name):
            clash = f"is of type {found[0]}, which is not a subtype of {name}, the type of {place}"
            clashes.append((variable, f"{clash}; as({variable.name}, {name}) converts it"))
    if clashes:
        atoms = [head, *(literal for literal in body if isinstance(literal, tree.AtomSyntax))]
        whole = {id(argument) for atom in atoms for argument in atom.arguments}
        parts = list(tree.walk(head, *body))
        # These take any value of their kind, and so say nothing of a variable's subtype.
        for part in parts:
            if isinstance(part, tree.CallSyntax) and not BUILTINS[part.functor].is_uniform:
                whole.update(map(id, part.arguments))
            elif isinstance(part, tree.Not) and isinstance(part.formula, tree.AtomSyntax):
                whole.update(map(id, part.formula.arguments))
        involved = {p.name for p in parts if type(p) is tree.VariableSyntax and id(p) not in whole}
        for variable, clash in clashes:
            if variable.name not in involved:
                yield Fault(WRONG_TYPE, variable.start, variable.end, f"{variable.name} {clash}")
