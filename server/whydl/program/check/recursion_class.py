"""Which rules are recursive or non-linear, and what class a query is of."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from whydl.base.collector import paused_collector
from whydl.base.graphs import reachable, shortest_path, strongly_connected
from whydl.problems import Code, Problem, Severity, Span
from whydl.problems.language import NON_LINEAR_RULE, RECURSIVE_RULE
from whydl.program.check.stratification import show_cycle
from whydl.program.ir.core import Atom, Program, Rule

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


def _proof_graph(program: Program) -> dict[str, dict[str, None]]:
    """For each relation, those whose facts can be its facts' children in a proof.

    Negations, aggregates and subsumptions are conditions, not steps of a proof.
    """
    graph: dict[str, dict[str, None]] = {name: {} for name in program.relations}
    for rule in program.rules:
        used = graph[rule.head.relation]
        for literal in rule.body:
            if type(literal) is Atom:
                used[literal.relation] = None
    return graph


def _cycles(graph: dict[str, dict[str, None]]) -> dict[str, dict[str, None]]:
    """The graph with only the edges that lie on a cycle."""
    component = {name: names for names in strongly_connected(graph) for name in names}
    return {
        name: {other: None for other in used if component[other] is component[name]}
        for name, used in graph.items()
    }


@paused_collector()
def rule_shapes(program: Program) -> list[Problem]:
    """Marks for recursive and non-linear rules, each on the first atom that makes the rule so.

    A rule as written gets at most one of each, though components, `;` and several heads make many
    rules of it.
    """
    derived = {rule.head.relation for rule in program.rules}
    cycles = _cycles(_proof_graph(program))
    marks: dict[tuple[Code, Span], Problem] = {}
    for rule in program.rules:
        if rule.origin == "eqrel":
            continue
        head, joined = rule.head.relation, _derived_atoms(rule, derived)
        recursive = [atom for atom in joined if atom.relation in cycles[head]]
        if recursive and (RECURSIVE_RULE, rule.span) not in marks:
            atom = recursive[0]
            path = shortest_path(cycles, atom.relation, head, _NEAREST)
            cycle = show_cycle([head, *(path or (atom.relation, "...", head))])
            message = (
                f"recursive rule, in the cycle {cycle}: "
                "proofs can be of any depth, and an answer can have very many supports"
            )
            marks[RECURSIVE_RULE, rule.span] = RECURSIVE_RULE.at(_place(atom, rule), message)
        earlier = marks.get((NON_LINEAR_RULE, rule.span))
        if len(joined) > 1 and (earlier is None or (cycles[head] and earlier.severity == "hint")):
            names = [atom.relation for atom in joined[:8]]
            names += [f"{len(joined) - 8} more"] * (len(joined) > 8)
            message = (
                f"non-linear rule, which joins the derived atoms {', '.join(names[:-1])} and "
                f"{names[-1]}: proofs branch here, and their supports combine"
            )
            level: Severity = "note" if cycles[head] else "hint"
            mark = Problem(NON_LINEAR_RULE.name, level, _place(joined[1], rule), message)
            marks[NON_LINEAR_RULE, rule.span] = mark
    return list(marks.values())


def _place(atom: Atom, rule: Rule) -> Span:
    """Where to mark an atom. One that inlining brought in is written in another rule."""
    inside = atom.span.file == rule.span.file and rule.span[1:3] <= atom.span[1:3] < rule.span[3:5]
    return atom.span if rule.origin != "inline" or inside else rule.head.span


def query_class(program: Program, relations: Iterable[str]) -> QueryClass:
    """The class of the rules that proofs of these relations can use."""
    graph = _proof_graph(program)
    ordered = reachable([name for name in relations if name in graph], graph.__getitem__)
    reached, derived = set(ordered), {rule.head.relation for rule in program.rules}
    non_linear = (
        rule
        for rule in program.rules
        if rule.head.relation in reached and len(_derived_atoms(rule, derived)) > 1
    )
    witness = next(non_linear, None)
    cycles = _cycles({name: graph[name] for name in ordered})
    for name in ordered:
        for other in cycles[name]:
            if path := shortest_path(cycles, other, name):
                return QueryClass("non-linear" if witness else "linear", (name, *path), witness)
    return QueryClass("non-recursive", (), witness)
