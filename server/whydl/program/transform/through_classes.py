"""Rewriting rules to read an `eqrel` through its classes, and not pair by pair.

`same(x, y)` becomes `members(x, c), members(y, c)`, where `c` numbers a class. A join could still
go through all pairs. So a variable that the head does not need is projected away beforehand, in a
helper relation that is no larger than one that it reads (as in Yannakakis, 1981):

    near(x) :- same(x, y), shop(y).        helper(c) :- members(y, c), shop(y).
                                           near(x) :- members(x, c), helper(c).
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import count
from typing import Literal, NamedTuple, TypeAlias

from whydl.base.values import Kind
from whydl.program.ir import visit
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Comparison,
    Negation,
    Rule,
    Variable,
    Wildcard,
)
from whydl.program.ir.visit import variables_in

# Of the rows that agree in all but the last column, a helper needs all, any one, or those with the
# least and the greatest value.
Keeps: TypeAlias = Literal["all", "one", "ends"]

_UNEQUAL = ("!=", "<", "<=", ">", ">=")


class Helper(NamedTuple):
    kinds: tuple[Kind, ...]
    keeps: Keeps


def members_of(relation: str) -> str:
    """Each value with the number of its class, from 1. While classes merge, it can have several."""
    return f"members of {relation}"


def sizes_of(relation: str) -> str:
    """Each class's number with its size, once the relation is finished."""
    return f"sizes of {relation}"


def is_helper(relation: str) -> bool:
    return relation.startswith("helper ")


