"""The warning for text that is ordered against a number, with the rows that the text came from."""

from whydl.base.interning import Interner
from whydl.base.values import Dialect, format_value
from whydl.engine.expressions.functors import MixedComparison
from whydl.engine.input_facts import Inputs
from whydl.problems import FilePath, Message, Problem, Span
from whydl.problems.evaluation import MIXED_COMPARISON
from whydl.program.ir.dependencies import dependencies

_LONGEST_SHOWN = 40


def mixed_comparison(
    found: MixedComparison, stratum: tuple[str, ...], inputs: Inputs, interner: Interner
) -> Problem | None:
    # The rule of a question is not among the program's, and may read any relation.
    used = dependencies(inputs.program, stratum) & inputs.program.relations.keys()
    parts: list[str] = []
    related = None
    for code in found.codes.tolist():
        text = format_value(interner.decode(code, "any"), Dialect.SOUFFLE)
        parts += [
            ", " if parts else "",
            text[:_LONGEST_SHOWN] + "..." * (len(text) > _LONGEST_SHOWN),
        ]
        if place := inputs.place_of_value(code, used or inputs.program.relations):
            parts += [" (", FilePath(place[0]), f":{place[1]})"]
            related = related or Span.at(*place)
    message = Message(
        "this compares a number with text, which counts as greater than every number: ", *parts
    )
    return MIXED_COMPARISON.at(found.span, message, related=related) if parts else None
