"""What keeps a fact out of its relation, even if a rule instance derives it or a file has it."""

from collections.abc import Iterator

from whydl.engine.matching import Pattern
from whydl.explain.describer import location
from whydl.explain.why_not.closest import Closest
from whydl.problems import FilePath, Message
from whydl.problems.language import FORGOTTEN_INPUT
from whydl.results import Barrier


def barriers(closest: Closest, relation: str, pattern: Pattern) -> tuple[Barrier, ...]:
    """For a pattern that no fact matches. Where it has gaps, instances that hold fill them."""
    rulebook, evaluation = closest.rulebook, closest.evaluation
    if not rulebook.is_order_dependent(relation):
        return tuple(_unread(closest, relation))
    firsts = (
        one for n in rulebook.rules_of[relation] for one in closest.partials(n, pattern, True)[:1]
    )
    heads = [closest.head(one.number, one.codes) for one in firsts if not one.failing]
    found = [each for head in heads or [pattern] for each in _rivals(closest, relation, head)]
    if limited := evaluation.limited.get(relation):
        declared = rulebook.relations[limited]
        found.append(Barrier("limited", limited, location(declared), limit=declared.limit))
    return tuple(dict.fromkeys(found))


def _unread(closest: Closest, relation: str) -> Iterator[Barrier]:
    declared = closest.evaluation.program.relations.get(relation)
    for problem in closest.evaluation.inputs.found_problems if declared else ():
        if declared and (problem.code, problem.span) == (FORGOTTEN_INPUT.name, declared.span):
            file = next(part for part in Message(problem.message).parts if type(part) is FilePath)
            yield Barrier("unread", relation, location(declared), file=str(file))
            return


def _rivals(closest: Closest, relation: str, pattern: Pattern) -> Iterator[Barrier]:
    declared, fact = closest.rulebook.relations[relation], closest.version.describer.fact
    for domain in declared.choices:
        if all(pattern[at] is not None for at in domain):
            key = tuple(code if at in domain else None for at, code in enumerate(pattern))
            if (taker := closest.version.matcher.first_fact(relation, key)) is not None:
                columns = tuple(declared.columns[at] for at in domain)
                yield Barrier("taken", relation, location(declared), fact(taker), columns)
    if None in pattern:
        return
    # A fact that holds says most. Failing that, it was subsumed by one that was subsumed in turn.
    was_derived = closest.evaluation.number(relation, [c or 0 for c in pattern], subsumed=True)
    for subsumed in (False, True):
        for rule in closest.rulebook.subsumptions_of.get(relation, ()):
            known = [(rule.head, pattern)]
            found = closest.version.matcher.match(rule, {}, closest.budget, [0], known, subsumed)
            for rival in found.facts[1][:2].tolist() if found else ():
                if rival != was_derived:
                    yield Barrier("subsumed", relation, location(rule), fact(rival))
                    return
