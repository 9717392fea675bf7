"""The edits that lead from one version to another, and the old version with only some of them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from whydl.base.budget import Budget
from whydl.engine.evaluation import Evaluation, Ground
from whydl.engine.inspection.pairing import NEW, OLD, Pairing
from whydl.engine.rulebook import meaning
from whydl.engine.storage.table import Table
from whydl.problems import Problem, Span, WhydlError, errors
from whydl.program.check.order_dependence import check_counters
from whydl.program.check.stratification import stratify
from whydl.program.ir.core import Program, Rule
from whydl.program.ir.visit import calls
from whydl.program.transform.counters import is_autoinc


class InputFact(NamedTuple):
    """`number` and `codes` are its own version's, and `row` is in the codes of the old one."""

    number: int
    codes: Sequence[int]
    row: Ground


class Edit(NamedTuple):
    """A fact, a rule as written with all that it was lowered to, or a relation's qualifiers.

    Facts of the program that compete for a key are judged in their order, so they are one edit.
    """

    # The relations whose facts or definitions it changes.
    relations: frozenset[str]
    removed_facts: tuple[InputFact, ...] = ()
    added_facts: tuple[InputFact, ...] = ()
    removed_rules: tuple[Rule, ...] = ()
    added_rules: tuple[Rule, ...] = ()
    is_subsumption: bool = False
    # Whether its relation takes the new `eqrel`, `choice-domain` and `.limitsize`.
    redeclares: bool = False

    @property
    def is_of_facts(self) -> bool:
        return not (self.removed_rules or self.added_rules or self.redeclares)


def edits_between(pairing: Pairing, relations: Sequence[str], budget: Budget) -> list[Edit]:
    """The edits of these relations."""
    old, new = pairing.evaluations
    wanted = set(relations)
    rules = [[r for r in _evaluated_rules(e) if r.head.relation in wanted] for e in (old, new)]
    # An `eqrel` and the facts that compete for a key have rules that nobody wrote.
    implied = [_by_head(r for r in own if r.origin == "eqrel" or not r.body) for own in rules]
    with_facts = {atom.relation for each in (old, new) for atom in each.program.facts}
    edits: list[Edit] = []
    for name in relations:
        budget.check(f"comparing the facts of {name}")
        removed, added = pairing.differing_inputs(name, budget)
        own = frozenset([name])
        whole = Edit(
            own,
            tuple(InputFact(at, row, (name, tuple(row))) for at, row in removed),
            tuple(InputFact(at, row, (name, pairing.in_old_codes(name, row))) for at, row in added),
        )
        declared = [d for each in (old, new) if (d := each.rulebook.relations.get(name))]
        before, after = implied[OLD][name], implied[NEW][name]
        qualified = Edit(own, (), (), tuple(before), tuple(after), redeclares=True)
        is_requalified = len(declared) == 2 and (
            len({(each.eqrel, each.choices, each.limit) for each in declared}) == 2
            or _meaning(before) != _meaning(after)
        )
        if name in with_facts and any(each.choices for each in declared):
            if is_requalified or (len(declared) == 1 and (before or after)):
                edits.append(
                    qualified._replace(
                        removed_facts=whole.removed_facts, added_facts=whole.added_facts
                    )
                )
            elif removed or added:
                edits.append(whole)
            continue
        edits += [Edit(own, (fact,)) for fact in whole.removed_facts]
        edits += [Edit(own, (), (fact,)) for fact in whole.added_facts]
        edits += [qualified] if is_requalified else []
    edits += _rule_edits([[r for r in own if r.body and r.origin != "eqrel"] for own in rules])
    subsumptions = [
        [rule for rule in each.rulebook.program.subsumptions if rule.head.relation in wanted]
        for each in (old, new)
    ]
    return edits + [edit._replace(is_subsumption=True) for edit in _rule_edits(subsumptions)]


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


def _rule_edits(rules: Sequence[Sequence[Rule]]) -> Iterator[Edit]:
    """A rule that only moved is no edit, and one that was changed is two."""
    written: list[list[tuple[object, tuple[Rule, ...]]]] = []
    for own in rules:
        by_span: defaultdict[Span, list[Rule]] = defaultdict(list)
        for rule in own:
            by_span[rule.span].append(rule)
        written.append([(_meaning(group), tuple(group)) for group in by_span.values()])
    for side in NEW, OLD:
        in_other = {key for key, _ in written[1 - side]}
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

    Raises `WhydlError` if those edits alone make a program that has no meaning.
    """

    def __init__(self, pairing: Pairing, edits: Collection[Edit]) -> None:
        old, new = pairing.evaluations
        self._old = old
        program = _edited_program(old, new, edits)
        no_rows = dict.fromkeys(program.relations, ())
        code = {**new._functors.code, **old._functors.code}
        super().__init__(program, no_rows, functors=code, interner=old.interner)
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
    problems: list[Problem] = []
    strata = stratify(relations, rules + subsumptions, problems)
    drawing = (r for r in rules if any(map(is_autoinc, calls([r.head, *r.body]))))
    problems += check_counters(((rule.span, rule) for rule in drawing), strata, ())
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
