"""The edits that lead from one version to another, and the old version with only some of them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from whydl.base.budget import Budget
from whydl.engine.evaluation import Evaluation, Ground
from whydl.engine.inspection.contests import (
    Entry,
    contested_relations,
    edited_atoms,
    own_rows,
    unshared_entries,
)
from whydl.engine.inspection.pairing import NEW, OLD, Pairing
from whydl.engine.rulebook import meaning
from whydl.engine.storage.table import Table
from whydl.problems import Problem, Span, WhydlError, errors
from whydl.program.check.order_dependence import check_counters, check_subsumptions
from whydl.program.check.stratification import stratify
from whydl.program.ir.core import Atom, Program, Rule
from whydl.program.ir.visit import calls
from whydl.program.transform.contested_facts import with_contested_facts
from whydl.program.transform.counters import is_autoinc


class InputFact(NamedTuple):
    """`number` and `codes` are its own version's, and `row` is in the codes of the old one."""

    number: int
    codes: Sequence[int]
    row: Ground


class Edit(NamedTuple):
    """A fact, a rule as written with all that it was lowered to, or a relation's qualifiers."""

    # The relations whose facts or definitions it changes.
    relations: frozenset[str]
    removed_facts: tuple[InputFact, ...] = ()
    added_facts: tuple[InputFact, ...] = ()
    removed_rules: tuple[Rule, ...] = ()
    added_rules: tuple[Rule, ...] = ()
    is_subsumption: bool = False
    # Whether its relation takes the new `eqrel`, `choice-domain` and `.limitsize`.
    redeclares: bool = False
    # Whether the program has facts of its relation that may compete for a key, and which one it is.
    is_contested: bool = False
    entry: Entry | None = None

    @property
    def is_of_facts(self) -> bool:
        return not (self.removed_rules or self.added_rules or self.redeclares)

    @property
    def rewrites(self) -> bool:
        """Whether a trial with it has another program."""
        return self.is_contested or not self.is_of_facts


def edits_between(pairing: Pairing, relations: Sequence[str], budget: Budget) -> list[Edit]:
    """The edits of these relations."""
    old, new = pairing.evaluations
    wanted, contested = set(relations), contested_relations(old, new)
    rules = [[r for r in _evaluated_rules(e) if r.head.relation in wanted] for e in (old, new)]
    implied = [_by_head(rule for rule in own if rule.origin == "eqrel") for own in rules]
    edits: list[Edit] = []
    for name in relations:
        budget.check(f"comparing the facts of {name}")
        blank = Edit(frozenset([name]), is_contested=name in contested)
        apart = [own_rows(each, name, budget) if blank.is_contested else () for each in (old, new)]
        removed, added = pairing.differing_inputs(name, apart, budget)
        for at, row in removed:
            edits.append(blank._replace(removed_facts=(InputFact(at, row, (name, tuple(row))),)))
        for at, row in added:
            fact = InputFact(at, row, (name, pairing.in_old_codes(name, row)))
            edits.append(blank._replace(added_facts=(fact,)))
        if blank.is_contested:
            edits += (blank._replace(entry=each) for each in unshared_entries(old, new, name))
        declared = (d for each in (old, new) if (d := each.rulebook.relations.get(name)))
        # With an `.input`, the program's own facts compete by their values and not in their order.
        ways = {
            (d.eqrel, d.choices, d.limit, blank.is_contested and bool(d.inputs)) for d in declared
        }
        if len(ways) == 2:
            before, after = (tuple(own[name]) for own in implied)
            edits.append(blank._replace(removed_rules=before, added_rules=after, redeclares=True))
    facts = {id(atom) for each in (old, new) for atom in each.program.facts}
    edits += _rule_edits(
        [[r for r in own if r.origin != "eqrel" and id(r.head) not in facts] for own in rules],
        {n for each in (old, new) for n, r in each.rulebook.relations.items() if r.choices},
    )
    subsumptions = [
        [rule for rule in each.rulebook.program.subsumptions if rule.head.relation in wanted]
        for each in (old, new)
    ]
    return edits + [edit._replace(is_subsumption=True) for edit in _rule_edits(subsumptions)]