class Rewriter:
    """Gathers the `rules` that it has rewritten for some `eqrel`s, and their `helpers`."""

    def __init__(self, equivalences: Collection[str]) -> None:
        self.rules: list[Rule] = []
        self.helpers: dict[str, Helper] = {}
        self._eqrels = equivalences
        self._classes: set[Variable] = set()
        self._helpers_of: Counter[str] = Counter()

    def add(self, rule: Rule, may_delay: bool, with_all_links: bool) -> None:
        """A helper makes a rule's facts come some rounds later, which `may_delay` allows."""
        reads_classes = any(isinstance(x, Atom) and x.relation in self._eqrels for x in rule.body)
        rule = self.by_members(rule)
        while may_delay and reads_classes and (smaller := self._with_a_variable_less(rule)):
            rule = smaller
        is_link = may_delay and not with_all_links and rule.head.relation in self._eqrels
        self.rules += self._with_fewer_links(rule) if is_link else [rule]

    def by_members(self, rule: Rule) -> Rule:
        body: list[BodyLiteral] = []
        numbers = count()
        for literal in rule.body:
            if isinstance(literal, Atom) and literal.relation in self._eqrels:
                name, class_ = members_of(literal.relation), self._new_class(numbers)
                body += (Atom(name, (term, class_), literal.span) for term in literal.arguments)
            elif isinstance(literal, Aggregate):
                body += self._aggregate(literal, numbers)
            else:
                body.append(literal)
        return rule._replace(body=tuple(body))

    def _new_class(self, numbers: Iterator[int]) -> Variable:
        self._classes.add(variable := Variable(f"@class {next(numbers)}", "number"))
        return variable

    def _aggregate(self, aggregate: Aggregate, numbers: Iterator[int]) -> Iterator[BodyLiteral]:
        """The aggregate, computed once for a class where it was for each member."""
        own = [aggregate.result, *aggregate.witnesses, *(aggregate.distinct or ())]
        own += visit.variables([] if aggregate.target is None else [aggregate.target])
        uses = Counter([*own, *variables_in(aggregate.body)])
        outer, body, span = list(aggregate.outer), list(aggregate.body), aggregate.span
        for atom in aggregate.body:
            if not (isinstance(atom, Atom) and atom.relation in self._eqrels):
                continue
            members, class_ = members_of(atom.relation), self._new_class(numbers)
            body.remove(atom)
            for term in atom.arguments:
                is_lone = isinstance(term, Wildcard) or uses[term] == 1  # type: ignore[index]
                is_count = aggregate.function == "count" and aggregate.result.kind == "number"
                if is_lone and isinstance(term, Variable) and term in outer and class_ not in outer:
                    # As a sum, the class of a value that is in none is 0, which has no members.
                    found = self._new_class(numbers)
                    lookup = Atom(members, (term, found), span)
                    yield Aggregate("sum", class_, found, (lookup,), (term,), (), span)
                    outer[outer.index(term)] = class_
                elif is_lone and term not in outer and is_count and aggregate.distinct is None:
                    size = Variable(f"@size {next(numbers)}", "number")
                    body.append(Atom(sizes_of(atom.relation), (class_, size), span))
                    aggregate = aggregate._replace(function="sum", target=size)
                else:
                    body.append(Atom(members, (term, class_), span))
        yield aggregate._replace(outer=tuple(outer), body=tuple(body))

    def _with_a_variable_less(self, rule: Rule) -> Rule | None:
        """The rule with a helper for all the literals that have some variable.

        One comparison may stay outside: if any value passes it, the least or the greatest does.
        """
        kept = {*variables_in([rule.head]), *self._classes}
        for variable in (
            each for each in dict.fromkeys(variables_in(rule.body)) if each not in kept
        ):
            users = [literal for literal in rule.body if variable in variables_in([literal])]
            if len(users) > 1 and self._is_bounded(users, variable):
                return self._with_helper(rule, users, "all")
            for test in (literal for literal in users if _compares(literal, variable)):
                others = [literal for literal in users if literal is not test]
                is_done = any(self._keeps_ends(literal) for literal in others)
                if not is_done and self._is_bounded(others, variable):
                    return self._with_helper(rule, others, "ends", variable)
        return self._with_members_tested_first(rule)

    def _with_members_tested_first(self, rule: Rule) -> Rule | None:
        """The rule with a helper for those members of a class that pass their own tests."""
        for atom in rule.body:
            if isinstance(atom, Atom) and atom.relation in map(members_of, self._eqrels):
                own = set(variables_in([atom]))
                tests = [
                    literal
                    for literal in rule.body
                    if not isinstance(literal, Atom) and _is_plain(literal)
                    if (used := variables_in([literal])) and own.issuperset(used)
                ]
                if tests and isinstance(atom.arguments[0], Variable):
                    return self._with_helper(rule, [atom, *tests], "all")
        return None

    def _keeps_ends(self, literal: BodyLiteral) -> bool:
        helper = self.helpers.get(literal.relation) if isinstance(literal, Atom) else None
        return helper is not None and helper.keeps == "ends"

    def _is_bounded(self, literals: Sequence[BodyLiteral], variable: Variable) -> bool:
        """Whether they cannot fail, and one atom's row decides all their variables."""
        atoms = [literal for literal in literals if isinstance(literal, Atom)]
        needed = set(variables_in(literals))
        for atom in atoms:
            if atom.arguments[0] == variable and atom.relation in map(members_of, self._eqrels):
                needed -= self._classes.intersection(atom.arguments[1:])
        return all(map(_is_plain, literals)) and any(needed <= {*variables_in([a])} for a in atoms)

    def _with_fewer_links(self, rule: Rule) -> list[Rule]:
        """A rule that links each of some values to each of some others.

        The classes are the same if each is linked to just one on the other side.
        """
        sides = []
        for term in rule.head.arguments:
            users = [literal for literal in rule.body if term in variables_in([literal])]
            if len(users) != 1 or not (isinstance(users[0], Atom) and _is_plain(users[0])):
                return [rule]
            assert isinstance(term, Variable)
            sides.append((users, term))
        if sides[0][0] == sides[1][0]:
            return [rule]
        return [self._with_helper(rule, users, "one", variable) for users, variable in sides]

    def _with_helper(
        self, rule: Rule, part: Sequence[BodyLiteral], keeps: Keeps, *last: Variable
    ) -> Rule:
        rest = [literal for literal in rule.body if literal not in part]
        shared = set(variables_in([rule.head, *rest])).difference(last)
        columns = (*(each for each in dict.fromkeys(variables_in(part)) if each in shared), *last)
        # An edit elsewhere in the program leaves this name as it is.
        self._helpers_of[rule.head.relation] += 1
        name = f"helper {self._helpers_of[rule.head.relation]} of {rule.head.relation}"
        self.helpers[name] = Helper(tuple(each.kind for each in columns), keeps)
        helper = Atom(name, columns, rule.span)
        self.rules.append(rule._replace(head=helper, body=tuple(part)))
        return rule._replace(body=(helper, *rest))


def _is_plain(literal: BodyLiteral) -> bool:
    """Whether it always has a value, so that it may be judged apart from its guards."""
    is_test = isinstance(literal, Comparison) and literal.operator in ("=", *_UNEQUAL)
    return (is_test or isinstance(literal, Atom | Negation)) and not any(visit.calls([literal]))


def _compares(literal: BodyLiteral, variable: Variable) -> bool:
    """Whether it compares the variable with other values. Floats are out, as NaN has no order."""
    return (
        isinstance(literal, Comparison)
        and literal.operator in _UNEQUAL
        and variable in (literal.left, literal.right)
        and variables_in([literal]).count(variable) == 1
        and variable.kind in ("number", "unsigned", "symbol")
    )
