"""The parts of a rule's body that share no variable with its head, nor with the rest.

Such a part only has to match somewhere. Where it reads a relation that still grows, a helper with
no columns says whether it has, so that each round need not join it with the rest again:

    open(d) :- day(d), day(p), holiday(p).        helper() :- day(p), holiday(p).
                                                  open(d) :- day(d), helper().
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator

from whydl.base.graphs import reachable
from whydl.program.ir import visit
from whydl.program.ir.core import Atom, BodyLiteral, Constant, Rule, Variable
from whydl.program.ir.dependencies import atoms
from whydl.program.ir.totality import is_total


def independent_parts(rule: Rule) -> Iterator[list[BodyLiteral]]:
    """Each group of literals that are tied to each other, unless it is the whole body."""
    if len(rule.body) < 2 or _is_a_chain(rule):
        return
    literals: list[BodyLiteral] = [rule.head, *rule.body]
    names = [{each.name for each in visit.variables(visit.terms_of(x))} for x in literals]
    places = defaultdict(list)
    for place, own in enumerate(names):
        for name in own:
            places[name].append(place)
    seen: set[int] = set()
    for start in (place for place in range(len(literals)) if place not in seen):
        group = sorted(
            reachable([start], lambda at: (p for name in names[at] for p in places.pop(name, ())))
        )
        seen.update(group)
        if start and len(group) < len(rule.body):
            yield [literals[place] for place in group]


def _is_a_chain(rule: Rule) -> bool:
    """A quick test for the usual rule, where each literal has a variable of an earlier one."""
    seen = {term.name for term in rule.head.arguments if isinstance(term, Variable)}
    for literal in rule.body:
        own = [term.name for term in visit.terms_of(literal) if isinstance(term, Variable)]
        if seen.isdisjoint(own):
            return False
        seen.update(own)
    return True


def growing_parts(rule: Rule, growing: Collection[str]) -> list[list[BodyLiteral]]:
    """The parts that a round's new facts can match in many ways."""

    def is_open(literal: BodyLiteral) -> bool:
        is_growing = isinstance(literal, Atom) and literal.relation in growing
        return is_growing and not all(isinstance(t, Constant) for t in visit.terms_of(literal))

    if not any(map(is_open, atoms(rule))):
        return []
    return [part for part in independent_parts(rule) if any(map(is_open, part)) and is_total(part)]


def with_helpers(rules: Iterable[Rule], growing: Collection[str]) -> tuple[list[Rule], list[str]]:
    """The new rules, and the names of their helpers. Each helper delays its rule by a round."""
    result: list[Rule] = []
    helpers: list[str] = []
    counts: Counter[str] = Counter()
    for rule in rules:
        for part in growing_parts(rule, growing):
            counts[rule.head.relation] += 1
            helpers.append(f"part {counts[rule.head.relation]} of {rule.head.relation}")
            helper = Atom(helpers[-1], (), rule.span)
            result.append(rule._replace(head=helper, body=tuple(part)))
            rule = rule._replace(body=(helper, *(each for each in rule.body if each not in part)))
        result.append(rule)
    return result, helpers
