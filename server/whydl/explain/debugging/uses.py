"""What does this fact help to derive, and what would change without it?"""

from collections import defaultdict

from whydl.base.budget import Budget, Stopped
from whydl.engine.evaluation import Evaluation, TooManyFacts
from whydl.engine.matching import Heads, Matcher, Pairing
from whydl.explain.debugging.causes import ceiling_over
from whydl.explain.debugging.listing import Listing, Part, answering, program_queries
from whydl.explain.version import Version
from whydl.problems import Problem, WhydlError
from whydl.program.ir.core import Atom, Rule
from whydl.program.ir.dependencies import atoms
from whydl.results import Fact
from whydl.results.debugging import Uses


def find(version: Version, described: Fact, fact: int | None, budget: Budget) -> Uses:
    """`fact` is the number of the `described` one, if that holds."""
    if fact is None:
        return Uses(described, False)
    problems: list[Problem] = []
    uses = Uses(described, True, _used_by(version, fact, problems, budget))
    try:
        if described.is_input:
            lost, gained = _without(version, fact, problems, budget)
            uses = uses._replace(lost=lost, gained=gained)
    except _NoModel as failure:
        uses = uses._replace(failure=str(failure))
    except Stopped as stopped:
        uses = uses._replace(stopped=stopped)
    return uses._replace(problems=tuple({each.span: each for each in reversed(problems)}.values()))


class _NoModel(Exception):
    """The program fails or does not end once the fact is removed."""


def _used_by(version: Version, fact: int, problems: list[Problem], budget: Budget) -> Listing:
    evaluation = version.evaluation
    relation = evaluation.split(fact)[0]
    readers: defaultdict[str, list[Rule]] = defaultdict(list)
    # The rulebook lacks the rules of what cannot be evaluated, and has those of the draws.
    for rule in evaluation.program.rules:
        name = rule.head.relation
        if name in evaluation.obstacles.blocked and any(
            a.relation == relation for a in atoms(rule)
        ):
            readers[name] = []
    for rule in version.rulebook.program.rules:
        if rule.origin != "autoinc" and any(atom.relation == relation for atom in atoms(rule)):
            readers[rule.head.relation].append(rule)
    parts = []
    for name, rules in readers.items():
        try:
            evaluation.require([name], budget)
        except WhydlError as error:
            problems += error.problems
            continue
        budget.check(f"looking for uses in {name}")
        heads = Heads(evaluation, name, rules, budget, fact).selection()
        parts.append(Part(len(heads), heads.in_order))
    return Listing(version.describer.uncached_fact, parts)


def _without(
    version: Version, fact: int, problems: list[Problem], budget: Budget
) -> tuple[Listing, Listing]:
    """The answers that are lost, and those that are gained."""
    evaluation = version.evaluation
    asked: defaultdict[str, list[Atom]] = defaultdict(list)
    for query in program_queries(evaluation.program):
        try:
            atom = evaluation.atom_of(query)
            asked[atom.relation].append(atom)
        except WhydlError as error:
            problems += error.problems
    affected = version.rulebook.affected([evaluation.split(fact)[0]])
    for name in list(asked):
        try:
            evaluation.require(affected & {name}, budget)
        except WhydlError as error:
            problems += error.problems
            affected.remove(name)
    names = [name for name in asked if name in affected]
    trial = _evaluated_without(evaluation, fact, names, budget)
    pairing, matcher = Pairing(evaluation, trial), Matcher(trial)
    lost, gained = [], []
    for name in names:
        before, after = pairing.differing(name, name)
        lost.append(answering(before, version.matcher, asked[name], budget))
        gained.append(answering(after, matcher, asked[name], budget))

    def spell(number: int) -> Fact:
        return version.describer.spell(trial.split(number)[0], trial.codes(number))

    return Listing(version.describer.uncached_fact, lost), Listing(spell, gained)


def _evaluated_without(
    evaluation: Evaluation, fact: int, relations: list[str], budget: Budget
) -> Evaluation:
    trial = evaluation.continued((), [fact], ceiling_over(evaluation))
    try:
        trial.require(relations, budget)
    except TooManyFacts as large:
        raise _NoModel(f"{large} seems to grow without end") from None
    except WhydlError as error:
        first = error.problems[0]
        place = f"{first.span.file}:{first.span.line}: " if first.span else ""
        raise _NoModel(f"{place}{first.message}") from None
    return trial
