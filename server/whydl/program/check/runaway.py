"""Recursions that make a new value in each round, with nothing to bound it.

Values flow from the columns of a rule's recursive atoms to those of its head. A variable that
another literal tests or looks up is taken to be bounded. A cycle of unbounded flows with a
computation on it never ends, unless each step follows an edge of some acyclic relation.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from whydl.base.graphs import reachable, strongly_connected
from whydl.problems import Problem
from whydl.problems.language import MAY_RUN_AWAY, RUNAWAY
from whydl.program.ir import core
from whydl.program.ir.core import (
    Atom,
    Call,
    Comparison,
    Constant,
    Program,
    Record,
    Rule,
    Term,
    Variable,
)
from whydl.program.ir.visit import calls, is_equality, terms_of, variables

_GROWING = ("+", "-", "*", "^", "cat", "bshl")
_ADVICE = "bound it with a comparison"

_Column: TypeAlias = tuple[str, int]


class _Flow(NamedTuple):
    rule: Rule
    atom: Atom
    source: _Column
    target: _Column
    grows: bool
    # The rule's variables that some other literal restricts.
    bounded: set[Variable]


class Growth(NamedTuple):
    """A rule that grows a value as it follows `edges`, from columns `tails` to columns `heads`."""

    rule: Rule
    edges: Atom
    tails: tuple[int, ...]
    heads: tuple[int, ...]
    # Whether other atoms may rule out some of the edges.
    is_filtered: bool

    def problem(self, rows: Iterable[Sequence[Hashable]]) -> Problem | None:
        """The warning, if these facts of the edges' relation have a cycle."""
        graph: dict[Hashable, list[Hashable]] = {}
        for row in rows:
            head = tuple([row[at] for at in self.heads])
            graph.setdefault(head, [])
            graph.setdefault(tuple([row[at] for at in self.tails]), []).append(head)
        if not any(rest or first in graph[first] for first, *rest in strongly_connected(graph)):
            return None
        if self.is_filtered:
            return self.caution()
        message = (
            f"this makes a new value on each step along {self.edges.relation}, whose facts have a "
            f"cycle, so the recursion never ends once it gets there; {_ADVICE}"
        )
        return RUNAWAY.at(self.rule.head.span, message)

    def caution(self) -> Problem:
        name = self.edges.relation
        message = f"this makes a new value on each step along {name}, so it must follow no cycle"
        return MAY_RUN_AWAY.at(self.rule.head.span, message)


def runaways(program: Program) -> tuple[list[Problem], list[Growth]]:
    """What the program shows by itself, and the rules for which its fact files decide."""
    problems: list[Problem] = []
    undecided: list[Growth] = []
    rules_of = defaultdict(list)
    for rule in program.rules:
        rules_of[rule.head.relation].append(rule)
    for flow, cycle in _growing_cycles(program, rules_of):
        head = flow.rule.head
        if all(map(_keeps_its_keys, cycle)):
            message = f"this makes a new value in each round, so {head.relation} never ends"
            problems.append(RUNAWAY.at(head.span, f"{message}; {_ADVICE}"))
        elif (growth := _growth(flow, rules_of[head.relation])) is None:
            continue
        elif (name := growth.edges.relation) in rules_of:
            problems.append(growth.caution())
        elif problem := growth.problem(f.arguments for f in program.facts if f.relation == name):
            problems.append(problem)
        else:
            undecided.append(growth)
    return problems, undecided


def _growing_cycles(
    program: Program, rules_of: dict[str, list[Rule]]
) -> Iterator[tuple[_Flow, list[_Flow]]]:
    """Each growing flow that lies on a cycle, with the flows that lead back to its source."""
    subsumed = {rule.head.relation for rule in program.subsumptions}
    for stratum in program.strata:
        members = set(stratum)
        computing = [r for name in stratum for r in rules_of.get(name, ()) if _computes(r, members)]
        growing = [flow for rule in computing for flow in _flows(rule, members) if flow.grows]
        relations = (program.relations[name] for name in stratum)
        if not growing or any(each.limit is not None for each in relations):
            continue
        into: dict[str, list[_Flow]] = {}

        def flows_to(
            column: _Column, into: dict[str, list[_Flow]] = into, members: set[str] = members
        ) -> list[_Flow]:
            name = column[0]
            if name not in into:
                is_pruned = name in subsumed or program.relations[name].choices
                rules = () if is_pruned else rules_of.get(name, ())
                into[name] = [flow for rule in rules for flow in _flows(rule, members)]
            return [flow for flow in into[name] if flow.target == column]

        for flow in growing:
            if flow not in flows_to(flow.target):
                continue
            if flow.source == flow.target:
                yield flow, [flow]
                continue
            before = reachable([flow.source], lambda at: [each.source for each in flows_to(at)])
            if flow.target in before:
                yield flow, [each for column in before for each in flows_to(column)]


def _computes(rule: Rule, members: set[str]) -> bool:
    """Whether the rule is recursive, and its head has a value that no atom of its body has."""
    atoms = [literal for literal in rule.body if type(literal) is Atom]
    if members.isdisjoint([atom.relation for atom in atoms]):
        return False
    matched = [term for atom in atoms for term in atom.arguments]
    return any(type(term) is not Constant and term not in matched for term in rule.head.arguments)


