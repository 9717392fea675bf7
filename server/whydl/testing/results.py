"""What a case gave, as plain data that can pass between processes."""

from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

from whydl.problems import Span
from whydl.testing.cases import Case

Kind: TypeAlias = Literal["missing", "unwanted", "count", "error"]


class Failure(NamedTuple):
    """`span` is the expectation, the expected row or file, or the cause of an error.

    `explanation` is a brief page or, for an error, the line that it is in.
    """

    kind: Kind
    fact: str | None
    span: Span | None
    message: str
    explanation: str = ""


class Result(NamedTuple):
    case: Case
    failures: tuple[Failure, ...] = ()
    # For each kind, how many further rows fail that are not among `failures`.
    unlisted: Mapping[Kind, int] = {}
    # Whether the case is faulty, as opposed to failed or stopped.
    is_bad: bool = False
    # Each expected file that was rewritten, with what changed in it.
    updated: Mapping[str, str] = {}
    # For each rule, whether it derived a fact, or None if it could not be evaluated.
    rules: Mapping[Span, bool | None] = {}
    seconds: float = 0.0
