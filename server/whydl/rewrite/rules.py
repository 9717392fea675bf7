"""The rules that a query uses, and whether they can be rewritten."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from whydl.base.graphs import reachable
from whydl.problems import Problem, Span, WhydlError, did_you_mean, errors
from whydl.problems.language import UNKNOWN_RELATION
from whydl.problems.rewriting import FORMULA_TOO_LARGE, NOT_REWRITABLE, RECURSIVE_QUERY
from whydl.program import query_class
from whydl.program.check.stratification import show_cycle
from whydl.program.ir.core import (
    Aggregate,
    Call,
    Comparison,
    Negation,
    Program,
    Range,
    Record,
    Relation,
    Rule,
    Term,
)
from whydl.program.ir.dependencies import atoms

MAX_SIZE = 20_000


class Rules(NamedTuple):
    """`by_head` has each relation that `goal` uses after those that it uses, and `goal` last.

    `inputs` are all the relations that a candidate set may hold facts of, used or not.
    """

    program: Program
    goal: Relation
    by_head: dict[str, list[Rule]]
    inputs: dict[str, Relation]


def rules_of(program: Program, relation: str) -> Rules:
    if errors(program.problems):
        raise WhydlError(*program.problems)
    if relation not in program.relations:
        hint = did_you_mean(relation, program.relations)
        raise WhydlError(UNKNOWN_RELATION.at(None, f"no relation is named {relation}{hint}"))
    every: dict[str, list[Rule]] = {name: [] for name in program.relations}
    for rule in program.rules:
        every[rule.head.relation].append(rule)
    if cycle := query_class(program, [relation]).cycle:
        read = (atom for rule in every[cycle[0]] for atom in atoms(rule))
        span = next(atom.span for atom in read if atom.relation == cycle[1])
        message = (
            f"the query {relation} is recursive, in the cycle {show_cycle(list(cycle))}: it has "
            "endlessly many unfoldings, and with recursion, deciding support is NP-complete and in "
            "general not first-order; use is-support instead"
        )
        raise WhydlError(RECURSIVE_QUERY.at(span, message))
    used = {*reachable([relation], lambda n: (a.relation for r in every[n] for a in atoms(r)))}
    by_head = {name: every[name] for names in program.strata for name in names if name in used}
    refusals = (problem for rules in by_head.values() for r in rules for problem in _refusals(r))
    if refusal := next(chain(_order_dependent(program, used), refusals), None):
        raise WhydlError(refusal)
    stated = {fact.relation for fact in program.facts}
    inputs = {
        name: declared
        for name, declared in program.relations.items()
        if declared.inputs
        or name in stated
        or (not every[name] and (name in used or not program.dialect.declares_relations))
    }
    return Rules(program, program.relations[relation], by_head, inputs)


def _order_dependent(program: Program, used: set[str]) -> Iterator[Problem]:
    """What makes a relation other than the union of its rules."""
    for name in filter(used.__contains__, program.relations):
        relation = program.relations[name]
        for problem in relation.refusals:
            yield NOT_REWRITABLE.at(problem.span, f"{name} cannot be rewritten: {problem.message}")
        if relation.choices:
            yield _refusal(name, relation.span, "a choice domain")
    for rule in program.subsumptions:
        if rule.head.relation in used:
            yield _refusal(rule.head.relation, rule.span, "subsumption")


def _refusals(rule: Rule) -> Iterator[Problem]:
    user = f"a rule of {rule.head.relation}"
    for literal in (rule.head, *rule.body):
        terms: tuple[Term, ...] = ()
        if isinstance(literal, Negation | Aggregate | Range):
            what = {Negation: "negation", Aggregate: "an aggregate", Range: "range"}[type(literal)]
            yield _refusal(user, literal.span, what)
        elif isinstance(literal, Comparison):
            terms = (literal.left, literal.right)
            if literal.operator.endswith("match"):
                yield _refusal(user, literal.span, "match")
        else:
            terms = literal.arguments
        for term in terms:
            if isinstance(term, Call):
                yield _refusal(user, term.span, f"the functor {term.functor}")
            elif isinstance(term, Record):
                yield _refusal(user, literal.span, "a record or a branch")


def _refusal(user: str, span: Span, what: str) -> Problem:
    message = (
        f"{user} uses {what}, but rewriting covers only positive atoms "
        "and comparisons, over variables and constants; use is-support instead"
    )
    return NOT_REWRITABLE.at(span, message)


class _Size(NamedTuple):
    """Totals over a set of unfoldings. `pairs` are of atoms of one relation in one unfolding."""

    unfoldings: int
    atoms: int
    pairs: int
    occurrences: Counter[str]

    def either(self, other: "_Size") -> "_Size":
        return _Size(
            self.unfoldings + other.unfoldings,
            self.atoms + other.atoms,
            self.pairs + other.pairs,
            self.occurrences + other.occurrences,
        )

    def both(self, other: "_Size") -> "_Size":
        mine, theirs = self.unfoldings, other.unfoldings
        across = sum(times * other.occurrences[name] for name, times in self.occurrences.items())
        return _Size(
            mine * theirs,
            self.atoms * theirs + other.atoms * mine,
            self.pairs * theirs + other.pairs * mine + across,
            Counter(
                {
                    name: self.occurrences[name] * theirs + other.occurrences[name] * mine
                    for name in self.occurrences.keys() | other.occurrences.keys()
                }
            ),
        )


def check_size(rules: Rules, trees: str) -> None:
    """Refuse a formula past the limit, by counting and without building it."""
    repeated = _repeated(rules) if trees == "unambiguous" else set()
    used_inputs = len(rules.inputs.keys() & rules.by_head.keys())
    sizes: dict[str, _Size] = {}
    for name, own in rules.by_head.items():
        counted = Counter([name] if name in repeated and own else [])
        total = _Size(1, 1, 0, counted) if name in rules.inputs else _Size(0, 0, 0, Counter())
        for rule in own:
            size = _Size(1, 1 + len(rule.body) - len(atoms(rule)), 0, counted)
            for atom in atoms(rule):
                size = size.both(sizes[atom.relation])
                _refuse_if_large(size, used_inputs, rules.goal, name)
            total = total.either(size)
            _refuse_if_large(total, used_inputs, rules.goal, name)
        sizes[name] = total


def _repeated(rules: Rules) -> set[str]:
    """The relations that may occur twice in one unfolding."""
    uses: Counter[str] = Counter()
    for name, own in reversed(rules.by_head.items()):
        for rule in own:
            for atom in atoms(rule):
                uses[atom.relation] += 2 if uses[name] > 1 else 1
    return {name for name, times in uses.items() if times > 1}


def _refuse_if_large(size: _Size, used_inputs: int, goal: Relation, at: str) -> None:
    # Each unfolding also says of each input relation that it has no other facts.
    total = size.atoms + size.pairs + size.unfoldings * used_inputs
    if total > MAX_SIZE:
        message = (
            f"the formula of {goal.name} would pass the limit of {MAX_SIZE:,} parts: {at} alone "
            f"needs {total:,} or more, in {size.unfoldings:,} or more unfoldings; use is-support "
            "instead"
        )
        raise WhydlError(FORMULA_TOO_LARGE.at(goal.span, message))
