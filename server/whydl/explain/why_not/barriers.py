"""What keeps a fact out of its relation, even if a rule instance derives it or a file has it."""

from collections.abc import Iterator
from itertools import islice

from whydl.engine.matching import Pattern
from whydl.explain.describer import location
from whydl.explain.why_not.instances import Instances
from whydl.explain.why_not.tuning import FEW
from whydl.results import Barrier


def barriers(instances: Instances, relation: str, pattern: Pattern) -> tuple[Barrier, ...]:
    """For a pattern that no fact matches. Instances that hold fill its open columns."""
    rulebook, evaluation = instances.rulebook, instances.evaluation
    if file := evaluation.inputs.unread.get(relation):
        return (Barrier("unread", relation, location(rulebook.relations[relation]), file=file),)
    if not rulebook.is_order_dependent(relation):
        return ()
    whole = islice(instances.whole(relation, pattern), FEW if None in pattern else 0)
    heads = [instances.head(one.number, one.codes) for one in whole] or [pattern]
    found = [barrier for head in heads for _, barrier in rivals(instances, relation, head)]
    if limited := evaluation.limited.get(relation):
        declared = rulebook.relations[limited]
        found.append(Barrier("limited", limited, location(declared), limit=declared.limit))
    return tuple(dict.fromkeys(found))


def rivals(instances: Instances, relation: str, pattern: Pattern) -> Iterator[tuple[int, Barrier]]:
    """The facts that took the pattern's key in a choice domain, and one that subsumes it."""
    version, declared = instances.version, instances.rulebook.relations[relation]
    fact = version.describer.fact
    for domain in declared.choices:
        if all(pattern[at] is not None for at in domain):
            key = tuple(code if at in domain else None for at, code in enumerate(pattern))
            if (taker := version.matcher.first_fact(relation, key)) is not None:
                columns = tuple(declared.columns[at] for at in domain)
                yield taker, Barrier("taken", relation, location(declared), fact(taker), columns)
    if None in pattern:
        return
    # A fact that holds says most. Failing that, it was subsumed by one that was subsumed in turn.
    own = version.evaluation.number(relation, [c or 0 for c in pattern], subsumed=True)
    for subsumed in (False, True):
        for rule in instances.rulebook.subsumptions_of.get(relation, ()):
            known = [(rule.head, pattern)]
            found = version.matcher.match(rule, {}, instances.budget, [0], known, subsumed)
            for rival in found.facts[1][:2].tolist() if found else ():
                if rival != own:
                    yield rival, Barrier("subsumed", relation, location(rule), fact(rival))
                    return
