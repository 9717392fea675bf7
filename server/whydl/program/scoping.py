"""Which variables of an aggregate are its own, by Soufflé's rules.

A variable that the enclosing body binds is given to the aggregate, unless the aggregate's target
uses it, which shadows it. One that the enclosing rule uses but does not bind is a witness, which
the aggregate binds. Any other is local, and gets a prime if its name is taken.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from whydl.problems.language import UNSUPPORTED
from whydl.program.alternatives import Literal, alternatives
from whydl.syntax import tree
from whydl.syntax.tree import Fault


class Binding(NamedTuple):
    """`names` maps each name that is written in the aggregate to its unique name."""

    body: list[Literal]
    names: Mapping[str, str]
    outer: list[str]
    witnesses: list[str]


def _names(parts: Iterable[tree.Part], into_aggregates: bool) -> dict[str, None]:
    found = tree.walk(*parts, into_aggregates=into_aggregates)
    return {part.name: None for part in found if type(part) is tree.Variable and part.name != "_"}


def _pattern(term: tree.Term) -> Iterable[str]:
    """The variables that get a value when the term is matched against one."""
    pending = [term]
    while pending:
        part = pending.pop()
        if isinstance(part, tree.Variable):
            yield part.name
        elif isinstance(part, tree.Record):
            pending += part.arguments


def _grounded(
    body: Sequence[Literal], given: Iterable[str], without: tree.Aggregate | None = None
) -> set[str]:
    """The variables that a body binds, if each of its aggregates but `without` has a value."""
    bound = set(given)
    flows = []
    for literal in body:
        if isinstance(literal, tree.Atom):
            bound.update(name for term in literal.arguments for name in _pattern(term))
        elif isinstance(literal, tree.Comparison) and literal.operator == "=":
            for known, other in ((literal.left, literal.right), (literal.right, literal.left)):
                if not any(part is without for part in tree.walk(known, into_aggregates=False)):
                    flows.append((_names([known], False), list(_pattern(other))))
    size = -1
    while size < len(bound):
        size = len(bound)
        for needed, gained in flows:
            if bound.issuperset(needed):
                bound.update(gained)
    return bound


class Scopes:
    """`bindings` has the binding of each aggregate of a rule, by the `id` of its node."""

    def __init__(self, results: Sequence[tree.Term], body: Sequence[Literal]) -> None:
        self.bindings: dict[int, Binding] = {}
        self._written = set(_names([*results, *body], True))
        self._taken = set(_names([*results, *body], False))
        self._level(results, body, {name: name for name in self._taken}, (), ())

    def _fresh(self, name: str) -> str:
        unique = name
        while unique in self._taken or (unique != name and unique in self._written):
            unique += "'"
        self._taken.add(unique)
        return unique

    def _level(
        self,
        results: Sequence[tree.Term],
        body: Sequence[Literal],
        names: Mapping[str, str],
        given: Collection[str],
        wanted: Collection[str],
    ) -> None:
        """Bind a body's aggregates. The level above gives it `given` and needs `wanted`."""
        parts = tree.walk(*body, *results, into_aggregates=False)
        aggregates = [part for part in parts if isinstance(part, tree.Aggregate)]
        if not aggregates:
            return
        unbound = {*_names([*body, *results], False), *wanted} - _grounded(body, given)
        bodies = [_conjunction(aggregate) for aggregate in aggregates]
        offered = [
            _offers(inner) & unbound if aggregate.function in ("min", "max") else set()
            for aggregate, inner in zip(aggregates, bodies, strict=True)
        ]
        witnessed = set().union(*offered)
        for aggregate, inner, offers in zip(aggregates, bodies, offered, strict=True):
            bound = _grounded(body, [*given, *witnessed], aggregate)
            targets = [] if aggregate.target is None else [aggregate.target]
            own = _grounded(inner, ())
            shadowed = _names(targets, False).keys() & _grounded(
                inner, bound - _names(targets, False).keys()
            )
            direct = _names([*targets, *inner], False)
            binding = Binding(inner, inner_names := {}, [], [])
            for name in _names([aggregate], True):
                if name in offers:
                    binding.witnesses.append(name)
                elif (name in bound and name not in shadowed) or (name in unbound and name not in shadowed and name not in own):
                    binding.outer.append(name)
                else:
                    if name in direct:
                        inner_names[name] = self._fresh(name)
                    continue
                inner_names[name] = names[name]
            self.bindings[id(aggregate)] = binding
            self._level(targets, inner, inner_names, binding.outer, binding.witnesses)


def _conjunction(aggregate: tree.Aggregate) -> list[Literal]:
    body, *others = alternatives(aggregate.body)
    if others:
        message = "a disjunction inside an aggregate is not supported, as in Soufflé"
        raise Fault(UNSUPPORTED, aggregate.body.start, aggregate.body.end, message)
    return body


def _offers(body: Sequence[Literal]) -> set[str]:
    """The variables that a body can bind, itself or through the witnesses of its aggregates."""
    written = _names(body, True)
    atoms = [part for part in tree.walk(*body) if isinstance(part, tree.Atom)]
    equalities = [part for part in body if isinstance(part, tree.Comparison)]
    negated = {id(part.formula) for part in tree.walk(*body) if isinstance(part, tree.Not)}
    positive = [atom for atom in atoms if id(atom) not in negated]
    unassigned = written.keys() - {
        name
        for part in equalities
        if part.operator == "="
        for side in (part.left, part.right)
        for name in _pattern(side)
    }
    computed = _grounded([*positive, *equalities], unassigned) - unassigned
    return _grounded([*positive, *equalities], ()) | computed
