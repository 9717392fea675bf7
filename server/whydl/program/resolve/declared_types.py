"""The declared types: how each is stored, and which are subtypes of which."""

from collections.abc import Collection, Iterable, Mapping
from typing import TypeAlias

from whydl.base.graphs import strongly_connected
from whydl.base.values import Kind
from whydl.problems import Problem
from whydl.problems.language import BAD_DECLARATION, DUPLICATE, UNKNOWN_TYPE
from whydl.program.ir.core import Type
from whydl.program.resolve.components import TOP, Scope
from whydl.program.resolve.unknown_names import MOST_SUGGESTIONS, unknown
from whydl.syntax import tree
from whydl.syntax.source import Source
from whydl.syntax.tree import Fault, Token

Layouts: TypeAlias = Mapping[str, Mapping[str | None, tuple[Type, ...]]]

_PRIMITIVE_KINDS: tuple[Kind, ...] = ("number", "unsigned", "float", "symbol")
PRIMITIVES: dict[str, Type] = {kind: Type(kind, kind) for kind in _PRIMITIVE_KINDS}
ANY = Type("any", "any")
# Stands for a type that has an error, and so agrees with everything.
UNKNOWN = Type("?", "any")


class Types:
    """`by_name` has each type under each of its names. A record type goes by its root's name."""

    def __init__(self, by_name: Mapping[str, Type], layouts: Layouts) -> None:
        self.by_name = by_name
        self.layouts = layouts
        self.branches = {
            branch: name for name, layout in layouts.items() for branch in layout if branch
        }
        # A subtype's base, and the types of a union or an alias that are neither of those.
        self.bases: dict[str, str] = {}
        self.members: dict[str, frozenset[str]] = {}
        self.made_of: dict[str, tuple[str, ...]] = {}
        self.field_names: dict[str, tuple[str, ...]] = {}
        self._common: dict[tuple[str, ...], frozenset[str]] = {}
        self._searches = 0

    def candidates(self, known: Mapping[str, object], scope: Scope) -> Collection[str]:
        """The names to suggest for an unknown one. Only the first few are worth the search."""
        self._searches += 1
        return scope.visible(known) if self._searches <= MOST_SUGGESTIONS else ()

    def _is_within(self, name: str, others: frozenset[str]) -> bool:
        pending, seen = [name], set()
        while pending:
            name = pending.pop()
            if name not in others and name not in seen:
                if name not in self.bases:
                    return False
                seen.add(name)
                pending += self._parts(self.bases[name])
        return True

    def _parts(self, name: str) -> frozenset[str]:
        return self.members.get(name) or frozenset((name,))

    def common(self, names: Iterable[str]) -> frozenset[str]:
        """The greatest types that lie within all of the named ones."""
        key = tuple(names)
        if key not in self._common:
            first, *others = map(self._parts, key)
            for other in others:
                first = frozenset(
                    [name for name in first if self._is_within(name, other)]
                    + [name for name in other if self._is_within(name, first)]
                )
            self._common[key] = first
        return self._common[key]

    def fit(self, names: Iterable[str], wanted: str) -> bool:
        parts = self._parts(wanted)
        return all(self._is_within(name, parts) for name in names)


