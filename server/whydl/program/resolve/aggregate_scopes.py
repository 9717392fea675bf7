"""Which variables of an aggregate are its own.

In Soufflé, a variable that the enclosing body binds is given to the aggregate, unless the
aggregate's target uses it, which shadows it. One that the enclosing rule uses but does not bind is
a witness, which the aggregate binds. Any other is local, and gets a prime if its name is taken.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from whydl.base.graphs import propagate
from whydl.problems.language import PROGRAM_LIMIT, SHADOWED_WITNESS, UNSUPPORTED, WITNESS_GROUPS
from whydl.program.resolve.disjunctions import Literal, alternatives
from whydl.syntax import limits, tree
from whydl.syntax.tree import Fault


class Binding(NamedTuple):
    """`names` maps each name that is written in the aggregate to its unique name."""

    body: list[Literal]
    names: Mapping[str, str]
    outer: list[str]
    witnesses: list[str]


def _names(parts: Iterable[tree.Part], into_aggregates: bool) -> dict[str, None]:
    found = tree.walk(*parts, into_aggregates=into_aggregates)
    return {
        part.name: None for part in found if type(part) is tree.VariableSyntax and part.name != "_"
    }


def _pattern(term: tree.Term) -> Iterable[str]:
    """The variables that get a value when the term is matched against one."""
    pending = [term]
    while pending:
        part = pending.pop()
        if isinstance(part, tree.VariableSyntax):
            yield part.name
        elif isinstance(part, tree.RecordSyntax):
            pending += part.arguments


def _grounded(
    body: Sequence[Literal], given: Iterable[str], without: tree.AggregateSyntax | None = None
) -> set[str]:
    """The variables that a body binds, if each of its aggregates but `without` has a value."""
    bound = set(given)
    flows = []
    for literal in body:
        if isinstance(literal, tree.AtomSyntax):
            bound.update(name for term in literal.arguments for name in _pattern(term))
        elif isinstance(literal, tree.ComparisonSyntax) and literal.operator == "=":
            for known, other in ((literal.left, literal.right), (literal.right, literal.left)):
                if not any(part is without for part in tree.walk(known, into_aggregates=False)):
                    flows.append((set(_names([known], False)), list(_pattern(other))))
    return propagate(list(bound), flows)


class _UniqueNames:
    """Names for the local variables of one rule's aggregates."""

    def __init__(self, parts: Sequence[tree.Part]) -> None:
        self._outside = _names(parts, False)
        self._written = set(_names(parts, True))
        self._taken = set(self._outside)

    def _fresh(self, name: str) -> str:
        unique = name
        while unique in self._taken or (unique != name and unique in self._written):
            unique += "'"
        self._taken.add(unique)
        return unique


class SetScopes(_UniqueNames):
    """As in clingo, an aggregate is given the variables that its rule has outside aggregates."""

    def names(self, aggregate: tree.AggregateSyntax) -> tuple[dict[str, str], list[str]]:
        """The unique name of each of the aggregate's variables, and those that it is given."""
        names = _names([aggregate], True)
        outer = [name for name in names if name in self._outside]
        return {name: name if name in outer else self._fresh(name) for name in names}, outer


