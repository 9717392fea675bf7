"""What does this fact help to derive, and what would change without it?"""

from collections import defaultdict

from whydl.base.budget import Budget, Stopped
from whydl.engine.matching import Heads, Matcher, Pairing
from whydl.explain.debugging.listing import Listing, Part, answering, program_queries
from whydl.explain.trials import GivenRelations, Trial, ceiling_over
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
    evaluation, relation = version.evaluation, described.relation
    if evaluation.is_input(fact):
        (described,) = version.describer.with_every_place([fact])
    problems: list[Problem] = []
    used_by = _used_by(version, fact, problems, budget)
    asked = _asked(version, problems) if evaluation.is_input(fact) else {}
    fixed = evaluation.obstacles.fixed
    rules = (r for r in evaluation.program.rules if r.head.relation in fixed)
    readers = [r.head.relation for r in rules if any(a.relation == relation for a in atoms(r))]
    doubts = GivenRelations([*asked, *readers], evaluation).doubts([relation])
    uses = Uses(described, True, used_by, doubts=doubts)
    try:
        if evaluation.is_input(fact):
            uses = _without(version, uses, fact, asked, problems, budget)
    except Stopped as stopped:
        uses = uses._replace(stopped=stopped)
    return uses._replace(problems=tuple({each.span: each for each in reversed(problems)}.values()))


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
    for number, rule in enumerate(version.rulebook.program.rules):
        is_shown = rule.origin != "autoinc" and not version.rulebook.is_partial(number)
        if is_shown and any(atom.relation == relation for atom in atoms(rule)):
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


def _asked(version: Version, problems: list[Problem]) -> dict[str, list[Atom]]:
    """The atoms of the program's queries, by relation."""
    asked: dict[str, list[Atom]] = {}
    for query in program_queries(version.evaluation.program):
        try:
            atom = version.evaluation.atom_of(query)
            asked.setdefault(atom.relation, []).append(atom)
        except WhydlError as error:
            problems += error.problems
    return asked


def _without(
    version: Version,
    uses: Uses,
    fact: int,
    asked: dict[str, list[Atom]],
    problems: list[Problem],
    budget: Budget,
) -> Uses:
    """The uses with the answers that are lost and gained, or with why those are not known."""
    evaluation = version.evaluation
    affected = version.rulebook.affected([evaluation.split(fact)[0]])
    for name in asked:
        try:
            evaluation.require(affected & {name}, budget)
        except WhydlError as error:
            problems += error.problems
            affected.remove(name)
    names = [name for name in asked if name in affected]
    trial = Trial(evaluation, ceiling_over(evaluation), removed=[fact])
    trial.evaluates(names, budget)
    if trial.doubt:
        return uses._replace(doubts=(*uses.doubts, trial.doubt))
    if failure := trial.failure:
        place = f"{failure.span.file}:{failure.span.line}: " if failure.span else ""
        return uses._replace(failure=f"{place}{failure.message}")
    model = trial.model
    pairing, matcher = Pairing(evaluation, model), Matcher(model)
    lost, gained = [], []
    for name in names:
        before, after = pairing.differing(name, name)
        lost.append(answering(before, version.matcher, asked[name], budget))
        gained.append(answering(after, matcher, asked[name], budget))

    def spell(number: int) -> Fact:
        return version.describer.spell(model.split(number)[0], model.codes(number))

    return uses._replace(
        lost=Listing(version.describer.uncached_fact, lost), gained=Listing(spell, gained)
    )