def unevaluated_edits(pairing: Pairing, relations: Collection[str]) -> list[Edit]:
    """The edits of the definitions of given and blocked relations, which no trial can make."""
    programs = [each.program for each in pairing.evaluations]
    written = [
        [*p.rules, *(Rule(atom, (), atom.span) for atom in p.facts if atom.relation in relations)]
        for p in programs
    ]
    edits = list(
        _rule_edits(
            [
                [r for r in own if r.head.relation in relations and r.origin != "eqrel"]
                for own in written
            ]
        )
    )
    subsumptions = [[r for r in p.subsumptions if r.head.relation in relations] for p in programs]
    edits += (edit._replace(is_subsumption=True) for edit in _rule_edits(subsumptions))
    for name in relations:
        declared = (each.relations[name] for each in programs if name in each.relations)
        if len({(d.eqrel, d.choices, d.limit) for d in declared}) == 2:
            edits.append(Edit(frozenset([name]), redeclares=True))
    return edits


def _evaluated_rules(evaluation: Evaluation) -> list[Rule]:
    """The rules of the relations that are neither given nor blocked, with `autoinc()` in place."""
    rulebook = evaluation.rulebook
    numbered = enumerate(rulebook.program.rules)
    return [rulebook.as_written(number) for number, rule in numbered if rule.origin != "autoinc"]


def _by_head(rules: Iterable[Rule]) -> defaultdict[str, list[Rule]]:
    grouped = defaultdict(list)
    for rule in rules:
        grouped[rule.head.relation].append(rule)
    return grouped


def _meaning(rules: Iterable[Rule]) -> frozenset[object]:
    return frozenset(meaning(rule[:2]) for rule in rules)


def _rule_edits(rules: Sequence[Sequence[Rule]], choosing: Collection[str] = ()) -> Iterator[Edit]:
    """A rule that was changed is two edits. So is one that moved, in a `choosing` relation."""
    written: list[list[tuple[object, tuple[Rule, ...]]]] = []
    for own in rules:
        by_span: defaultdict[Span, list[Rule]] = defaultdict(list)
        for rule in own:
            by_span[rule.span].append(rule)
        written.append([(_meaning(group), tuple(group)) for group in by_span.values()])
    rivals = [
        list(
            dict.fromkeys(k for k, group in own if any(r.head.relation in choosing for r in group))
        )
        for own in written
    ]
    moved, matcher = set(rivals[OLD]), SequenceMatcher(None, rivals[OLD], rivals[NEW], False)
    for start, _, size in matcher.get_matching_blocks():
        moved.difference_update(rivals[OLD][start : start + size])
    for side in NEW, OLD:
        in_other = {key for key, _ in written[1 - side]} - moved
        for key, group in written[side]:
            if key not in in_other:
                edit = Edit(frozenset(rule.head.relation for rule in group))
                yield (
                    edit._replace(added_rules=group)
                    if side == NEW
                    else edit._replace(removed_rules=group)
                )


class Rewritten(Evaluation):
    """The old version with some edits of its rules, over its own input and in its own codes.

    A trial must change that input by `added` and `removed`, for the facts that compete for a key.
    Raises `WhydlError` if those edits alone make a program that has no meaning.
    """

    def __init__(self, pairing: Pairing, edits: Collection[Edit], budget: Budget) -> None:
        old, new = pairing.evaluations
        self._old = old
        contested = sorted({name for e in edits if e.is_contested for name in e.relations})
        program = _with_contests(_edited_program(old, new, edits), pairing, contested, edits)
        facts, program = program.facts, program._replace(facts=())
        no_rows = dict.fromkeys(program.relations, ())
        code = {**new._functors.code, **old._functors.code}
        super().__init__(program, no_rows, functors=code, interner=old.interner)
        self._ordinals = old._ordinals
        self.added: list[Ground] = [
            (atom.relation, tuple(self.ground_code(term, budget) for term in atom.arguments))
            for atom in facts
        ]
        self.removed = {old.fact(n, row) for n in contested for row in own_rows(old, n, budget)}
        rulebook, before = self.rulebook, old.rulebook
        edited = {name for edit in edits for name in edit.relations}
        affected = rulebook.affected([*edited, *rulebook.draws])
        # Removing a rule can split a stratum, whose order of evaluation may have mattered.
        affected |= before.affected(edited)
        self._adopt(old, (n for n in program.relations if n in old.tables and n not in affected))

    def _input_table(self, relation: str, budget: Budget) -> Table:
        if self._base is None and relation in self._old.program.relations:
            return self._old._input_table(relation, budget)
        return super()._input_table(relation, budget)


