"""Which rules are recursive or non-linear, and what class a query is of."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from whydl.problems import Problem
from whydl.problems.language import NON_LINEAR_RULE, RECURSIVE_RULE
from whydl.program.check.stratification import dependency_graph, shortest_path, show_cycle
from whydl.program.ir.core import Atom, Program, Rule
from whydl.program.loading import paused_collector

# The search for a cycle to show looks at this many relations, so marking stays linear.
_NEAREST = 16


class QueryClass(NamedTuple):
    """`cycle` starts and ends with one relation, and is empty if the query is non-recursive.

    `rule` is a non-linear rule that the query uses, if it has one, be it recursive or not.
    """

    name: Literal["non-recursive", "linear", "non-linear"]
    cycle: tuple[str, ...]
    rule: Rule | None


def _derived_atoms(rule: Rule, derived: set[str]) -> list[Atom]:
    return [each for each in rule.body if type(each) is Atom and each.relation in derived]


@paused_collector()
def rule_shapes(program: Program) -> list[Problem]:
    """A mark on each atom that makes its rule recursive or non-linear."""
    derived = {rule.head.relation for rule in program.rules}
    stratum = {name: names for names in program.strata for name in names}
    graph = dependency_graph(program.relations, program.rules)
    inner = {
        name: [other for other in used if stratum[other] is stratum[name]]
        for name, used in graph.items()
    }
    # An atom stands in several rules if it is in a component, or beside a disjunction.
    marks: dict[tuple[object, ...], Problem] = {}
    for rule in program.rules:
        head = rule.head.relation
        if rule.span == rule.head.span:
            continue  # It comes from `eqrel`, and has no atoms in the text.
        joined = _derived_atoms(rule, derived)
        for atom in joined:
            if stratum[atom.relation] is stratum[head] and (0, atom.span) not in marks:
                path = shortest_path(inner, atom.relation, head, _NEAREST)
                cycle = show_cycle([head, *(path or (atom.relation, "...", head))])
                message = (
                    f"recursive rule, in the cycle {cycle}: "
                    "proofs can be of any depth, and an answer can have very many supports"
                )
                marks[0, atom.span] = RECURSIVE_RULE.at(atom.span, message)
        if len(joined) > 1:
            names = [atom.relation for atom in joined[:8]]
            names += [f"{len(joined) - 8} more"] * (len(joined) > 8)
            message = (
                f"non-linear rule, which joins the derived atoms {', '.join(names[:-1])} and "
                f"{names[-1]}: proofs branch here, and their supports combine"
            )
            level: Literal["note", "hint"] = "note" if inner[head] else "hint"
            for atom in joined:
                if inner[head] or (1, atom.span) not in marks:
                    marks[1, atom.span] = Problem(NON_LINEAR_RULE.name, level, atom.span, message)
    return list(marks.values())


def query_class(program: Program, relations: Iterable[str]) -> QueryClass:
    """The class of the rules that proofs of these relations can use.

    Negations and aggregates are conditions, not steps of a proof, so they are not followed.
    """
    graph: dict[str, dict[str, None]] = {name: {} for name in program.relations}
    for rule in program.rules:
        used = (each.relation for each in rule.body if isinstance(each, Atom))
        graph[rule.head.relation].update(dict.fromkeys(used))
    ordered = [name for name in dict.fromkeys(relations) if name in graph]
    reached = set(ordered)
    for name in ordered:
        ordered += [other for other in graph[name] if other not in reached]
        reached.update(graph[name])
    derived = {rule.head.relation for rule in program.rules}
    stratum = {name: names for names in program.strata for name in names}
    non_linear = [
        rule
        for rule in program.rules
        if rule.head.relation in reached and len(_derived_atoms(rule, derived)) > 1
    ]
    witness = non_linear[0] if non_linear else None
    for name in ordered:
        for other in graph[name]:
            if stratum[other] is stratum[name] and (path := shortest_path(graph, other, name)):
                return QueryClass("non-linear" if witness else "linear", (name, *path), witness)
    return QueryClass("non-recursive", (), witness)
