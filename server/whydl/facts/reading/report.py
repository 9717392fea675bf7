"""The problems of one fact file."""

from whydl.base.values import quote
from whydl.facts.reading.fields import may_be_rounded
from whydl.facts.reading.layout import COMMENT_MARKS
from whydl.problems import Code, Problem, Span, WhydlError
from whydl.problems.facts import FACTS_REPAIRED, SKIPPED_LINE, SUSPECTED_ROUNDING


class Report:
    """Notes and warnings, each kind said once, at the first line that it concerns."""

    def __init__(self, file: str, directive: Span | None) -> None:
        self._file = file
        self._directive = directive
        self._problems: dict[str, Problem] = {}

    def add(self, code: Code, line: int, message: str, topic: str | None = None) -> None:
        """Record a problem, unless its `topic`, or with none its code, has come up before."""
        topic = topic or code.name
        if topic not in self._problems:
            span = Span.at(self._file, line)
            self._problems[topic] = code.at(span, message, related=self._directive)

    def repaired(self, line: int, message: str) -> None:
        self.add(FACTS_REPAIRED, line, message, message)

    def skipped_comment(self, line: int, text: str) -> None:
        mark = next(filter(text.startswith, COMMENT_MARKS))
        message = (
            f'skipped {excerpt(text)} and any other comments; to say so, add comment="{mark}" to '
            'the .input, and if they are facts, comment=""'
        )
        self.add(SKIPPED_LINE, line, message, "comment")

    def whole_number(self, line: int, text: str, whole: int) -> None:
        """Say that a number was saved as a float."""
        message = f"read {excerpt(text)} as {whole}"
        self.add(FACTS_REPAIRED, line, f"{message}, and other whole floats likewise", "whole")
        if not self.has(SUSPECTED_ROUNDING) and may_be_rounded(text, whole):
            advice = "digits may have been rounded away; save the column as integers or as text"
            self.add(SUSPECTED_ROUNDING, line, f"{message}, but {advice}")

    def has(self, code: Code) -> bool:
        return code.name in self._problems

    def problems(self) -> list[Problem]:
        return sorted(self._problems.values(), key=lambda problem: problem.span or ())

    def error(
        self, code: Code, line: int, message: str, column: int = 1, length: int = 0
    ) -> WhydlError:
        span = Span.at(self._file, line, column, length)
        return WhydlError(code.at(span, message, related=self._directive))


def excerpt(text: str) -> str:
    """The user's text, short and safe enough for a message."""
    return quote(text) if len(text) <= 50 else quote(text[:47]) + "..."
