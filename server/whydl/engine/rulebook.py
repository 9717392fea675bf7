"""What the rules alone say: which relation depends on which, and how."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from whydl.base.graphs import reachable
from whydl.problems import Span
from whydl.program.ir import visit
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Program,
    Query,
    Range,
    Record,
    Relation,
    Rule,
    Type,
)
from whydl.program.ir.dependencies import atoms, judged
from whydl.program.ir.totality import may_fail
from whydl.program.transform.counters import with_counters

if TYPE_CHECKING:
    from whydl.program.transform.unchecked import Relaxed


class Rulebook:
    """The relations, rules and strata that are evaluated.

    Beside the program's own it has the relations of `autoinc` draws, and one for each question of
    several literals that has been asked. Rules are numbered by their place in `rules`.
    """

    def __init__(
        self, program: Program, stored: Collection[str] = (), relaxed: Mapping[int, "Relaxed"] = {}
    ) -> None:
        """Over a finished run, some relations are `stored`, and some of their rules `relaxed`."""
        self._written = program.rules
        self.relaxed = relaxed
        if relaxed:
            rules = (relaxed[n].rule if n in relaxed else r for n, r in enumerate(program.rules))
            program = program._replace(rules=tuple(rules))
        self.program, self.draws = with_counters(program)
        self.relations = dict(self.program.relations)
        self.names = list(self.relations)
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self.kinds = {name: relation.kinds for name, relation in self.relations.items()}
        # The `eqrel`s that are kept as classes. One with a choice domain may refuse some pairs.
        self.equivalences = {n for n, r in self.relations.items() if r.eqrel and not r.choices}
        self.equivalences.difference_update(stored)
        self._eqrels = {name for name, relation in self.relations.items() if relation.eqrel}
        self.rules = list(self.program.rules)
        self.rules_of: defaultdict[str, list[int]] = defaultdict(list)
        for number, rule in enumerate(self.rules):
            self.rules_of[rule.head.relation].append(number)
        self.subsumptions_of: dict[str, list[Rule]] = {}
        for rule in program.subsumptions:
            self.subsumptions_of.setdefault(rule.head.relation, []).append(rule)
        self.strata = list(self.program.strata)
        self.stratum_number = {name: at for at, names in enumerate(self.strata) for name in names}
        # Each relation of draws goes on counting where the one before it stopped.
        self._drawn_after = dict(zip(self.draws[1:], self.draws, strict=False))
        self._query_names: dict[object, str] = {}
        self._query_rules: dict[str, Rule] = {}
        self._order_dependent = {
            name
            for stratum in self.strata
            if depends_on_order(program, stratum)
            for name in stratum
        }

    def rules_for(self, relation: str) -> list[Rule]:
        return [self.rules[number] for number in self.rules_of[relation]]

    def is_partial(self, number: int) -> bool:
        return number in self.relaxed and self.relaxed[number].is_partial

    def proving(self, relation: str) -> list[int]:
        """The numbers of the relation's rules whose instances can stand in a proof."""
        return [number for number in self.rules_of[relation] if not self.is_partial(number)]

    def as_written(self, number: int) -> Rule:
        """A rule with its `autoinc()` and its unchecked literals back in place."""
        return self._written[number] if number < len(self._written) else self.rules[number]

    def aggregates_of(self, number: int) -> list[Aggregate]:
        body = self.rules[number].body
        return [each for each in body if isinstance(each, Aggregate) and not self.is_draw(each)]

    def stratum(self, relation: str) -> tuple[str, ...]:
        return self.strata[self.stratum_number[relation]]

    def children(self, relation: str) -> Iterator[str]:
        """The relations of the positive atoms in this relation's rules."""
        return (atom.relation for rule in self.rules_for(relation) for atom in atoms(rule))

    def reads(self, relation: str) -> Iterator[str]:
        """The relations that this one depends on directly, in any way."""
        yield from self.children(relation)
        for rule in self.rules_for(relation):
            yield from judged(rule)
        for rule in self.subsumptions_of.get(relation, ()):
            yield from (atom.relation for atom, _ in visit.atoms(rule.body))
        if relation in self._drawn_after:
            yield self._drawn_after[relation]

    def is_order_dependent(self, relation: str) -> bool:
        """Whether a fact of this relation can be derivable, and yet not hold."""
        return relation in self._order_dependent

    def has_own_rounds(self, relation: str) -> bool:
        """Whether demand must leave its stratum's rules as they are."""
        return relation in self._order_dependent or relation in self._eqrels

    def conditioning(self, relation: str) -> set[str]:
        """The relations in which one fact more can take a fact of this one away.

        They reach it through a negation, an aggregate or an order-dependent stratum.
        """
        cone = reachable([relation], self.children)
        roots = [other for name in cone for rule in self.rules_for(name) for other in judged(rule)]
        return set(reachable([*roots, *filter(self.is_order_dependent, cone)], self.reads))

    def is_monotone(self, relation: str, changed: Iterable[str]) -> bool:
        """Whether adding facts to the `changed` relations can only add facts to this one."""
        return self.conditioning(relation).isdisjoint(changed)

    def can_falsify(self, relation: str, removable: set[str]) -> bool:
        """Whether removing facts can end a proof that does not use them.

        That takes an order-dependent stratum or an aggregate over them, or a negation of what
        their removal can add.
        """
        for name in reachable([relation], self.children):
            judged_whole = [name] if self.is_order_dependent(name) else []
            for atom, within in (p for r in self.rules_for(name) for p in visit.atoms(r.body)):
                if isinstance(within, Aggregate):
                    judged_whole.append(atom.relation)
                elif within and not self.is_monotone(atom.relation, removable):
                    return True
            if removable.intersection(reachable(judged_whole, self.reads)):
                return True
        return False

    def affected(self, changed: Iterable[str], fixed: Collection[str] = ()) -> set[str]:
        """The relations, and all that depend on them but for the `fixed` and by way of those."""
        found = set(changed).difference(fixed)
        for names in self.strata:
            if any(name in found or not found.isdisjoint(self.reads(name)) for name in names):
                found.update(name for name in names if name not in fixed)
        return found

    def at_risk(self, added: Collection[str], removed: Collection[str]) -> list[str]:
        """The relations whose evaluation may fail, or never end, after such a change of facts."""
        if not self._fragile:
            return []
        grown, shrunk = self.affected(added), self.affected(removed)
        return [
            name
            for name in self._fragile
            if name in grown or (name in shrunk and not self.is_monotone(name, removed))
        ]

    @cached_property
    def _fragile(self) -> list[str]:
        """The relations with a functor that may have no value, or that makes values recursively."""
        found = []
        for rule in (*self.program.rules, *self.program.subsumptions):
            literals = [rule.head, *rule.body]
            calls = list(visit.calls(literals))
            terms = visit.subterms(term for each in literals for term in visit.terms_of(each))
            has_range = any(isinstance(literal, Range) for literal in literals)
            makes_values = calls or has_range or any(isinstance(term, Record) for term in terms)
            is_recursive = any(a.relation in self.stratum(rule.head.relation) for a in atoms(rule))
            is_fatal = self.program.dialect.undefined_is_fatal and any(map(may_fail, calls))
            if is_fatal or (is_recursive and makes_values):
                found.append(rule.head.relation)
        return sorted(set(found), key=lambda name: (self.stratum_number[name], name))

    def is_draw(self, literal: BodyLiteral) -> bool:
        """Whether this is the lookup that stands for an `autoinc()`."""
        inner = literal.body[0] if isinstance(literal, Aggregate) and literal.body else None
        return isinstance(inner, Atom) and inner.relation in self.draws

    def definition(self, relation: str) -> object:
        """Equal for two versions of a relation that derive the same facts from the same facts."""
        declared = self.relations[relation]
        rules = self.rules_for(relation), self.subsumptions_of.get(relation, ())
        meanings = [[meaning(rule[:2]) for rule in each] for each in rules]
        drawn_after = self._drawn_after.get(relation)
        qualifiers = declared.eqrel, declared.limit, declared.choices
        return self.kinds[relation], qualifiers, drawn_after, meanings

    def atom_of(self, query: Query) -> Atom:
        """The atom whose matches are the query's answers, defining its relation if need be."""
        if query.rule is None:
            return query.atom
        key = meaning(query.rule[:2])
        if key not in self._query_names:
            name = self._query_names[key] = f"?{len(self._query_names)}"
            rule = query.rule._replace(head=query.atom._replace(relation=name), origin="query")
            types = tuple(Type(term.kind, term.kind) for term in query.atom.arguments)
            self.relations[name] = Relation(name, ("",) * len(types), types, query.span)
            self.numbers[name] = len(self.names)
            self.names.append(name)
            self.kinds[name] = self.relations[name].kinds
            self.rules_of[name].append(len(self.rules))
            self.rules.append(rule)
            self._query_rules[name] = rule
            self.stratum_number[name] = len(self.strata)
            self.strata.append((name,))
        return query.atom._replace(relation=self._query_names[key])

    def query_rule(self, relation: str) -> Rule | None:
        """The question that this relation was made for, if it was."""
        return self._query_rules.get(relation)


def depends_on_order(program: Program, stratum: Collection[str]) -> bool:
    """Whether it has a choice domain, a subsumption, or a `.limitsize` that can end a recursion."""
    relations = [program.relations[name] for name in stratum if name in program.relations]
    if any(relation.choices for relation in relations):
        return True
    if any(rule.head.relation in stratum for rule in program.subsumptions):
        return True
    return any(relation.limit is not None for relation in relations) and any(
        atom.relation in stratum
        for rule in program.rules
        if rule.head.relation in stratum
        for atom in atoms(rule)
    )


def meaning(part: object) -> object:
    """A piece of a program without its spans, so that moving it in the file changes nothing."""
    if isinstance(part, Span):
        return None
    if isinstance(part, float):
        return repr(part)  # 0.0 and -0.0 are equal, but are different values.
    return (type(part), *map(meaning, part)) if isinstance(part, tuple) else part
