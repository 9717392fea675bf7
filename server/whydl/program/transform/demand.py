"""Rewriting by demand: magic sets (Bancilhon, Maier, Sagiv and Ullman, 1986).

A relation that is asked for with some columns known gets a *demand* relation of those values. Its
rules are guarded by that, and pass the demand on to their own atoms:

    path(X, Z) :- demand(X), path(X, Y), edge(Y, Z).

Every fact of every proof of a demanded fact is demanded in turn. So the relation keeps its name and
its one table, which holds true facts only, and a demanded fact has the same proofs as ever. Demand
passes only through functors that cannot fail, and through none within a recursion, so it is finite.

A negation or an aggregate can demand facts too, which must all be there before it is judged. The
rules are therefore evaluated in stages, and there may be no such order.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from whydl.base.graphs import reachable, strongly_connected
from whydl.program.ir import visit
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Call,
    Comparison,
    Constant,
    Record,
    Rule,
    Term,
    Variable,
    Wildcard,
)
from whydl.program.ir.dependencies import atoms, dependency_graph, judged
from whydl.program.ir.totality import is_total, may_fail
from whydl.program.ir.variables import variables

# A relation that is asked for in more ways than this is evaluated whole. One that the program wants
# on demand may be too large for that.
_MOST_PATTERNS = 4
_MOST_PATTERNS_ON_DEMAND = 32


class Asked(NamedTuple):
    """A relation, the columns that are known when it is asked for, and what the asker requires of
    its columns. There a variable's name is its column's position.
    """

    relation: str
    columns: tuple[int, ...]
    filters: tuple[Comparison, ...] = ()


class Magic(NamedTuple):
    """Rules that derive a part of each `restricted` relation, and all of the other `heads`."""

    rules: list[Rule]
    heads: list[str]
    restricted: set[str]
    # The number of columns of each demand relation.
    demands: dict[str, int]
    # The heads and the demand relations, in the order in which they are finished.
    stages: list[tuple[str, ...]]


def by_demand(
    goal: Atom,
    rules_of: Mapping[str, Sequence[Rule]],
    on_demand: Collection[str],
    apart: Collection[tuple[str, ...]],
    tiny: Collection[str],
) -> Magic | None:
    """Rewrite `rules_of` some relations for a goal, or give None if that restricts nothing.

    It also gives None if a condition's demand would depend on that condition.

    All other relations are taken to be whole. Demand starts at constants, at the `tiny` relations
    and, for those that are `on_demand`, at any atom beside theirs. The strata that are `apart` pass
    demand on, but keep their rules as they are, and are each a stage.
    """
    stratum_of = {name: stratum for stratum in apart for name in stratum}
    free = set(stratum_of)
    graph = dependency_graph(rules_of, [rule for own in rules_of.values() for rule in own])
    inner = {name: [other for other in graph[name] if other in rules_of] for name in rules_of}
    recursions = {name: own for own in map(set, strongly_connected(inner)) for name in own}
    while True:
        rules, asked = _rewritten(goal, rules_of, on_demand, free, recursions, stratum_of, tiny)
        patterns: dict[str, list[Asked]] = {}
        for each in asked:
            patterns.setdefault(each.relation, []).append(each)
        now_free = {
            name
            for name, own in patterns.items()
            if Asked(name, ()) in own
            or len(own) > (_MOST_PATTERNS_ON_DEMAND if name in on_demand else _MOST_PATTERNS)
        }
        if now_free <= free:
            break
        free |= now_free
    restricted = patterns.keys() - free
    readers: dict[str, list[str]] = {}
    for relation in patterns:
        for atom, _ in (pair for rule in rules_of[relation] for pair in visit.atoms(rule.body)):
            readers.setdefault(atom.relation, []).append(relation)
    heads = reachable(sorted(restricted), lambda name: readers.get(name, ()))
    demands = {_demand(each): len(each.columns) for each in asked if each.columns}
    wanted = {*heads, *demands}
    kept = [rule for rule in rules if rule.head.relation in wanted]
    stages = _stages([*heads, *demands], kept, stratum_of)
    return Magic(kept, heads, restricted, demands, stages) if restricted and stages else None


def _stages(
    relations: Sequence[str], rules: Sequence[Rule], apart: Mapping[str, tuple[str, ...]]
) -> list[tuple[str, ...]]:
    """As few as the conditions allow, or none if one of them stands in a recursion."""
    graph, stage_of = dependency_graph(relations, rules), dict.fromkeys(relations, 0)
    graph = {name: {n: None for n in graph[name] if n in stage_of} for name in relations}
    conditions = {(rule.head.relation, name) for rule in rules for name in judged(rule)}
    conditions.update(
        (n, other) for n in graph for other in graph[n] if apart.get(n) != apart.get(other)
    )
    for group in strongly_connected(graph):
        edges = [(name, other) for name in group for other in graph[name]]
        if any(edge in conditions and edge[1] in group for edge in edges):
            return []
        stage = max((stage_of[edge[1]] + (edge in conditions) for edge in edges), default=0)
        stage_of |= dict.fromkeys(group, stage)
    stages: dict[tuple[int, tuple[str, ...]], list[str]] = {}
    for name in relations:
        stages.setdefault((stage_of[name], apart.get(name, ())), []).append(name)
    return [key[1] or tuple(stages[key]) for key in sorted(stages)]


def _rewritten(
    goal: Atom,
    rules_of: Mapping[str, Sequence[Rule]],
    on_demand: Collection[str],
    free: Collection[str],
    recursions: Mapping[str, Collection[str]],
    apart: Collection[str],
    tiny: Collection[str],
) -> tuple[list[Rule], list[Asked]]:
    rules: list[Rule] = []

    def ask(atom: Atom, premises: _Premises, columns: tuple[int, ...]) -> Asked:
        """Demand the atom's facts for the values that the premises give some of its columns."""
        asked = Asked(atom.relation, () if atom.relation in free else columns)
        head = _guard(atom, asked)
        if asked.columns and not any(head[:2] == premise[:2] for premise in premises.atoms):
            rules.append(Rule(head, premises.body(), atom.span, origin="demand"))
        return asked

    def rewrite(asked: Asked) -> Iterator[Asked]:
        recursion = recursions[asked.relation]
        for rule in rules_of[asked.relation]:
            guard = [_guard(rule.head, asked)] if asked.columns else []
            filters = (_applied(each, rule.head) for each in asked.filters)
            rule = rule._replace(body=(*rule.body, *filters))
            rules.append(rule._replace(body=(*guard, *rule.body)))
            tests = [each for each in rule.body if isinstance(each, Comparison) and _is_quiet(each)]
            below = [each for each in atoms(rule) if each.relation not in recursion]
            asking = below if asked.relation in apart else atoms(rule)
            yield from (Asked(each.relation, ()) for each in atoms(rule) if each not in asking)
            seeds = [each for each in asking if each.relation in tiny]
            asking = [each for each in asking if each not in seeds]
            start = _Premises([*guard, *seeds], tests)
            for atom, premises in _in_order(asking, start, rules_of, on_demand):
                is_below = atom.relation not in recursion
                found = ask(atom, premises, premises.known_columns(atom, is_below))
                if is_below and atom.relation in on_demand and atom.relation not in free:
                    found = found._replace(filters=_filters(atom, found.columns, tests))
                yield found
            for atom, within in visit.atoms(rule.body):
                if within and atom.relation in rules_of:
                    # A condition must be settled before the recursion that it stands in begins.
                    given = below if len(below) < len(atoms(rule)) else [*guard, *below]
                    premises = _Premises(given, tests)
                    columns = premises.known_columns(atom, True)
                    if isinstance(within, Aggregate):
                        outer = variables(*within.outer)
                        columns = tuple(c for c in columns if variables(atom.arguments[c]) <= outer)
                    yield ask(atom, premises, columns)

    nothing = _Premises([], [])
    return rules, reachable([ask(goal, nothing, nothing.known_columns(goal, False))], rewrite)