class TypeBuilder:
    def __init__(self, source: Source, problems: list[Problem], quiet: bool) -> None:
        self.source = source
        self.problems = problems
        # Whether to keep silent about unknown names, as their declarations may be missing.
        self.quiet = quiet
        self.declared: dict[str, tuple[tree.TypeDeclaration, int, Scope]] = {}
        self.by_name: dict[str, Type] = dict(PRIMITIVES)

    def _report(self, fault: Fault, base: int) -> None:
        self.problems.append(self.source.problem(fault, base))

    def declare(self, node: tree.TypeDeclaration, base: int, scope: Scope) -> None:
        name = scope.prefix + scope.arguments.get(node.name.text, node.name.text)
        if name in self.by_name:
            message = f"the type {name} is already declared"
            self._report(Fault(DUPLICATE, node.name.start, node.name.end, message), base)
        else:
            self.declared[name] = (node, base, scope)
            self.by_name[name] = Type(name, "record") if node.branches else UNKNOWN

    def allow(self, names: Iterable[str]) -> None:
        """Take note of types whose declarations have syntax errors."""
        for name in names:
            self.by_name.setdefault(name, UNKNOWN)

    def find(self, name: Token, base: int, scope: Scope) -> str | None:
        found = scope.find_type(name.text, self.by_name)
        if found is None and not self.quiet:
            meant = name._replace(text=scope.arguments.get(name.text, name.text))
            known = scope.visible(self.by_name) if len(self.problems) < MOST_SUGGESTIONS else {}
            fault = unknown(UNKNOWN_TYPE, "type", meant, known)
            fault.fix = fault.fix if meant == name else None
            self._report(fault, base)
        return found

    def column_types(
        self, columns: tuple[tree.Column, ...], base: int, scope: Scope
    ) -> tuple[Type, ...]:
        if len({column.name.text for column in columns}) < len(columns):
            seen = set()
            for name, _, _ in columns:
                if name.text in seen:
                    message = f"there is already a column named {name.text}"
                    self._report(Fault(DUPLICATE, name.start, name.end, message), base)
                seen.add(name.text)
        by_name = self.by_name
        if scope is TOP and None not in (found := [by_name.get(c.type.text) for c in columns]):
            return tuple(filter(None, found))
        return tuple([by_name.get(self.find(c.type, base, scope) or "", UNKNOWN) for c in columns])

    def finish(self) -> Types:
        layouts: dict[str, dict[str | None, tuple[Type, ...]]] = {}
        types = Types(self.by_name, layouts)
        members = {
            name: [self.find(member, base, scope) for member in node.members]
            for name, (node, base, scope) in self.declared.items()
            if node.members
        }
        for name in self._in_order(members):
            self._derive(name, members[name], types)
        for name, (node, base, scope) in self.declared.items():
            for branch, fields in node.branches:
                key = None
                if branch is not None:
                    key = scope.prefix + scope.arguments.get(branch.text, branch.text)
                    if key in types.branches:
                        message = f"the branch {key} is already declared"
                        self._report(Fault(DUPLICATE, branch.start, branch.end, message), base)
                    types.branches[key] = name
                else:
                    types.field_names[name] = tuple(field.name.text for field in fields)
                layouts.setdefault(name, {})[key] = self.column_types(fields, base, scope)
        return types

    def _in_order(self, members: Mapping[str, list[str | None]]) -> list[str]:
        """Each type after those that it is made of. Types in a cycle are reported instead."""
        graph = {name: [m for m in parts if m in members and m] for name, parts in members.items()}
        ordered = []
        for group in strongly_connected(graph):
            if len(group) == 1 and group[0] not in graph[group[0]]:
                ordered.append(group[0])
            else:
                self._refuse(group[0], f"the type {group[0]} is defined in terms of itself")
        return ordered

    def _refuse(self, name: str, message: str) -> None:
        node, base, _ = self.declared[name]
        self._report(Fault(BAD_DECLARATION, node.name.start, node.name.end, message), base)

    def _derive(self, name: str, members: list[str | None], types: Types) -> None:
        known = [member for member in members if member and self.by_name[member] is not UNKNOWN]
        if len(known) < len(members):
            return
        kinds = sorted({self.by_name[member].kind for member in known})
        if len(kinds) > 1:
            self._refuse(name, f"the union {name} mixes {' and '.join(kinds)} types")
        elif kinds == ["record"] and len({self.by_name[member] for member in known}) > 1:
            self._refuse(name, f"the union {name} has record types; use a data type with branches")
        elif kinds == ["record"]:
            self.by_name[name] = self.by_name[known[0]]
        else:
            self.by_name[name], types.made_of[name] = Type(name, kinds[0]), tuple(known)
            if self.declared[name][0].subtype:
                types.bases[name] = known[0]
            else:
                parts = (types.members.get(member, (member,)) for member in known)
                types.members[name] = frozenset().union(*parts)
