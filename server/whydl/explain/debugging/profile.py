"""What does each rule derive, where does it run dry, and how long did it take?

Nothing is recorded during evaluation but the time. A rule's facts come from joining it once more
over the finished model, so they include those that another rule found first.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from functools import partial

from whydl.base.budget import Budget, Stopped
from whydl.base.interning import Column
from whydl.engine.matching import Heads, has_match
from whydl.explain.debugging.listing import Listing, Part
from whydl.explain.debugging.written import WrittenText
from whydl.explain.version import Version
from whydl.problems import Problem, Span, WhydlError
from whydl.program.check.safety import unsafe_variables
from whydl.program.ir import visit
from whydl.program.ir.core import Aggregate, Atom, BodyLiteral, Comparison, Rule
from whydl.program.ir.printer import Phrases
from whydl.results.debugging import DryLiteral, Profile, RuleProfile

# After a stop, this long goes to counting, and to what does not depend on the stopped stratum.
_SECONDS_AFTER_A_STOP = 1.0


class Profiler:
    """Counts the facts of each rule as written, which is all the core rules with one span."""

    def __init__(self, version: Version, earlier_seconds: Mapping[Span, float] = {}) -> None:
        """`earlier_seconds` were spent on tables that came from an earlier version."""
        self._earlier_seconds = earlier_seconds
        self._version = version
        self._evaluation = evaluation = version.evaluation
        self._text = WrittenText(evaluation.program)
        # For each rule as written, the relations of its heads, each with its rules in the core.
        self._rules: dict[Span, dict[str, list[Rule]]] = {}
        for rule in evaluation.program.rules:
            if rule.origin != "eqrel":
                self._rules.setdefault(rule.span, {})[rule.head.relation] = []
        for rule in version.rulebook.program.rules:
            self._rules.get(rule.span, {}).get(rule.head.relation, []).append(rule)
        self._partial = {
            each.rule.span for each in version.rulebook.relaxed.values() if each.is_partial
        }
        self._counted: dict[Span, tuple[Listing, DryLiteral | None]] = {}

    @property
    def spans(self) -> list[Span]:
        return list(self._rules)

    def relations(self, span: Span) -> list[str]:
        """The relations that a rule derives, other than those that are given."""
        given = self._evaluation.obstacles.given
        return [] if span in self._partial else [n for n in self._rules[span] if n not in given]

    def profile(self, budget: Budget, seconds_to_evaluate: float | None = None) -> Profile:
        """Evaluate all that can be. A limit or a failure leaves some rules unknown."""
        problems: list[Problem] = []
        unfinished: set[str] = set()
        stopped = None
        try:
            with budget.within(seconds_to_evaluate) if seconds_to_evaluate else nullcontext():
                self._evaluate(unfinished, problems, budget)
            self.count(self._rules, budget)
        except Stopped as stop:
            stopped = stop
            if budget.is_spent():
                budget = Budget(_SECONDS_AFTER_A_STOP, budget.max_memory)
            with suppress(Stopped):
                self.count(self._rules, budget)
                with suppress(Stopped), budget.within(_SECONDS_AFTER_A_STOP / 2):
                    self._evaluate(unfinished, problems, budget)
                self.count(self._rules, budget)
        program, seconds, text = self._evaluation.program, self._seconds(), self._text
        rules = self.rules(self._rules, stopped is not None)
        for span in dict.fromkeys(rule.span for rule in program.subsumptions):
            rules.append(RuleProfile(text.at(span), span, seconds[span], None, None, "subsumption"))
        files = {name: place for place, name in enumerate(program.sources)}
        rules.sort(key=lambda rule: (files.get(rule.file, 0), rule.span))
        implied = (
            RuleProfile(text.line(span), span, seconds[span], None, None, "eqrel")
            for span in dict.fromkeys(r.span for r in program.relations.values() if r.eqrel)
        )
        return Profile(tuple(rules), tuple(problems), stopped, tuple(implied))

    def _seconds(self) -> defaultdict[Span, float]:
        seconds = defaultdict(float, self._earlier_seconds)
        for span, spent in self._evaluation.seconds.items():
            seconds[span] += spent
        return seconds

    def _evaluate(self, unfinished: set[str], problems: list[Problem], budget: Budget) -> None:
        """Pass over what depends on an `unfinished` relation. Each place has one problem."""
        evaluation, rulebook = self._evaluation, self._version.rulebook
        for names in rulebook.program.strata:
            read = (other for name in names for other in (name, *rulebook.reads(name)))
            is_cut_off = bool(unfinished) and not unfinished.isdisjoint(read)
            unfinished.update(names)
            try:
                evaluation.require(() if is_cut_off else names, budget)
            except WhydlError as error:
                places = {each.span for each in problems}
                problems += (each for each in error.problems if each.span not in places)
            unfinished.difference_update(filter(evaluation.tables.__contains__, names))

    def count(self, spans: Iterable[Span], budget: Budget) -> None:
        """Count those of these rules whose relations are evaluated."""
        for span in spans:
            names = self.relations(span)
            if span not in self._counted and names and self._evaluation.tables.keys() >= {*names}:
                budget.check(f"counting the facts of a rule for {names[0]}")
                parts = [self._part(name, self._rules[span][name], budget) for name in names]
                facts = Listing(self._version.describer.uncached_fact, parts)
                self._counted[span] = facts, None if facts else self._dry(span, budget)

    def rules(self, spans: Iterable[Span], was_stopped: bool = True) -> list[RuleProfile]:
        """What is known of these rules so far."""
        blocked, seconds, known = self._evaluation.obstacles.blocked, self._seconds(), []
        for span in spans:
            facts, dry = self._counted.get(span, (None, None))
            rule = RuleProfile(self._text.at(span), span, seconds[span], facts, dry)
            if not (names := self.relations(span)):
                rule = rule._replace(unknown="not evaluated" if span in self._partial else "given")
            elif facts is None:
                is_refused = not was_stopped or any(name in blocked for name in names)
                rule = rule._replace(unknown="not evaluated" if is_refused else "stopped")
            known.append(rule)
        return known

    def _part(self, relation: str, rules: list[Rule], budget: Budget) -> Part:
        evaluation = self._evaluation
        everything = self._version.matcher.everything(relation)
        is_only_source = len(rules) == len(evaluation.rulebook.rules_of[relation])
        # A finished run may have facts that no rule derives.
        is_only_source = is_only_source and relation not in evaluation.obstacles.stored
        if not len(everything) or (is_only_source and not evaluation.input_facts(relation)):
            return Part(len(everything), everything.in_order)
        # The facts of all rules together can take more memory than the model, so none are kept.
        size = len(Heads(evaluation, relation, rules, budget))
        return Part(size, partial(self._numbers, relation, rules))

    def _numbers(self, relation: str, rules: list[Rule]) -> Column:
        return Heads(self._evaluation, relation, rules, Budget()).selection().in_order()

    def _dry(self, span: Span, budget: Budget) -> DryLiteral:
        """Of several alternatives or instances, the one that gets furthest into the text."""
        found: dict[tuple[Span, int], list[BodyLiteral]] = {}
        for rule in (rule for rules in self._rules[span].values() for rule in rules):
            body = _in_binding_order(rule.body)
            passed = self._literals_passed(rule, body, budget)
            if passed == len(body):
                return DryLiteral(self._spelling(rule.head), rule.head.span, "head")
            reached = [each.span for each in body[: passed + 1] if _is_inside(each.span, span)]
            found.setdefault((max(reached, default=span), passed), body[: passed + 1])
        *_, literal = start = found[max(found)]
        query = Phrases({}, self._version.describer.dialect).body(start)
        return DryLiteral(
            self._spelling(literal),
            literal.span,
            "empty" if self._is_empty(literal) else "no match",
            None if any(map(self._version.rulebook.is_draw, start)) else query,
        )

    def _literals_passed(self, rule: Rule, body: list[BodyLiteral], budget: Budget) -> int:
        """The length of the longest start of the body that has a match."""

        def is_dry(last: int) -> bool:
            return not has_match(self._evaluation, rule.head.relation, body[: last + 1], budget)

        end = next((at for at, each in enumerate(body) if self._is_empty(each)), len(body))
        return bisect_left(range(end), True, key=is_dry)

    def _is_empty(self, literal: BodyLiteral) -> bool:
        return isinstance(literal, Atom) and not self._evaluation.derived[literal.relation].size

    def _spelling(self, literal: BodyLiteral) -> str:
        """The core spells macros and components out, but has names that nobody wrote."""
        inner = literal.body if isinstance(literal, Aggregate) else ()
        terms = (term for each in (literal, *inner) for term in visit.terms_of(each))
        # `false` is a comparison of one constant with itself.
        is_false = isinstance(literal, Comparison) and literal.left is literal.right
        if is_false or any(variable.is_generated for variable in visit.variables(terms)):
            return self._text.at(literal.span)
        return Phrases({}, self._version.describer.dialect).literal(literal)


def _in_binding_order(body: Sequence[BodyLiteral]) -> list[BodyLiteral]:
    """The literals as written, except that each waits until its variables have values."""
    ordered: list[BodyLiteral] = []
    waiting = list(body)
    while waiting:
        ready = (
            at for at, each in enumerate(waiting) if not unsafe_variables((), [*ordered, each])
        )
        ordered.append(waiting.pop(next(ready, 0)))
    return ordered


def _is_inside(inner: Span, outer: Span) -> bool:
    return inner.file == outer.file and outer[1:3] <= inner[1:3] <= outer[3:5]
