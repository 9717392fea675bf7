"""Growing the instances of a rule from a wanted head, one literal at a time.

An instance grows along real rows, always by the atom with fewest matches. An atom with no match
fails, and the rest of the body goes on without it. One atom may also be passed over though it has
matches, since the row that is needed can be missing beside them.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from whydl.base.budget import Budget
from whydl.engine.matching import Codes, Pattern, Row, RowMatcher
from whydl.explain.near_misses import NearMisses
from whydl.explain.version import Version
from whydl.explain.why_not.concatenation import divisions
from whydl.explain.why_not.spelling_out import Body, is_equality, prepared
from whydl.explain.why_not.tuning import EFFORT, SLOW_STEP
from whydl.program.ir.core import Rule
from whydl.program.ir.variables import is_glue

_WHOLE_NUMBERS = ("number", "unsigned")


class Goal(NamedTuple):
    """A fact that is wanted. If some fact already matches the pattern, a further one is wanted."""

    relation: str
    pattern: Pattern


class Instance(NamedTuple):
    """The values of a rule's variables so far. Literals are known by their place in the body."""

    number: int
    codes: Codes
    # The literals that are still to be matched.
    left: tuple[int, ...]
    # The fact of each atom that holds.
    facts: Mapping[int, int] = {}
    # The literals that fail. An atom has the pattern that was known of it when it failed.
    failed: Mapping[int, Pattern] = {}
    passed_over: int | None = None

    def after(self, place: int, codes: Codes) -> "Instance":
        at = self.left.index(place)
        return Instance(self.number, codes, self.left[:at] + self.left[at + 1 :], *self[3:])

    def failing(self, place: int, pattern: Pattern = ()) -> "Instance":
        return self.after(place, self.codes)._replace(failed={**self.failed, place: pattern})


class Step(NamedTuple):
    """From a goal to one failing literal of an instance for it."""

    goal: Goal
    instance: Instance
    place: int


class Growth(NamedTuple):
    """At most `size` instances to choose from, and one that passes over the atom that gave them."""

    instances: Iterator[Instance]
    size: int
    passing: Instance | None = None


def _one_of(instances: list[Instance]) -> Growth:
    return Growth(iter(instances), len(instances))