def _with_contests(
    program: Program, pairing: Pairing, relations: Sequence[str], edits: Collection[Edit]
) -> Program:
    """The program with the edited facts of these relations, judged as a cold run would."""
    if not relations:
        return program
    old, new = pairing.evaluations
    stale = {id(atom) for atom in old.program.facts if atom.relation in relations}
    facts: list[Atom] = []
    supplied = []
    for name in relations:
        entries = (edit.entry for edit in edits if edit.entry and name in edit.relations)
        facts += edited_atoms(old, name, entries)
        if name not in (old if name in old.program.relations else new).inputs.sources:
            supplied.append(name)
    rules = tuple(rule for rule in program.rules if id(rule.head) not in stale)
    return with_contested_facts(program._replace(rules=rules, facts=tuple(facts)), supplied)


def _edited_program(old: Evaluation, new: Evaluation, edits: Collection[Edit]) -> Program:
    gone = {id(rule) for edit in edits for rule in edit.removed_rules}
    rules = [rule for rule in _evaluated_rules(old) if id(rule) not in gone]
    subsumptions = [rule for rule in old.rulebook.program.subsumptions if id(rule) not in gone]
    # The old relations keep their places, so their facts keep their numbers.
    relations = {name: old.rulebook.relations[name] for name in old.program.relations}
    fresh = {n: new.rulebook.relations[n] for n in new.program.relations if n not in relations}
    relations |= fresh
    rules += (r for r in _evaluated_rules(new) if r.origin == "eqrel" and r.head.relation in fresh)
    for edit in edits:
        (subsumptions if edit.is_subsumption else rules).extend(edit.added_rules)
        for name in edit.relations if edit.redeclares else ():
            relations[name] = new.rulebook.relations.get(name, relations[name])
    choosing = {name for name, relation in relations.items() if relation.choices}
    added = {id(r) for e in edits for r in e.added_rules if r.head.relation in choosing}
    rules = _in_order(rules, _evaluated_rules(new), added)
    problems: list[Problem] = []
    strata = stratify(relations, rules + subsumptions, problems)
    drawing = (r for r in rules if any(map(is_autoinc, calls([r.head, *r.body]))))
    problems += check_counters(((rule.span, rule) for rule in drawing), strata, ())
    undeletable = {name: "eqrel" for name, relation in relations.items() if relation.eqrel}
    problems += check_subsumptions(subsumptions, relations, undeletable)
    if errors(problems):
        raise WhydlError(*errors(problems))
    before, after = old.program, new.program
    return before._replace(
        relations={name: each._replace(refusals=()) for name, each in relations.items()},
        rules=tuple(rules),
        subsumptions=tuple(subsumptions),
        facts=(),
        strata=strata,
        functors={**after.functors, **before.functors},
        layouts={**after.layouts, **before.layouts},
    )


def _in_order(rules: list[Rule], new: Sequence[Rule], added: Collection[int]) -> list[Rule]:
    """Each added rule, given by its id, goes before the next of its relation in the new version."""
    ordered = [rule for rule in rules if id(rule) not in added]
    for at, rule in reversed(list(enumerate(new))):
        if id(rule) in added:
            name = rule.head.relation
            later = {meaning(each[:2]) for each in new[at + 1 :] if each.head.relation == name}
            own = (pair for pair in enumerate(ordered) if pair[1].head.relation == name)
            place = next((n for n, each in own if meaning(each[:2]) in later), len(ordered))
            ordered.insert(place, rule)
    return ordered
