"""Rewriting by demand: magic sets (Bancilhon, Maier, Sagiv and Ullman, 1986).

A relation that is asked for with some columns known gets a *demand* relation of those values. Its
rules are guarded by that, and pass the demand on to their own atoms:

    path(X, Z) :- demand(X), path(X, Y), edge(Y, Z).

Every fact of every proof of a demanded fact is demanded in turn. So the relation keeps its name and
its one table, which holds true facts only, and a demanded fact has the same proofs as ever. Demand
is passed through plain atoms alone, so it is finite and calls no functor.

A negation or an aggregate can demand facts too, which must all be there before it is judged. The
rules are therefore evaluated in stages, and there may be no such order.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from whydl.base.graphs import reachable, strongly_connected
from whydl.program.ir import visit
from whydl.program.ir.core import Aggregate, Atom, Constant, Rule, Term, Variable, Wildcard
from whydl.program.ir.dependencies import atoms, dependency_graph, judged

# A relation that is asked for in more ways than this is evaluated whole.
_MOST_PATTERNS = 4

# A relation, and the columns that are known when it is asked for.
Asked: TypeAlias = tuple[str, tuple[int, ...]]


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
    goal: Atom, rules_of: Mapping[str, Sequence[Rule]], on_demand: Collection[str]
) -> Magic | None:
    """Rewrite `rules_of` some relations for a goal, or give None if that restricts nothing.

    It also gives None if a condition's demand would depend on that condition.

    All other relations are taken to be whole. Demand starts at constants and, for the relations
    that are `on_demand`, at any atom beside theirs.
    """
    free: set[str] = set()
    while True:
        rules, asked = _rewritten(goal, rules_of, on_demand, free)
        patterns: dict[str, list[tuple[int, ...]]] = {}
        for relation, known in asked:
            patterns.setdefault(relation, []).append(known)
        now_free = {n for n, own in patterns.items() if () in own or len(own) > _MOST_PATTERNS}
        if now_free <= free:
            break
        free |= now_free
    restricted = patterns.keys() - free
    readers: dict[str, list[str]] = {}
    for relation in patterns:
        for atom, _ in (pair for rule in rules_of[relation] for pair in visit.atoms(rule.body)):
            readers.setdefault(atom.relation, []).append(relation)
    heads = reachable(sorted(restricted), lambda name: readers.get(name, ()))
    demands = {_demand(each): len(each[1]) for each in asked if each[1]}
    wanted = {*heads, *demands}
    kept = [rule for rule in rules if rule.head.relation in wanted]
    stages = _stages([*heads, *demands], kept)
    return Magic(kept, heads, restricted, demands, stages) if restricted and stages else None


def _stages(relations: Sequence[str], rules: Sequence[Rule]) -> list[tuple[str, ...]]:
    """As few as the conditions allow, or none if one of them stands in a recursion."""
    graph, stage_of = dependency_graph(relations, rules), dict.fromkeys(relations, 0)
    graph = {name: {n: None for n in graph[name] if n in stage_of} for name in relations}
    conditions = {(rule.head.relation, name) for rule in rules for name in judged(rule)}
    for group in strongly_connected(graph):
        edges = [(name, other) for name in group for other in graph[name]]
        if any(edge in conditions and edge[1] in group for edge in edges):
            return []
        stage = max((stage_of[edge[1]] + (edge in conditions) for edge in edges), default=0)
        stage_of |= dict.fromkeys(group, stage)
    stages = sorted(set(stage_of.values()))
    return [tuple(name for name in relations if stage_of[name] == stage) for stage in stages]


def _rewritten(
    goal: Atom,
    rules_of: Mapping[str, Sequence[Rule]],
    on_demand: Collection[str],
    free: Collection[str],
) -> tuple[list[Rule], list[Asked]]:
    rules: list[Rule] = []

    def ask(atom: Atom, known: set[str], premises: Sequence[Atom]) -> Asked:
        """Demand the atom's facts for the values that the premises give its `known` variables."""
        columns = () if atom.relation in free else _known_columns(atom, known)
        head = _guard(atom, (atom.relation, columns))
        if columns and not any(head[:2] == premise[:2] for premise in premises):
            rules.append(Rule(head, tuple(map(_plain, premises)), atom.span, origin="demand"))
        return atom.relation, columns

    def rewrite(asked: Asked) -> Iterator[Asked]:
        for rule in rules_of[asked[0]]:
            guard = [_guard(rule.head, asked)] if asked[1] else []
            rules.append(rule._replace(body=(*guard, *rule.body)))
            for atom, known, premises in _in_order(rule, guard, rules_of.__contains__, on_demand):
                yield ask(atom, known, premises)
            for atom, within in visit.atoms(rule.body):
                if within and atom.relation in rules_of:
                    premises = [*guard, *atoms(rule)]
                    known = {
                        t.name for a in premises for t in a.arguments if isinstance(t, Variable)
                    }
                    if isinstance(within, Aggregate):
                        known &= {variable.name for variable in within.outer}
                    yield ask(atom, known, premises)

    return rules, reachable([ask(goal, set(), [])], rewrite)


def _in_order(
    rule: Rule, guard: list[Atom], is_rewritten: Callable[[str], bool], on_demand: Collection[str]
) -> Iterator[tuple[Atom, set[str], list[Atom]]]:
    """Each rewritten atom of the body, with the variables known by then and the atoms behind them.

    Atoms that are whole come first, since they pass values on and need none.
    """
    premises, left = list(guard), atoms(rule)
    known = {t.name for atom in guard for t in atom.arguments if isinstance(t, Variable)}

    def priority(atom: Atom) -> tuple[bool, bool, bool, int]:
        columns = len(_known_columns(atom, known))
        return columns > 0, not is_rewritten(atom.relation), atom.relation not in on_demand, columns

    while any(is_rewritten(atom.relation) for atom in left):
        atom = max(left, key=priority)
        left.remove(atom)
        is_reached = bool(_known_columns(atom, known))
        if is_rewritten(atom.relation):
            yield atom, set(known), list(premises)
        names = {term.name for term in atom.arguments if isinstance(term, Variable)}
        feeds = (other for other in left if other.relation in on_demand)
        if is_reached or any(_known_columns(other, names) for other in feeds):
            premises.append(atom)
            known |= names


def _known_columns(atom: Atom, known: Collection[str]) -> tuple[int, ...]:
    return tuple(
        position
        for position, term in enumerate(atom.arguments)
        if isinstance(term, Constant) or (isinstance(term, Variable) and term.name in known)
    )


def _demand(asked: Asked) -> str:
    return f"demand for {asked[0]} by {asked[1]}"


def _guard(atom: Atom, asked: Asked) -> Atom:
    return Atom(_demand(asked), tuple(atom.arguments[at] for at in asked[1]), atom.span)


def _plain(atom: Atom) -> Atom:
    def plain(term: Term) -> Term:
        return term if isinstance(term, Variable | Constant) else Wildcard(term.kind)

    return atom._replace(arguments=tuple(map(plain, atom.arguments)))