class _Premises:
    """Some atoms of a body, with those of its comparisons that they give values to."""

    def __init__(self, atoms: Sequence[Atom], tests: Sequence[Comparison]) -> None:
        self.atoms = atoms
        self._tests = tests
        # The variables whose values are stored somewhere, and those that have any value.
        self._stored = {t.name for atom in atoms for t in atom.arguments if isinstance(t, Variable)}
        self._known = set(self._stored)
        equal = [pair for t in tests if t.operator == "=" for pair in (t[1:3], t[2:0:-1])]
        for names, may_compute in ((self._stored, False), (self._known, True)):
            while new := {
                one.name
                for one, other in equal
                if isinstance(one, Variable) and one.name not in names
                if self._has_value(other, may_compute)
            }:
                names |= new

    def with_atom(self, atom: Atom) -> "_Premises":
        return _Premises([*self.atoms, atom], self._tests)

    def known_columns(self, atom: Atom, may_compute: bool) -> tuple[int, ...]:
        terms = enumerate(atom.arguments)
        return tuple(position for position, term in terms if self._has_value(term, may_compute))

    def _has_value(self, term: Term, may_compute: bool) -> bool:
        if isinstance(term, Call):
            is_safe = may_compute and term.kind != "any" and not may_fail(term)
            return is_safe and all(self._has_value(each, True) for each in term.arguments)
        names = self._known if may_compute else self._stored
        return isinstance(term, Constant) or (isinstance(term, Variable) and term.name in names)

    def body(self) -> tuple[BodyLiteral, ...]:
        def plain(term: Term) -> Term:
            return term if self._has_value(term, True) else Wildcard(term.kind)

        tests = (test for test in self._tests if variables(test.left, test.right) <= self._known)
        return *(a._replace(arguments=tuple(map(plain, a.arguments))) for a in self.atoms), *tests


