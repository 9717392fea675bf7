"""The dependencies between relations, their cycles, and the order of evaluation."""

from collections import deque
from collections.abc import Collection, Iterable, Mapping

from whydl.base.graphs import strong_components
from whydl.problems import Problem
from whydl.problems.language import UNSTRATIFIED
from whydl.program.ir.core import Aggregate, Atom, Negation, Program, Rule
from whydl.program.ir.visit import atoms

_MOST_CYCLES_SHOWN = 20


def dependency_graph(relations: Iterable[str], rules: Iterable[Rule]) -> dict[str, dict[str, None]]:
    """For each relation, those in the bodies of its rules, in source order."""
    graph: dict[str, dict[str, None]] = {name: {} for name in relations}
    for rule in rules:
        used = graph.setdefault(rule.head.relation, {})
        for literal in rule.body:
            if type(literal) is Atom:
                used[literal.relation] = None
            elif type(literal) is Negation:
                used[literal.atom.relation] = None
            elif type(literal) is Aggregate:
                used.update((atom.relation, None) for atom, _ in atoms((literal,)))
    return graph


def dependencies(program: Program, relations: Iterable[str]) -> set[str]:
    """The relations, and all that they depend on through any kind of literal."""
    graph = dependency_graph((), program.rules)
    found = set(relations)
    pending = list(found)
    while pending:
        new = graph.get(pending.pop(), {}).keys() - found
        found |= new
        pending += new
    return found


def strongly_connected(graph: Mapping[str, Iterable[str]]) -> list[tuple[str, ...]]:
    """Each strongly connected component after those that it points to, in the graph's order."""
    place = {name: index for index, name in enumerate(graph)}
    search = strong_components(graph, graph.__getitem__)
    try:
        while True:
            next(search)
    except StopIteration as end:
        return [tuple(sorted(members, key=place.__getitem__)) for members in end.value]


def shortest_path(
    graph: Mapping[str, Collection[str]], start: str, goal: str, most: int | None = None
) -> list[str] | None:
    """A shortest path with both its ends, or None if there is none among the `most` nearest."""
    before: dict[str, str | None] = {start: None}
    queue = deque([start])
    while queue and goal not in before:
        node = queue.popleft()
        if goal in graph[node]:
            before[goal] = node
            break
        if most is not None and len(before) + len(graph[node]) > most:
            return None
        for successor in graph[node]:
            if successor not in before:
                before[successor] = node
                queue.append(successor)
    if goal not in before:
        return None
    path = [goal]
    while (previous := before[path[-1]]) is not None:
        path.append(previous)
    return path[::-1]


def show_cycle(cycle: list[str]) -> str:
    return " -> ".join(cycle if len(cycle) <= 12 else [*cycle[:8], "...", *cycle[-3:]])


def stratify(
    relations: Iterable[str], rules: list[Rule], problems: list[Problem]
) -> tuple[tuple[str, ...], ...]:
    graph = dependency_graph(relations, rules)
    strata = strongly_connected(graph)
    stratum = {name: number for number, names in enumerate(strata) for name in names}
    reported = 0
    for rule in rules:
        head = rule.head.relation
        conditions = [each for each in rule.body if type(each) in (Negation, Aggregate)]
        for atom, within in atoms(conditions) if conditions else ():
            if within and stratum[atom.relation] == stratum[head] and reported < _MOST_CYCLES_SHOWN:
                reported += 1
                cycle = show_cycle([head, *(shortest_path(graph, atom.relation, head) or ())])
                how = "the negation of" if isinstance(within, Negation) else "an aggregate over"
                what = "negation" if isinstance(within, Negation) else "aggregation"
                message = (
                    f"{what} through recursion: {head} depends on {how} {atom.relation}, "
                    f"in the cycle {cycle}"
                )
                span = within.span if isinstance(within, Negation) else atom.span
                problems.append(UNSTRATIFIED.at(span, message))
    return tuple(strata)
