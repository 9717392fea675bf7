"""The places that two versions of a text have in common."""

from bisect import bisect_left

from whydl.problems import Span
from whydl.syntax.source import File


class TextChange:
    """All that differs counts as one change, between the longest common start and end."""

    def __init__(self, before: File, after: File) -> None:
        self._before, self._after = before, after
        old, new = before.text, after.text
        most = min(len(old), len(new))
        self._head = bisect_left(range(most), True, key=lambda n: old[: n + 1] != new[: n + 1])
        rest = range(most - self._head)
        self._tail = bisect_left(rest, True, key=lambda n: old[-n - 1 :] != new[-n - 1 :])

    def forward(self, span: Span) -> Span | None:
        """Where a span of the old text is now, unless the change touches it."""
        return self._move(span, self._before, self._after)

    def back(self, span: Span) -> Span | None:
        """Where a span of the new text was, unless the change touches it."""
        return self._move(span, self._after, self._before)

    def _move(self, span: Span, source: File, target: File) -> Span | None:
        start, end = source.offset(*span[1:3]), source.offset(*span[3:5])
        if end < self._head or source.text == target.text:
            return span
        if start <= len(source.text) - self._tail:
            return None
        shift = len(target.text) - len(source.text)
        return target.span(start + shift, end + shift)
