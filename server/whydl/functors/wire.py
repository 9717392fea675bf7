"""The messages between whydl and a child process that runs functors.

A message is a tuple of plain data that starts with its kind. It is sent with `marshal`, not
`pickle`, so that reading a reply never imports the user's code.
"""

import marshal
from collections.abc import Iterable
from numbers import Integral, Real
from typing import IO, Any, NamedTuple, TypeAlias

from whydl.base.values import Branch, Value

Message: TypeAlias = tuple[Any, ...]

# Requests.
DEFINED = "defined"  # names; the result is those that the file defines
CALL = "call"  # a signature, all rows' values in one flat list, the number of rows, "announce rows"
# Replies.
RESULT = "result"  # a list
FAILED = "failed"  # the row's index, the cause
NOT_LOADED = "not loaded"  # the line of the file or None, the cause
AT_ROW = "at row"  # the index of the row that is about to be tried; another reply follows

# The child's first words. Python's own start-up hooks may print before them.
GREETING = b"whydl functors\n"

_PLAIN = frozenset({int, float, str, bool, type(None)})


class Signature(NamedTuple):
    """A functor's name, and the kinds and width of its values."""

    name: str
    parameters: tuple[str, ...]
    result: str
    word_size: int


def is_python(path: str) -> bool:
    return path.lower().endswith(".py")


def send(stream: IO[bytes], message: Message) -> None:
    data = marshal.dumps(message)
    stream.write(len(data).to_bytes(8) + data)
    stream.flush()


def receive(stream: IO[bytes]) -> Message:
    """Raises `EOFError` once the other side has gone."""
    message: Message = marshal.loads(stream.read(int.from_bytes(stream.read(8))))
    return message


def flatten(values: Iterable[object]) -> list[object]:
    """The values in prefix order, with (name or None, size) for each branch or record.

    A list made of records nests as deep as it is long, which is too deep for `marshal`.
    Raises `TypeError` for what is no value.
    """
    flat = list(values)
    if _PLAIN.issuperset(map(type, flat)):
        return flat
    pending, flat = flat[::-1], []
    while pending:
        value = pending.pop()
        if type(value) in _PLAIN:
            flat.append(value)
        elif isinstance(value, tuple):
            name, fields = (str(value[0]), value[1]) if isinstance(value, Branch) else (None, value)
            flat.append((name, len(fields)))
            pending += reversed(fields)
        elif isinstance(value, str):
            flat.append(str.__str__(value))
        elif isinstance(value, Real):
            flat.append(int(value) if isinstance(value, Integral) else float(value))
        else:
            raise TypeError(f"a value of type {type(value).__name__}")
    return flat


def unflatten(flat: list[Any]) -> list[Value]:
    if _PLAIN.issuperset(map(type, flat)):
        return flat
    values: list[Value] = []
    for item in reversed(flat):
        if isinstance(item, tuple):
            name, size = item
            fields = tuple(values.pop() for _ in range(size))
            item = fields if name is None else Branch(name, fields)
        values.append(item)
    return values[::-1]