class Scopes(_UniqueNames):
    """`bindings` has the binding of each aggregate of a rule, by the `id` of its node.

    Making this may add literals to `body`.
    """

    def __init__(self, results: Sequence[tree.Term], body: list[Literal]) -> None:
        super().__init__([*results, *body])
        self.bindings: dict[int, Binding] = {}
        self.faults: list[Fault] = []
        self._witnesses: set[str] = set()
        self._level(results, body, {name: name for name in self._taken}, ())

    def _level(
        self,
        results: Sequence[tree.Term],
        body: list[Literal],
        names: Mapping[str, str],
        given: Collection[str],
    ) -> None:
        """Bind the aggregates of a body, to which the level above gives `given`."""
        aggregates = _aggregates([*body, *results])
        if not aggregates:
            return
        if len(self.bindings) + len(aggregates) > limits.AGGREGATES_PER_RULE:
            message = f"a rule may have {limits.AGGREGATES_PER_RULE} aggregates, which is the limit"
            raise Fault(PROGRAM_LIMIT, aggregates[0].start, aggregates[0].end, message)
        unbound = _names([*body, *results], False).keys() - _grounded(body, given)
        offered = [_offers(aggregate) & unbound for aggregate in aggregates]
        # The witness of a nested aggregate gets its values from a copy of that on this level.
        copied: set[str] = set()
        missing = unbound.difference(*offered)
        for nested in tree.walk(*aggregates) if missing else ():
            if isinstance(nested, tree.AggregateSyntax) and (offers := _offers(nested) & missing):
                aggregates.append(_copy_into(body, nested))
                offered.append(offers)
                copied |= offers
        available = set(given).union(*offered)
        self._witnesses.update(*offered)
        for aggregate, offers in zip(aggregates, offered, strict=True):
            inner = _conjunction(aggregate)
            targets = [] if aggregate.target is None else [aggregate.target]
            bound = _grounded(body, available, aggregate)
            in_target = _names(targets, False).keys()
            shadowed = in_target & _grounded(inner, bound - in_target)
            for name in sorted(shadowed & self._witnesses - offers):
                message = (
                    f"the {name} of this aggregate is its own, and not the witness of that name; "
                    "Soufflé may confuse the two and give other rows, so rename one"
                )
                self.faults.append(Fault(SHADOWED_WITNESS, aggregate.start, aggregate.end, message))
            # What neither level binds is left to the callers of an inline relation, or is unsafe.
            outer = (bound | (unbound - _grounded(inner, bound))) - shadowed - offers - copied
            own = self._own_names(aggregate, inner, names, outer | offers)
            given_to = [name for name in own if name in outer]
            binding = Binding(inner, own, given_to, [name for name in own if name in offers])
            if offers:
                binding = self._grouped(aggregate, binding, body)
            self.bindings[id(aggregate)] = binding
            self._level(targets, inner, binding.names, binding.outer)

    def _own_names(
        self,
        aggregate: tree.AggregateSyntax,
        inner: list[Literal],
        names: Mapping[str, str],
        shared: Collection[str],
    ) -> dict[str, str]:
        direct = _names([*filter(None, [aggregate.target]), *inner], False)
        return {
            name: names[name] if name in shared else self._fresh(name)
            for name in _names([aggregate], True)
            if name in shared or name in direct
        }

    def _grouped(
        self, aggregate: tree.AggregateSyntax, binding: Binding, body: list[Literal]
    ) -> Binding:
        """Follow Soufflé, which finds witnesses by copying the aggregate's body into the rule.

        The copy binds the aggregate's other variables, so there is one result for each of their
        values. Here an aggregate in which all matches tie plays the part of the copy.
        """
        target = (
            aggregate.target.name if isinstance(aggregate.target, tree.VariableSyntax) else None
        )
        # In the copy the target is fixed, so a variable computed from it is not grouped by.
        others = [part for part in binding.body if target not in _names([part], False)]
        atoms = [part for part in binding.body if isinstance(part, tree.AtomSyntax)]
        derived = binding.names.keys() - _grounded([*others, *atoms], binding.outer)
        loose = [name for name in binding.witnesses if name == target]
        shared = {*binding.outer, *binding.witnesses, target}
        shared.update(derived if target and not loose else ())
        groups = [name for name in binding.names if name not in shared]
        if not groups and not loose:
            return binding
        copy = _copy_into(body, aggregate._replace(target=tree.Number("0", *aggregate[3:5])))
        inner = _conjunction(copy)
        names = self._own_names(copy, inner, binding.names, [*binding.outer, *groups, *loose])
        outer = [name for name in binding.outer if name in names]
        witnesses = [name for name in [*groups, *loose] if name in names]
        self.bindings[id(copy)] = Binding(inner, names, outer, witnesses)
        self._level([], inner, names, outer)
        effect = (
            f"{aggregate.function} is taken separately for each {', '.join(groups)}"
            if groups
            else f"{target} takes all of its values, and not only the best"
        )
        message = (
            f"as in Soufflé, because {binding.witnesses[0]} is used outside this aggregate, "
            f"{effect}; if that is not meant, give the body a relation of its own"
        )
        self.faults.append(Fault(WITNESS_GROUPS, aggregate.start, aggregate.end, message))
        return Binding(
            binding.body,
            {**binding.names, **{name: self._fresh(name) for name in loose}},
            [*binding.outer, *groups],
            [name for name in binding.witnesses if name != target],
        )


def _copy_into(body: list[Literal], aggregate: tree.AggregateSyntax) -> tree.AggregateSyntax:
    """Add `_ = aggregate` to a body, with nodes of its own, as they are known by their `id`."""
    from copy import deepcopy

    copy = deepcopy(aggregate)
    anything = tree.VariableSyntax("_", copy.start, copy.start)
    body.append(tree.ComparisonSyntax("=", anything, copy, copy.start, copy.end))
    return copy


def _aggregates(parts: Iterable[tree.Part]) -> list[tree.AggregateSyntax]:
    found = tree.walk(*parts, into_aggregates=False)
    return [part for part in found if isinstance(part, tree.AggregateSyntax)]


def _conjunction(aggregate: tree.AggregateSyntax) -> list[Literal]:
    body, *others = alternatives(aggregate.body)
    if others:
        message = "a disjunction inside an aggregate is not supported, as in Soufflé"
        raise Fault(UNSUPPORTED, aggregate.body.start, aggregate.body.end, message)
    return body


def _offers(aggregate: tree.AggregateSyntax) -> set[str]:
    """The variables that could be an aggregate's witnesses."""
    if aggregate.function not in ("min", "max"):
        return set()
    body = _conjunction(aggregate)
    assigned = {
        name
        for literal in body
        if isinstance(literal, tree.ComparisonSyntax) and literal.operator == "="
        for side in (literal.left, literal.right)
        for name in _pattern(side)
    }
    # Whatever nothing in the body can bind may come from outside.
    others = _names(body, False).keys() - assigned - _grounded(body, ())
    return _grounded(body, others) - others