def _flows(rule: Rule, members: set[str]) -> Iterator[_Flow]:
    atoms = [literal for literal in rule.body if type(literal) is Atom]
    uses = Counter(variables(term for atom in atoms for term in atom.arguments))
    defined: dict[Variable, Term] = {}
    bounded = {variable for variable, times in uses.items() if times > 1}
    for literal in rule.body:
        if (definition := _definition(literal, uses.keys() | defined.keys())) is not None:
            defined[definition[0]] = definition[1]
        elif type(literal) is Comparison and _moves_away(literal, rule):
            continue
        elif not (type(literal) is Atom and literal.relation in members):
            bounded.update(variables(terms_of(literal)))
    bounded.update(reachable(bounded, lambda v: variables([defined[v]] if v in defined else [])))
    for position, term in enumerate(rule.head.arguments):
        for variable, grows in _sources(term, defined, bounded):
            for atom in atoms:
                if atom.relation in members and variable in atom.arguments:
                    source = atom.relation, atom.arguments.index(variable)
                    yield _Flow(rule, atom, source, (rule.head.relation, position), grows, bounded)


def _moves_away(bound: Comparison, rule: Rule) -> bool:
    """Whether this is `x > 0` in a rule that only adds a constant to `x`, or its mirror image."""
    operator, variable, limit = bound[:3]
    if operator[0] not in "<>" or type(variable) is not Variable or type(limit) is not Constant:
        return False
    steps = [call for call in calls([rule.head, *rule.body]) if variable in variables([call])]
    return bool(steps) and all(
        step.functor == ("+" if operator[0] == ">" else "-")
        and step.arguments[0] == variable
        and type(size := step.arguments[1]) is Constant
        and type(size.value) is int
        and size.value > 0
        for step in steps
    )


def _definition(literal: core.BodyLiteral, bound: set[Variable]) -> tuple[Variable, Term] | None:
    if is_equality(literal):
        for name, value in ((literal.left, literal.right), (literal.right, literal.left)):
            if type(name) is Variable and name not in bound:
                return name, value
    return None


def _sources(
    term: Term, defined: dict[Variable, Term], bounded: set[Variable]
) -> Iterator[tuple[Variable, bool]]:
    """The unbounded variables that a term is made of, and whether it grows them."""
    pending, seen = [(term, False)], set(bounded)
    while pending:
        term, grows = pending.pop()
        if type(term) is Variable and term not in seen:
            seen.add(term)
            if term in defined:
                pending.append((defined[term], grows))
            else:
                yield term, grows
        elif type(term) is Record:
            pending += [(field, True) for field in term.fields]
        elif type(term) is Call and not term.is_user and term.functor in _GROWING:
            # `1 - x` goes back and forth, and so does `x * -1`.
            parts = term.arguments[:1] if term.functor == "-" else term.arguments
            still = {"*": (-1, 0, 1), "^": (0, 1)}.get(term.functor, (0, ""))
            if not any(type(part) is Constant and part.value in still for part in term[1]):
                pending += [(part, True) for part in parts]


def _changes(flow: _Flow) -> list[tuple[Term, Term]]:
    """The other arguments of the recursive atom that the head replaces, each with its successor."""
    pairs = enumerate(zip(flow.atom.arguments, flow.rule.head.arguments, strict=False))
    return [(old, new) for at, (old, new) in pairs if at != flow.target[1] and old != new]


def _keeps_its_keys(flow: _Flow) -> bool:
    """Whether the fact that the rule derives matches as well as the one that it came from."""
    if len(flow.atom.arguments) != len(flow.rule.head.arguments):
        return False
    return all(
        type(old) is core.Wildcard or (type(old) is Variable and old not in flow.bounded)
        for old, _ in _changes(flow)
    )


def _growth(flow: _Flow, siblings: list[Rule]) -> Growth | None:
    """The rule as a walk along one relation, if no comparison or negation may stop that walk."""
    changes = _changes(flow)
    others = [each for each in flow.rule.body if each is not flow.atom and not is_equality(each)]
    atoms = [each for each in others if type(each) is Atom]
    if flow.source != flow.target or not changes or len(atoms) < len(others):
        return None
    ends = [term for pair in changes for term in pair]
    edges = next((atom for atom in atoms if all(term in atom.arguments for term in ends)), None)
    if edges is None or any(type(term) is Constant for term in edges.arguments):
        return None
    kept = [at for at, term in enumerate(edges.arguments) if term in flow.atom.arguments]
    kept = [at for at in kept if edges.arguments[at] in flow.rule.head.arguments]
    tails, heads = (
        (*map(edges.arguments.index, side), *kept) for side in zip(*changes, strict=True)
    )
    growth = Growth(flow.rule, edges, tails, heads, len(atoms) > 1)
    return _through_base(growth, siblings) if edges.relation == flow.atom.relation else growth


def _through_base(growth: Growth, siblings: list[Rule]) -> Growth | None:
    """A rule that joins its relation with itself walks along what a base rule copies."""
    for head, (edges, *rest), *_ in siblings:
        if type(edges) is Atom and not rest and edges.relation != head.relation:
            sides = [[head.arguments[at] for at in side] for side in (growth.tails, growth.heads)]
            if all(term in edges.arguments for side in sides for term in side):
                tails, heads = (tuple(map(edges.arguments.index, side)) for side in sides)
                return growth._replace(edges=edges, tails=tails, heads=heads)
    return None