class Instances:
    def __init__(self, version: Version, budget: Budget, bodies: dict[int, Body]) -> None:
        """`bodies` holds the rules that have been prepared, which trials share."""
        self.version = version
        self.evaluation = version.evaluation
        self.rulebook = version.rulebook
        self.rows = RowMatcher(version.evaluation, budget)
        self.budget = budget
        self.near_misses = NearMisses(version)
        self.bodies = bodies
        self._steps = 0

    @property
    def effort(self) -> int:
        """The steps so far, by which the searches bound themselves."""
        return self._steps + SLOW_STEP * self.rows.slow_steps

    def body(self, number: int) -> Body:
        if number not in self.bodies:
            self.bodies[number] = prepared(self.rulebook.rules[number])
        return self.bodies[number]

    def define(self, rule: Rule) -> None:
        """Add a rule that stands for the body of an aggregate. Each further match of it counts."""
        body = prepared(rule)
        self.bodies[min([0, *self.bodies]) - 1] = body._replace(shared=body.names)

    def rules_of(self, relation: str) -> Sequence[int]:
        if relation in self.rulebook.kinds:
            return self.rulebook.rules_of[relation]
        return [n for n, body in self.bodies.items() if n < 0 and body.head.relation == relation]

    def goal(self, instance: Instance, place: int) -> Goal:
        """What the atom at a place of an instance asks for."""
        atom = self.body(instance.number).atoms[place]
        return Goal(atom.relation, self.rows.pattern(atom, instance.codes))

    def head(self, number: int, codes: Codes) -> Pattern:
        return self.rows.pattern(self.body(number).head, codes)

    def matches(self, instance: Instance, place: int) -> Iterator[int]:
        """The facts of an atom, or those that a negated one forbids."""
        body, codes = self.body(instance.number), instance.codes
        atom = body.atoms.get(place) or body.negated[place]
        for fact, row in self.rows.facts(atom.relation, self.rows.pattern(atom, codes)):
            if self.rows.unify(atom.arguments, row, codes) is not None:
                yield fact

    def is_invented(self, instance: Instance) -> bool:
        """Whether the atom that it passed over still has matches, and stands for a further row."""
        place = instance.passed_over
        return place is not None and next(self.matches(instance, place), None) is not None

    def settle(self, instance: Instance, codes: Codes) -> Codes | None:
        """The codes with all that follows from them, or None if one more condition then fails."""
        body = self.body(instance.number)
        left = [at for at in body.conditions if at not in instance.failed]
        self._steps += 1
        while True:
            solved = ((at, self.rows.solve(body.literals[at], codes)) for at in left)
            place, solutions = next((pair for pair in solved if pair[1] is not None), (0, None))
            if not solutions:
                return codes if solutions is None else None
            codes = solutions[0]
            left.remove(place)

    def rises(self, pattern: Pattern, steps: Sequence[Step]) -> bool:
        """Whether a fact at the end of these steps makes no further condition of theirs fail."""
        for _, instance, place in reversed(steps):
            atom = self.body(instance.number).atoms[place]
            unified = self.rows.unify(atom.arguments, pattern, instance.codes)
            if unified == instance.codes:
                break
            if unified is None or (codes := self.settle(instance, unified)) is None:
                return False
            pattern = self.head(instance.number, codes)
        return True

    def start(self, number: int, pattern: Pattern) -> Instance | None:
        """The instance with what the head and the equalities say, or None if they disagree."""
        body = self.body(number)
        self._steps += 1
        codes = self.rows.unify(body.head.arguments, pattern, {})
        everything = tuple(range(len(body.literals)))
        return None if codes is None else self._equated(Instance(number, codes, everything))

    def hopeless(self, goal: Goal, instance: Instance) -> list[int]:
        """The comparisons that are false for the wanted head, whatever the facts are."""
        body = self.body(instance.number)
        places = [place for place in instance.failed if place in body.comparisons]
        start = self.start(instance.number, goal.pattern) if places else None
        return [place for place in places if start and body.names[place] <= start.codes.keys()]

    def _equated(self, instance: Instance) -> Instance | None:
        body, codes = self.body(instance.number), instance.codes
        for place in instance.left:
            if is_equality(body.literals[place]) and place not in body.late:
                solutions = self.rows.solve(body.literals[place], codes)
                if solutions is not None and len(solutions) < 2:
                    return self._equated(instance.after(place, solutions[0])) if solutions else None
        cats = (body.concatenations[at] for at in instance.left if at in body.concatenations)
        interner = self.evaluation.interner
        fits = all(divisions(*each, codes, self.rows, interner) != [] for each in cats)
        return instance if fits else None

    def whole(self, relation: str, pattern: Pattern) -> Iterator[Instance]:
        """The instances that hold for a head, or the first of very many."""
        for number in self.rules_of(relation):
            end, start = self.effort + EFFORT, self.start(number, pattern)
            pending = [iter([start] if start else [])]
            while pending and self.effort < end:
                if (instance := next(pending[-1], None)) is None:
                    pending.pop()
                elif not instance.failed and instance.left:
                    pending.append(self.grown(instance, every_row=True).instances)
                elif not instance.failed:
                    yield instance

    def grown(self, instance: Instance, every_row: bool = False) -> Growth:
        """The instances with one literal more: a condition, or else the atom with fewest matches.

        Unless `every_row`, rows that agree on the variables that are used elsewhere count once.
        """
        self.budget.check()
        self._steps += 1
        body, codes = self.body(instance.number), instance.codes
        atoms = [at for at in instance.left if at in body.atoms]
        joined = [at for at in atoms if not (body.names[at] and body.names[at].isdisjoint(codes))]
        for place in instance.left:
            if place not in body.atoms and not (joined and place in body.late):
                solutions = self.rows.solve(body.literals[place], codes)
                if solutions is not None:
                    return _one_of(self._judged(instance, place, solutions))
        for place in (at for at in body.concatenations if at in instance.left):
            ways = divisions(
                *body.concatenations[place], codes, self.rows, self.evaluation.interner
            )
            if ways is not None:
                divided = [instance._replace(codes=each) for each in ways]
                return _one_of(divided or self._judged(instance, place, ()))
        fewest: tuple[int, Pattern, Sequence[Row]] | None = None
        for place in joined or atoms:
            relation, pattern = self.goal(instance, place)
            rows = self.rows.facts(relation, pattern)
            if not rows:
                return _one_of([instance.failing(place, pattern)])
            if fewest is None or len(rows) < len(fewest[2]):
                fewest = place, pattern, rows
        if fewest is None:
            return _one_of([instance._replace(left=())])
        place, pattern, rows = fewest
        rows = rows if joined else self._nearest_first(instance, rows)
        new = [n for n in (body.names if every_row else body.shared)[place] if n not in codes]
        may_pass = new and instance.passed_over is None
        passing = instance.failing(place, pattern)._replace(passed_over=place) if may_pass else None
        joins = self._joined(instance, place, pattern, rows, new)
        return Growth(joins, len(rows) if new else 1, passing)

    def _nearest_first(self, instance: Instance, rows: Sequence[Row]) -> Sequence[Row]:
        """Rows that nothing ties to the head, by how near they come to its first number."""
        terms = (t for t in self.body(instance.number).head.arguments if t.kind in _WHOLE_NUMBERS)
        values = (self.rows.value(term, instance.codes) for term in terms)
        if (wanted := next((code for code in values if code is not None), None)) is None:
            return rows
        return sorted(rows, key=lambda row: min([abs(code - wanted) for code in row[1]]))

    def _judged(self, instance: Instance, place: int, solutions: Sequence[Codes]) -> list[Instance]:
        body = self.body(instance.number)
        if solutions:
            return [instance.after(place, codes) for codes in solutions]
        if (owner := body.owners.get(place, -1)) in instance.left:
            # A functor in this atom has no value.
            pattern = self.goal(instance, owner).pattern
            return [instance.after(place, instance.codes).failing(owner, pattern)]
        is_shown = place < len(body.rule.body) and not is_glue(body.literals[place])
        return [instance.failing(place)] if is_shown else []

    def _joined(
        self, instance: Instance, place: int, pattern: Pattern, rows: Sequence[Row], new: list[str]
    ) -> Iterator[Instance]:
        """One instance for each combination of values that the rows give to the `new` variables."""
        terms, seen = self.body(instance.number).atoms[place].arguments, set()
        for position, (fact, row) in enumerate(rows):
            self._steps += position % 2
            codes = self.rows.unify(terms, row, instance.codes)
            if codes is not None and (key := (*map(codes.get, new),)) not in seen:
                seen.add(key)
                yield instance.after(place, codes)._replace(facts={**instance.facts, place: fact})
                if not new:
                    return
        if not seen:
            yield instance.failing(place, pattern)


def covers(general: Pattern, special: Pattern) -> bool:
    return all(one is None or one == other for one, other in zip(general, special, strict=True))
