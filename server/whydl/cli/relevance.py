"""Which of a program's warnings do not bear on the questions asked."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from whydl.base.graphs import reachable
from whydl.problems import Problem, Span

if TYPE_CHECKING:
    from whydl.model import Model
    from whydl.program.ir.core import Query


def spans_aside(model: "Model", queries: Sequence["Query"]) -> set[Span]:
    """The declarations and rules of the relations that none of these queries depends on."""
    from whydl.program.ir.visit import atoms

    bodies = (query.rule.body if query.rule else [query.atom] for query in queries)
    asked = (atom.relation for body in bodies for atom, _ in atoms(body))
    needed = set(reachable(asked, model.database.rulebook.reads))
    places = [(rule.head.relation, rule.span) for rule in model.program.rules]
    places += ((name, each.span) for name, each in model.program.relations.items())
    kept = {span for name, span in places if name in needed or not queries}
    return {span for _, span in places} - kept


def is_aside(problem: Problem, spans: Collection[Span]) -> bool:
    """A misspelt name may be the very reason why the question does not depend on its rule."""
    may_be_typo = problem.fix is not None and problem.fix.span is not None
    if problem.severity == "error" or may_be_typo or not (at := problem.span):
        return False
    return any(at.file == span.file and span[1:3] <= at[1:3] < span[3:] for span in spans)
