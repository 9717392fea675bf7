"""From the rules of some relations to the fixpoint that evaluates them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from whydl.base.interning import Interner
from whydl.engine.fixpoint.forward_rules import ForwardRule
from whydl.engine.fixpoint.seminaive import Fixpoint
from whydl.engine.rulebook import Rulebook
from whydl.engine.storage.table import Table
from whydl.program.ir.core import Atom, Rule
from whydl.program.ir.dependencies import atoms
from whydl.program.transform.independent_parts import growing_parts, with_helpers
from whydl.program.transform.unchecked import guarded

if TYPE_CHECKING:
    from whydl.engine.fixpoint.gates import Gate
    from whydl.program.transform.demand import Magic


def history_of(relation: str) -> str:
    """The name of the table that also has the relation's subsumed facts."""
    return f"history of {relation}"


def _demanded_of(relation: str) -> str:
    return f"demanded of {relation}"


def _guarded(rule: Rule, tables: Collection[str]) -> Rule:
    name = _demanded_of(rule.head.relation)
    return guarded(rule, name) if name in tables else rule


class Compiler:
    """Compiles each rule once, for an evaluation and for all that are made from it."""

    def __init__(self, rulebook: Rulebook, interner: Interner) -> None:
        self._rulebook = rulebook
        self._interner = interner
        self._compiled: dict[object, ForwardRule] = {}
        self._has_helpers: dict[tuple[str, ...], bool] = {}

    def stratum(
        self, growing: dict[str, Table], first_round: int, below: Mapping[str, Table]
    ) -> Fixpoint:
        """The program's own evaluation of a stratum, from its input tables."""
        relations = [self._rulebook.relations[name] for name in growing]
        limits = {one.name: one.limit for one in relations if one.limit is not None}
        gates = {n: gate for n in growing if (gate := self._gate(n, growing[n], below))}
        return self._fixpoint(
            self._rules(growing), growing, first_round, limits=limits, gates=gates
        )

    def demanded(
        self, stage: Collection[str], growing: dict[str, Table], first_round: int, magic: "Magic"
    ) -> Fixpoint:
        """The rules of several strata as one, since demand runs against the order of strata."""
        if any(map(self._rulebook.has_own_rounds, stage)):
            return self.stratum(growing, first_round, {})
        growing |= {name: Table(arity) for name, arity in magic.demands.items() if name in stage}
        rules = [rule for rule in magic.rules if rule.head.relation in growing]
        return self._fixpoint(rules, growing, first_round)

    def frozen(
        self,
        growing: dict[str, Table],
        first_round: int,
        mode: str,
        standing: Mapping[str, Table],
        derived: Mapping[str, Table],
        in_part: Collection[str],
    ) -> Fixpoint:
        """Several strata as one, with each choice, limit and subsumption as it fell out before.

        `mode` is a `ConditionMode`. `standing` and `derived` are that earlier model, which has the
        relations `in_part` only as far as they were demanded or stored. One with subsumed facts
        gets two tables: its own stratum reads that with all its facts, and later strata the other.
        """
        rulebook = self._rulebook
        ordered = [name for name in growing if rulebook.is_order_dependent(name) or name in in_part]
        within = {name: standing[name] for name in ordered}
        rules = self._rules(growing)
        # The whole of such a relation may be too large even to go through, or have no bounds.
        unbounded = {each.rule.head.relation for each in rulebook.relaxed.values()}
        for name in (n for n in ordered if n in in_part):
            if rulebook.relations[name].on_demand or name in unbounded:
                table = standing[name]
                growing[_demanded_of(name)] = Table(table.arity, table.columns(), table.size)
        rules = [_guarded(rule, growing) for rule in rules]
        subsumed = {name for name in ordered if standing[name] is not derived[name]}
        for name in subsumed:
            inputs = growing[history_of(name)] = growing[name]
            within[history_of(name)] = derived[name]
            (stands,) = (standing[name].locate(inputs.columns(), inputs.size) >= 0).nonzero()
            growing[name] = Table(inputs.arity, inputs.take(stands), len(stands))
        if subsumed:
            rules = [new for rule in rules for new in self._over_histories(rule, subsumed)]
        if mode == "frozen, by depth":
            return Fixpoint(self._forward(rules, growing), growing, first_round, within=within)
        # The one link that would stand for many might not be `within` the earlier model.
        all_links = mode == "frozen, all links" or any(map(rulebook.is_order_dependent, growing))
        return self._fixpoint(rules, growing, first_round, within=within, with_all_links=all_links)

    def has_helpers(self, relations: tuple[str, ...]) -> bool:
        """Whether, evaluated as one, they have a helper for an independent part of some rule."""
        if relations not in self._has_helpers:
            growing = set(relations)
            parts = (growing_parts(rule, growing) for rule in self._rules(relations))
            self._has_helpers[relations] = any(parts)
        return self._has_helpers[relations]

    def _over_histories(self, rule: Rule, subsumed: set[str]) -> list[Rule]:
        stratum = self._rulebook.stratum(rule.head.relation)

        def renamed(atom: Atom) -> Atom:
            has_history = atom.relation in subsumed and atom.relation in stratum
            return atom._replace(relation=history_of(atom.relation)) if has_history else atom

        body = tuple(renamed(each) if isinstance(each, Atom) else each for each in rule.body)
        heads = dict.fromkeys([rule.head, renamed(rule.head)])
        return [rule._replace(head=head, body=body) for head in heads]

    def _rules(self, relations: Iterable[str]) -> list[Rule]:
        numbers = sorted(number for name in relations for number in self._rulebook.proving(name))
        return [self._rulebook.rules[number] for number in numbers]

    def _fixpoint(
        self,
        rules: Sequence[Rule],
        growing: dict[str, Table],
        first_round: int,
        *,
        limits: Mapping[str, int] = {},
        gates: Mapping[str, "Gate"] = {},
        within: Mapping[str, Table] = {},
        with_all_links: bool = False,
    ) -> Fixpoint:
        """An `eqrel` keeps only enough links to make its classes, unless `with_all_links`."""
        equivalences = self._rulebook.equivalences
        if not (limits or gates):
            rules, helpers = with_helpers(rules, growing)
            growing |= {name: Table(0) for name in helpers}
        if not equivalences:
            forward = self._forward(rules, growing)
            return Fixpoint(
                forward, growing, first_round, limits=limits, gates=gates, within=within
            )
        from whydl.engine.equivalence.fixpoint import ClassFixpoint, gate_for
        from whydl.program.transform.through_classes import Rewriter, members_of

        rewriter, own = Rewriter(equivalences), [name for name in growing if name in equivalences]
        for rule in rules:
            if rule.origin != "eqrel" or rule.head.relation not in own:
                rewriter.add(rule, may_delay=not (limits or gates), with_all_links=with_all_links)
        growing |= {members_of(name): Table(2) for name in own}
        gates = dict(gates)
        for name, helper in rewriter.helpers.items():
            growing[name] = Table(len(helper.kinds))
            if gate := gate_for(helper, growing[name], self._interner):
                gates[name] = gate
        forward = self._forward(rewriter.rules, growing)
        return ClassFixpoint(
            forward, growing, first_round, own, limits=limits, gates=gates, within=within
        )

    def _forward(self, rules: Iterable[Rule], growing: Collection[str]) -> list[ForwardRule]:
        compiled = []
        for rule in rules:
            key = rule, *(atom.relation in growing for atom in atoms(rule))
            if (forward := self._compiled.get(key)) is None:
                forward = self._compiled[key] = ForwardRule(rule, self._interner, growing)
            compiled.append(forward)
        return compiled

    def _gate(self, name: str, inputs: Table, below: Mapping[str, Table]) -> "Gate | None":
        rulebook, interner = self._rulebook, self._interner
        choices, kinds = rulebook.relations[name].choices, rulebook.kinds[name]
        if not (choices or name in rulebook.subsumptions_of or name in rulebook.draws):
            return None
        from whydl.engine.fixpoint.gates import Choice, Gate, Numbering
        from whydl.engine.fixpoint.subsumption import Subsumption

        rules = rulebook.subsumptions_of.get(name, [])
        if rulebook.equivalences:
            from whydl.program.transform.through_classes import Rewriter

            rules = list(map(Rewriter(rulebook.equivalences).by_members, rules))
        subsumptions = [Subsumption(rule, interner) for rule in rules]
        choice = Choice(choices, kinds, interner) if choices else None
        numbering = None
        if name in rulebook.draws:
            earlier = rulebook.draws[: rulebook.draws.index(name)]
            numbering = Numbering(sum(below[each].size for each in earlier), kinds, interner)
        return Gate(inputs, subsumptions, choice, numbering)
