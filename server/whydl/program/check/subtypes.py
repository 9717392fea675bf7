"""Soufflé's check of subtypes, for variables and user's functors that stand as whole arguments.

Subtypes change no result. Where a comparison or a record is involved, only kinds are checked.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from whydl.problems.language import WRONG_TYPE
from whydl.program.resolve.declared_types import PRIMITIVES, Types
from whydl.program.resolve.definitions import FunctorType, HasColumns
from whydl.program.resolve.disjunctions import Literal
from whydl.syntax import tree
from whydl.syntax.functor_table import BUILTINS
from whydl.syntax.tree import Fault

# A term, the primitive type or subtype that its place has, and that place in words.
_Argument: TypeAlias = tuple[tree.Term, str, str]


def subtype_faults(
    head: tree.AtomSyntax | None,
    body: list[Literal],
    calls: Sequence[tree.UserCall],
    relations: Mapping[str, HasColumns | None],
    functors: Mapping[str, FunctorType | None],
    types: Types,
) -> Iterator[Fault]:
    """`calls` are the rule's calls of user-defined functors, outside aggregates."""

    def columns(atom: tree.AtomSyntax) -> Iterator[_Argument]:
        relation = relations[atom.name.text]
        assert relation is not None
        for term, name, type_ in zip(atom.arguments, relation.columns, relation.types, strict=True):
            if type_.kind in PRIMITIVES:
                yield term, type_.name, f"column {name} of {relation.name}"

    read = [each for atom in body if type(atom) is tree.AtomSyntax for each in columns(atom)]
    written = [*columns(head)] if head else []
    results: dict[int, str] = {}
    for call in calls:
        functor = functors[call.name.text]
        assert functor is not None
        if functor.result.kind in PRIMITIVES:
            results[id(call)] = functor.result.name
        for number, (term, type_) in enumerate(
            zip(call.arguments, functor.parameters, strict=True), 1
        ):
            if type_.kind in PRIMITIVES:
                read.append((term, type_.name, f"argument {number} of @{call.name.text}"))
    if clashes := _variable_clashes(read, written, types):
        involved = _involved([head, *body] if head else [*body])
        for variable, clash in clashes:
            if variable.name not in involved:
                yield Fault(WRONG_TYPE, variable.start, variable.end, f"{variable.name} {clash}")
    if results:
        yield from _result_faults([*read, *written], body, results, types)


def _variable_clashes(
    read: list[_Argument], written: list[_Argument], types: Types
) -> list[tuple[tree.VariableSyntax, str]]:
    sources: dict[str, list[str]] = {}
    clashes: list[tuple[tree.VariableSyntax, str]] = []
    for variable, name, place in read:
        if type(variable) is not tree.VariableSyntax or variable.name == "_":
            continue
        earlier = sources.setdefault(variable.name, [])
        if name not in earlier:
            if earlier and not types.common([*earlier, name]):
                clash = f"is of type {earlier[0]}, which shares no value with {name}"
                clashes.append((variable, f"{clash}, the type of {place}"))
            else:
                earlier.append(name)
    for variable, name, place in written:
        if type(variable) is tree.VariableSyntax and not clashes:
            found = sources.get(variable.name, [name])
            if name not in found and not types.fit(types.common(found), name):
                advice = f"as({variable.name}, {name}) converts it"
                clashes.append((variable, f"{_misfit(found[0], name, place)}; {advice}"))
    return clashes


def _involved(literals: list[Literal]) -> set[str]:
    """The variables that occur anywhere other than as a whole argument."""
    whole = {
        id(term) for atom in literals if type(atom) is tree.AtomSyntax for term in atom.arguments
    }
    parts = tree.walk(*literals)
    for part in parts:
        # A built-in such as `cat` takes any value of its kind, and so says nothing of a subtype.
        if isinstance(part, tree.UserCall) or (
            isinstance(part, tree.CallSyntax) and not BUILTINS[part.functor].is_uniform
        ):
            whole.update(map(id, part.arguments))
        elif isinstance(part, tree.Not) and isinstance(part.formula, tree.AtomSyntax):
            whole.update(map(id, part.formula.arguments))
    return {p.name for p in parts if type(p) is tree.VariableSyntax and id(p) not in whole}


def _result_faults(
    arguments: list[_Argument], body: list[Literal], results: Mapping[int, str], types: Types
) -> Iterator[Fault]:
    """`results` has the type that each call gives, by its `id`."""
    equalities = [e for e in body if type(e) is tree.ComparisonSyntax and e.operator == "="]
    values = {
        name.name: value
        for each in equalities
        for name, value in ((each.left, each.right), (each.right, each.left))
        if type(name) is tree.VariableSyntax and name.name != "_" and id(value) in results
    }
    for term, name, place in arguments:
        call = values.get(term.name) if type(term) is tree.VariableSyntax else term
        if type(call) is tree.UserCall and id(call) in results:
            result = results[id(call)]
            if not types.fit(types.common([result]), name):
                message = f"the result of @{call.name.text} {_misfit(result, name, place)}"
                yield Fault(WRONG_TYPE, call.start, call.end, message)


def _misfit(found: str, wanted: str, place: str) -> str:
    return f"is of type {found}, which is not a subtype of {wanted}, the type of {place}"
