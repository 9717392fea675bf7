"""A text that knows the types of its values, which a page needs to show them as users do."""

from collections.abc import Mapping

from whydl.base.values import Value
from whydl.program.ir.core import BodyLiteral, Rule


class Stated(str):
    """The text of a literal in an instance of its rule."""

    rule: Rule
    literal: BodyLiteral
    values: Mapping[str, Value]

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        """A pickle or a copy keeps the text alone."""
        return str, (str(self),)
