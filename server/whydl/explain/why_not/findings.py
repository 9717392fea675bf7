"""A rule instance in the user's terms. Each literal is judged anew under the instance's values."""

from collections.abc import Mapping

from whydl.base.values import Value, format_atom, format_value
from whydl.explain.describer import location
from whydl.explain.why_not.barriers import barriers
from whydl.explain.why_not.instances import Goal, Instance, Instances, Step
from whydl.explain.why_not.search import NOWHERE
from whydl.explain.why_not.spelling_out import is_equality
from whydl.problems.evaluation import RUN_DOES_NOT_FIT
from whydl.program.ir.core import Aggregate, Atom, Constant, Negation
from whydl.program.ir.printer import Phrases, fill
from whydl.program.ir.variables import is_glue, variables
from whydl.results import Attempt, Finding


class Findings:
    def __init__(self, instances: Instances, question: Goal) -> None:
        self._instances = instances
        self._version = instances.version
        self._conditions = instances.version.conditions
        self._budget = instances.budget
        self._question = question

    def without_instance(self, number: int) -> Attempt:
        """The attempt of a rule in which the search found nothing. Mostly its head does not fit."""
        if start := self._instances.start(number, self._question.pattern):
            return self.attempt(Step(self._question, start, NOWHERE), {})
        rule, phrases = (
            self._version.rulebook.rules[number],
            Phrases({}, self._version.describer.dialect),
        )
        if rule.origin == "query":
            return Attempt(location(rule), phrases.body(rule.body), ())
        equalities = [lit for lit in rule.body if is_equality(lit) and not is_glue(lit)]
        where = f" where {phrases.body(equalities)}" if equalities else ""
        return Attempt(location(rule), phrases.literal(rule.head) + where, ())

    def attempt(
        self,
        step: Step,
        followed: Mapping[int, Attempt],
        is_one_of_many: bool = False,
        is_thorough: bool = True,
    ) -> Attempt:
        """Unless it `is_thorough`, it seeks no near rows, which take time."""
        instances, (goal, instance, main) = self._instances, step
        rule, codes = instances.body(instance.number).rule, instance.codes
        hopeless, findings = instances.hopeless(goal, instance), []
        for place, literal in enumerate(rule.body):
            fails = place in instance.failed
            undefined = (
                self._conditions.undefined(rule, literal, codes, self._budget) if fails else None
            )
            if is_glue(literal):
                continue
            if not isinstance(literal, Atom):
                finding = self._condition(instance, place)
            elif place in instance.facts:
                fact = self._version.describer.fact(instance.facts[place])
                finding = Finding(str(fact), "holds", fact)
            elif not undefined and [*instances.matches(instance, place)]:
                finding = Finding(self._text(literal, instance), "open")
            else:
                finding = self._missing(literal, instance, place, followed.get(place), is_thorough)
                if place == main and not (undefined or finding.near_misses or finding.barriers):
                    finding = self._in_general(finding, literal, step, is_one_of_many)
            finding = finding._replace(is_main=place == main, is_hopeless=place in hopeless)
            findings.append(finding._replace(undefined=undefined))
        if relaxed := instances.rulebook.relaxed.get(instance.number):
            unchecked = self._conditions.unchecked(relaxed, codes)
            findings += (Finding(each.text, "open", condition=each) for each in unchecked)
        is_query = rule.origin == "query"
        head = (
            self._conditions.phrases(rule, codes).body(rule.body)
            if is_query
            else self._text(rule.head, instance)
        )
        name, evaluation = rule.head.relation, instances.evaluation
        is_stored = (
            name in evaluation.obstacles.stored and not instances.rulebook.is_order_dependent(name)
        )
        if is_stored and all(finding.status == "holds" for finding in findings):
            cause = "which the run lacks, so the run may be of other rules or facts"
            evaluation.warn(RUN_DOES_NOT_FIT.at(rule.span, f"this rule derives {head}, {cause}"))
        return Attempt(location(rule), head, tuple(findings))

    def _text(self, atom: Atom, instance: Instance) -> str:
        phrases = self._conditions.phrases(
            self._instances.body(instance.number).rule, instance.codes
        )
        return phrases.literal(self._conditions.computed(atom, instance.codes, self._budget))

    def _missing(
        self, atom: Atom, instance: Instance, place: int, below: Attempt | None, is_thorough: bool
    ) -> Finding:
        instances, evaluation = self._instances, self._instances.evaluation
        goal, near = instances.goal(instance, place), instances.near_misses
        declared, decode = instances.rulebook.relations[goal.relation], evaluation.interner.decode
        known = ((at, code) for at, code in enumerate(goal.pattern) if code is not None)
        values: dict[int | str, Value] = {
            at: decode(code, declared.kinds[at]) for at, code in known
        }
        near_misses = near.describe(*goal) if is_thorough and not below else ()
        is_sought, used = is_thorough and not near_misses, instance.facts.values()
        row = near.near_row(instances.rows, *goal, used) if is_sought else None
        return Finding(
            self._text(atom, instance),
            "missing",
            near_misses=near_misses,
            # Where the attempt below explains it, only another number adds anything.
            near_row=row if row and (not below or isinstance(row.found, int)) else None,
            attempt=below,
            derived=bool(instances.rules_of(goal.relation)),
            label=(declared.label and fill(declared.label, values, evaluation.program.dialect))
            or None,
            barriers=barriers(instances, *goal),
            is_given=goal.relation in evaluation.obstacles.given,
        )

    def _in_general(self, cause: Finding, atom: Atom, step: Step, is_one_of_many: bool) -> Finding:
        """The cause without the values that the search merely picked, if it is true so."""
        instances, (goal, instance, place) = self._instances, step
        missing = instances.goal(instance, place)
        cells = zip(atom.arguments, missing.pattern, strict=True)
        kept = (
            c if isinstance(t, Constant) or c in self._question.pattern else None for t, c in cells
        )
        wider = missing._replace(pattern=tuple(kept))
        if not cause.attempt and wider != missing and not instances.rows.facts(*wider):
            return cause._replace(in_general=spelled(instances, wider))
        # If the atom held anywhere that the rest of the body does, then the head would hold.
        is_plain = not (
            instances.rulebook.is_order_dependent(goal.relation)
            or instance.number in instances.rulebook.relaxed
        )
        if is_one_of_many and is_plain and len(instance.failed) == 1:
            start = instances.start(instance.number, goal.pattern) or instance
            return cause._replace(
                in_general=self._text(atom, start), is_for_any=True, near_row=None
            )
        return cause

    def _condition(self, instance: Instance, place: int) -> Finding:
        version, codes, budget = self._version, instance.codes, self._budget
        body, solve = self._instances.body(instance.number), self._instances.rows.solve
        rule, literal = body.rule, body.rule.body[place]
        condition, solutions = (
            self._conditions.state(rule, literal, codes, budget),
            solve(literal, codes),
        )
        if solutions is None or (solutions and not body.names[place] <= codes.keys()):
            return Finding(condition.text, "open")
        if solutions:
            return Finding(condition.text, "holds", condition=condition)
        condition = condition._replace(absent=None)
        if isinstance(literal, Aggregate):
            # With its real result, the facts that attain a minimum or a maximum come first.
            outer = {name: codes[name] for name in variables(*literal.outer)}
            for real in (solve(literal, outer) or ())[:1]:
                facts = self._conditions.state(rule, literal, real, budget).facts
                condition = condition._replace(facts=facts)
            condition = condition._replace(value=version.matcher.result(literal, codes, budget))
        is_negation = isinstance(literal, Negation)
        blocker = (
            version.matcher.first_match(body.negated[place], codes, budget) if is_negation else None
        )
        if blocker is not None:
            fact = version.describer.fact(blocker)
            proof = None if fact.is_input else version.first_proof(blocker, budget)
            return Finding(condition.text, "blocked", fact, condition, proof=proof)
        return Finding(condition.text, "fails", condition=condition)


def spelled(instances: Instances, goal: Goal) -> str:
    decode, dialect = instances.evaluation.interner.decode, instances.version.describer.dialect
    cells = zip(goal.pattern, instances.rulebook.kinds[goal.relation], strict=True)
    words = ("_" if c is None else format_value(decode(c, kind), dialect) for c, kind in cells)
    return format_atom(goal.relation, words, dialect)
