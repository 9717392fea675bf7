"""The order of evaluation, and what may not be part of a recursion."""

from collections.abc import Iterable

from whydl.base.graphs import shortest_path, strongly_connected
from whydl.problems import Problem
from whydl.problems.language import UNSTRATIFIED
from whydl.program.ir.core import Aggregate, Negation, Rule
from whydl.program.ir.dependencies import dependency_graph
from whydl.program.ir.visit import atoms

_MOST_CYCLES_SHOWN = 20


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
