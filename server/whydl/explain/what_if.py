"""The model of the same rules, with some input facts added and removed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from whydl.base.budget import Budget
from whydl.explain.trials import GivenRelations
from whydl.explain.version import Version
from whydl.facts.reading.rows import Rows
from whydl.facts.tables.reading import encode_passed
from whydl.problems import WhydlError
from whydl.problems.evaluation import BAD_QUESTION
from whydl.problems.facts import STALE_GIVEN
from whydl.program.ir.core import Query

# One fact, several, or rows and tables by relation.
Edits: TypeAlias = str | Iterable[str] | Mapping[str, Any]


def edited(
    version: Version, add: Edits, remove: Edits, parse: Callable[[str], Query], budget: Budget
) -> Version:
    """Raises `WhydlError` for a fact to remove that is no input fact."""
    evaluation = version.evaluation
    program = evaluation.program

    def encoded(edits: Edits) -> dict[str, Rows]:
        if hasattr(edits, "columns") and not hasattr(edits, "query"):
            raise TypeError("name the table's relation, as in add={'edge': table}")
        rows: Any = edits if isinstance(edits, Mapping) else defaultdict(list)
        for text in () if rows is edits else [edits] if isinstance(edits, str) else edits:
            if not isinstance(text, str):
                raise TypeError("name the rows' relation, as in add={'edge': [(1, 2)]}")
            query = parse(text)
            if query.rule or (codes := version.describer.codes(query.atom)) is None:
                raise WhydlError(BAD_QUESTION.at(None, f"{text} is not one fact with no variables"))
            name = query.atom.relation
            rows[name].append(evaluation.decode(codes, program.relations[name].kinds))
        return {
            parse(name).atom.relation: encode_passed(each, program, name, evaluation.interner)
            for name, each in rows.items()
        }

    added, removed = encoded(add), encoded(remove)
    inputs, absent = evaluation.inputs.edited(added, removed, budget)
    if absent:
        message = f"cannot remove {version.describer.spell(*absent)}, which is no input fact"
        raise WhydlError(BAD_QUESTION.at(None, message))
    for doubt in GivenRelations(program.relations, evaluation).doubts({*added, *removed}):
        inputs.found_problems.append(STALE_GIVEN.at(None, doubt.sentence("The edit")))
    return Version(evaluation.with_inputs(inputs, {*added, *removed}))
