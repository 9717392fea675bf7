"""Read the text of a record or of a data type's value: `[1, a]`, `nil` or `$Branch(1, "a")`.

People may quote a symbol and use spaces freely. An engine writes one space after each comma, and
writes symbols bare even if they hold commas or brackets. There, each place where a symbol could
end is tried, until the rest of the text fits the type.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, Literal, NamedTuple, TypeAlias

from whydl.base.values import Branch, Value
from whydl.facts.reading.fields import SCALAR_PARSERS, BadField, Parser
from whydl.facts.spelling import end_of
from whydl.program.ir.core import Type

Layouts: TypeAlias = Mapping[str, Mapping[str | None, tuple[Type, ...]]]
# How an engine wrote the symbols: as they are, or in the quotes of `rfc4180=true`.
Written: TypeAlias = Literal["bare", "quoted"] | None
# A stack as nested pairs of its top and the rest, so that keeping an earlier state costs nothing.
_Stack: TypeAlias = tuple[Any, "_Stack"] | None

_SPACES = re.compile(r"\s*", re.ASCII)
_NAME = re.compile(r"\s*([\w?.]*)", re.ASCII)
_NO_FIELDS = re.compile(r"(?:\s*\(\s*\))?", re.ASCII)
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*+)"', re.DOTALL)
_BARE = {"]": re.compile(r"[^,\]]*"), ")": re.compile("[^,)]*")}
# The search for where symbols end gives up after this many tries.
_TRIES = 20_000


class _Field(NamedTuple):
    """A step that reads a value, and `after` it a comma or else the `closing` sign."""

    type: Type
    after: str
    closing: str


class _Pack(NamedTuple):
    """A step that makes a record of the last values, and reads the sign `after` it."""

    branch: str | None
    size: int
    after: str


class Records:
    """Makes the parsers of one file. Lists nest deeply, so they do not recurse."""

    def __init__(self, layouts: Layouts, written: Written = None) -> None:
        # Each float that was met in a record, with the one that is to be read in its place.
        self.floats: dict[Value, Value] = {}
        self._layouts = layouts
        self._written = written

    def parser(self, type_: Type) -> Parser:
        if type_.kind != "record":
            return SCALAR_PARSERS[type_.kind]
        return lambda text: self._parse(text, type_)

    def _parse(self, text: str, type_: Type) -> Value:
        # Brackets inside a real symbol nearly always pair up, so such readings come first.
        for search in ("paired", "any") if self._written else ():
            readings = self._readings(text, type_, search)
            for value, is_plain in readings:
                if not is_plain and any(islice(readings, 1)):
                    raise BadField(_UNCLEAR)
                return value
        return next(self._readings(text, type_, None))[0]

    def _readings(self, text: str, root: Type, search: str | None) -> Iterator[tuple[Value, bool]]:
        """Each value that the text may spell, and whether its symbols are free of ", ".

        With no `search` there is one, or else `BadField` says what is wrong.
        """
        # The states to go on from: a position, where the first symbol may end at the earliest,
        # the steps to take, the values so far, and whether their symbols are plain.
        states: list[tuple[int, int, _Stack, _Stack, bool]] = [
            (0, 0, (_Field(root, "", ""), None), None, True)
        ]
        for _ in range(_TRIES):
            if not states:
                return
            at, earliest, steps, values, is_plain = states.pop()
            value: Value
            try:
                while steps:
                    step, rest = steps
                    if type(step) is _Pack:
                        value, values = _packed(step, values)
                    elif step.type.kind == "record":
                        at, value, fields = self._opening(text, at, step, rest)
                        if fields:
                            steps = fields
                            continue
                    elif search and step.type.kind == "symbol":
                        value, end = self._written_symbol(text, at, earliest, step.after)
                        states.append((at, end + 1, steps, values, False))
                        if search == "paired" and not _is_paired(value):
                            raise BadField
                        at, is_plain = end, is_plain and ", " not in value
                    else:
                        value, at = self._scalar(text, at, step)
                    at = _past(step.after, text, at, is_exact=bool(search))
                    steps, values = rest, (value, values)
                if text[at:].strip():
                    raise BadField(f"there is more after its end, at character {at + 1}")
            except BadField:
                if not search:
                    raise
            else:
                yield value, is_plain
        raise BadField(_UNCLEAR)

    def _opening(self, text: str, at: int, step: _Field, rest: _Stack) -> tuple[int, Value, _Stack]:
        """Where the opening ends, and then a value with no fields, or the steps that read them."""
        branches, name = self._layouts[step.type.name], None
        if None in branches:
            if text.startswith("nil", start := end_of(_SPACES, text, at)):
                return start + 3, None, None
            at, closing = _past("[", text, at), "]"
            if not branches[None]:
                return _past("]", text, at), (), None
        else:
            start = _past("$", text, at)
            at, closing = end_of(_NAME, text, start), ")"
            if (name := text[start:at].strip()) not in branches:
                raise BadField(f"{step.type.name} has no branch named ${name[:50]}")
            if not branches[name]:
                return end_of(_NO_FIELDS, text, at), Branch(name, ()), None
            at = _past("(", text, at)
        steps: _Stack = _Pack(name, len(branches[name]), step.after), rest
        for position, type_ in enumerate(reversed(branches[name])):
            steps = _Field(type_, ", " if position else closing, closing), steps
        return at, None, steps

    def _written_symbol(self, text: str, at: int, earliest: int, after: str) -> tuple[str, int]:
        quote = '"' * (self._written == "quoted")
        end = text.find(quote + after, max(at + len(quote), earliest))
        if end < 0 or not text.startswith(quote, at):
            raise BadField
        return (text[at + 1 : end].replace('\\"', '"'), end + 1) if quote else (text[at:end], end)

    def _scalar(self, text: str, at: int, step: _Field) -> tuple[Value, int]:
        kind, at = step.type.kind, end_of(_SPACES, text, at)
        if kind == "symbol" and text.startswith('"', at):
            if (quoted := _QUOTED.match(text, at)) is None:
                raise BadField(f"the quote at character {at + 1} is not closed")
            return re.sub(r"(?s)\\(.)", r"\1", quoted[1]), quoted.end()
        end = end_of(_BARE[step.closing], text, at)
        if kind == "symbol":
            return text[at:end], end
        try:
            value = SCALAR_PARSERS[kind](text[at:end].rstrip())
        except BadField as fault:
            raise BadField(f"at character {at + 1}, {str(fault) or f'it is no {kind}'}") from None
        # Zero is left out, since 0.0 and -0.0 would be the same key.
        is_kept = kind == "float" and self._written and value
        return self.floats.setdefault(value, value) if is_kept else value, end


_UNCLEAR = "its symbols hold commas, so it is unclear where they end; write it with rfc4180=true"


def _packed(step: _Pack, values: _Stack) -> tuple[Value, _Stack]:
    fields = []
    for _ in range(step.size):
        assert values
        field, values = values
        fields.append(field)
    record = tuple(reversed(fields))
    return record if step.branch is None else Branch(step.branch, record), values


def _past(sign: str, text: str, at: int, is_exact: bool = False) -> int:
    """The position after a sign. Unless `is_exact`, spaces around it do not matter."""
    if text.startswith(sign, at):
        return at + len(sign)
    at = end_of(_SPACES, text, at)
    if is_exact or not text.startswith(sign[0], at):
        raise BadField(f"expected {sign[0]} at character {at + 1}")
    return at + 1


def _is_paired(symbol: str) -> bool:
    return symbol.count("(") == symbol.count(")") and symbol.count("[") == symbol.count("]")