def _is_quiet(test: Comparison) -> bool:
    """Whether judging it apart from its guards can give no error and no warning."""
    is_plain = not any(isinstance(term, Record | Wildcard) for term in visit.subterms(test[1:3]))
    may_warn = "match" in test.operator or (test.left.kind == "any" and test.operator[0] in "<>")
    return is_plain and not may_warn and is_total([test])


def _in_order(
    body: Sequence[Atom],
    premises: _Premises,
    rewritten: Collection[str],
    on_demand: Collection[str],
) -> Iterator[tuple[Atom, _Premises]]:
    """Each rewritten atom of the body, with what is known by then.

    Atoms that are whole come first, since they pass values on and need none.
    """
    left = list(body)

    def known(atom: Atom) -> int:
        return len(premises.known_columns(atom, True))

    def priority(atom: Atom) -> tuple[bool, bool, bool, int]:
        name = atom.relation
        return known(atom) > 0, name not in rewritten, name not in on_demand, known(atom)

    while any(atom.relation in rewritten for atom in left):
        atom = max(left, key=priority)
        left.remove(atom)
        if atom.relation in rewritten:
            yield atom, premises
        more = premises.with_atom(atom)
        fed = (other for other in left if other.relation in on_demand)
        if known(atom) or any(len(more.known_columns(each, True)) > known(each) for each in fed):
            premises = more


def _filters(
    atom: Atom, known: Collection[int], tests: Sequence[Comparison]
) -> tuple[Comparison, ...]:
    """What the tests, and a repeated variable, require of the columns that are not `known`."""
    columns: dict[str, Variable] = {}
    found = []
    for position, term in enumerate(atom.arguments):
        if isinstance(term, Variable):
            column = Variable(str(position), term.kind)
            if columns.setdefault(term.name, column) != column:
                found.append(Comparison("=", columns[term.name], column, atom.span))
    for test in tests:
        if variables(test.left, test.right) <= columns.keys():
            left, right = (visit.substitute(side, lambda v: columns[v.name]) for side in test[1:3])
            found.append(test._replace(left=left, right=right))
    return tuple(each for each in found if variables(*each[1:3]).difference(map(str, known)))


def _applied(test: Comparison, head: Atom) -> Comparison:
    left, right = (visit.substitute(t, lambda v: head.arguments[int(v.name)]) for t in test[1:3])
    return test._replace(left=left, right=right)


def _demand(asked: Asked) -> str:
    return f"demand for {asked.relation} by {asked.columns}"


def _guard(atom: Atom, asked: Asked) -> Atom:
    return Atom(_demand(asked), tuple(atom.arguments[at] for at in asked.columns), atom.span)
