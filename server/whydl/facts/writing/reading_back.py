"""Say where an output will not read back as the rows that were written.

The check is to read the file back. A large file is read whole only if a quick scan of its bytes
finds something suspect. Otherwise only its first rows are read, since they decide how its layout is
guessed.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from whydl.base.budget import Budget
from whydl.base.interning import Column, Interner
from whydl.base.values import Branch, Compound, Value
from whydl.facts.parameters import delimiter, flag
from whydl.facts.reading.fields import looks_like_integer
from whydl.facts.reading.reader import read_source
from whydl.facts.reading.report import excerpt
from whydl.facts.sources import FactSource
from whydl.facts.spelling import field_text, symbol_in_record
from whydl.problems import WhydlError
from whydl.program.ir.core import Program, Relation

# More than the reader looks at to guess a layout.
FIRST_ROWS = 600

# After each sign, what makes a formula of it. `-5`, `==` and `@main` are ordinary symbols.
_CALL_OR_SUM = rb"(?:[A-Za-z.]+[(|]|[0-9]+[-+*/][0-9A-Za-z])"
_FORMULAS = {b"=": rb' *[-+(@"\w]', b"+": _CALL_OR_SUM, b"-": _CALL_OR_SUM, b"@": _CALL_OR_SUM}
_USE_QUOTES = "rfc4180=true on the .output and the .input would keep it"
_USE_JSON = "IO=jsonfile would keep it"


class Screen:
    """Looks at the text of an output as it is written."""

    def __init__(self, relation: Relation, parameters: Mapping[str, str], size: int) -> None:
        self.formula: str | None = None
        self._separator = delimiter(parameters).encode()
        self._is_quoted = bool(flag(parameters, "rfc4180"))
        self._has_text = not {"symbol", "any"}.isdisjoint(relation.kinds)
        self._seeks_formula = self._has_text and "spreadsheet" not in parameters
        self._is_suspect = False
        # What the rows account for. Any more are inside values.
        self._line_ends = size + bool(flag(parameters, "headers"))
        self._separators = self._line_ends * (len(relation.types) - 1)

    @property
    def is_suspect(self) -> bool:
        has_more = self._line_ends < 0 or self._separators < 0
        return self._is_suspect or (has_more and not self._is_quoted)

    def passing(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        for chunk in filter(None, chunks):
            data = np.frombuffer(chunk, np.uint8)
            is_end = data == ord("\n")
            self._line_ends -= int(np.count_nonzero(is_end))
            if len(self._separator) == 1:
                self._separators -= int(np.count_nonzero(data == self._separator[0]))
            else:
                self._separators -= chunk.count(self._separator)
            if not self._is_suspect:
                # A row that starts with white space may be blank.
                may_be_blank = data[0] <= 32 or (is_end[:-1] & (data[1:] <= 32)).any()
                # The second and third may be taken for UTF-16 and for a byte-order mark.
                signs = (b"\r", b"\0", b"\xef", b"\\" if self._is_quoted else b'"')
                self._is_suspect = bool(may_be_blank) or any(sign in chunk for sign in signs)
            if self._seeks_formula and self.formula is None:
                self._find_formula(chunk)
            yield chunk

    def _find_formula(self, chunk: bytes) -> None:
        before = b'"' if self._is_quoted else b"\n" + re.escape(self._separator[-1:])
        for sign, rest in _FORMULAS.items():
            start = re.escape(sign) + b"(?<![^" + before + b"]" + re.escape(sign) + b")"
            if sign in chunk and (found := re.search(start + rest + b"[^\n]{0,60}", chunk)):
                cell = found[0].split(self._separator)[0].decode(errors="ignore")
                self.formula = cell.removesuffix('"') if self._is_quoted else cell
                return


def why_not_read_back(
    source: FactSource,
    text: str | None,
    program: Program,
    relation: Relation,
    size: int,
    columns: Sequence[Column],
    interner: Interner,
    budget: Budget,
) -> list[str]:
    """The reasons why the file, or else `text`, does not give these rows. Empty if it does."""
    try:
        read = read_source(source, program, relation.name, interner, budget, text)
        if read.size == size and all(map(np.array_equal, read.columns, columns)):
            return []
        problems = read.problems
    except WhydlError as error:
        problems = list(error.problems)
    reasons: dict[str, str] = {}
    for symbol, where in _symbols(relation, columns, interner):
        budget.check()
        if reason := _reason(symbol, where, source.parameters):
            reasons.setdefault(reason, f"the symbol {excerpt(symbol)} {reason}")
    if reasons:
        return list(reasons.values())
    said = f" ({problems[0].message})" if problems else ""
    return [f"reading it gives other rows{said}"]


def has_unsafe_symbol(relation: Relation, columns: Sequence[Column], interner: Interner) -> bool:
    """Whether a record or an untyped column has a risky symbol that `Screen` cannot detect."""
    return any(
        symbol != symbol_in_record(symbol)
        if where == "record"
        else where == "term" or looks_like_integer(symbol)
        for symbol, where in _symbols(relation, columns, interner, ("record", "any"))
    )


def _symbols(
    relation: Relation,
    columns: Sequence[Column],
    interner: Interner,
    kinds: Sequence[str] = ("symbol", "record", "any"),
) -> Iterator[tuple[str, str]]:
    """The symbols of columns of these kinds, at any depth, each with its column's kind.

    A function term is given whole, as of the kind "term".
    """
    for column, kind in zip(columns, relation.kinds, strict=True):
        if kind not in kinds:
            continue
        # In an untyped column, an even code is a number.
        codes = np.unique(column[column & 1 == 1] if kind == "any" else column)
        pending: list[Value] = [*interner.decode_column(codes, kind)][::-1]
        # Records share their fields, and the interner keeps each one alive.
        seen: set[int] = set()
        while pending:
            value = pending.pop()
            if isinstance(value, str):
                yield value, kind
            elif isinstance(value, Compound):
                yield field_text(value), "term"
            elif isinstance(value, tuple) and id(value) not in seen:
                seen.add(id(value))
                pending += value.fields if isinstance(value, Branch) else value


def _reason(symbol: str, kind: str, parameters: Mapping[str, str]) -> str | None:
    if kind == "term":
        return "stands for a function term, but is read as a symbol"
    if kind == "any" and looks_like_integer(symbol):
        return f"is read as a number; {_USE_JSON}"
    if parameters.get("IO", "file") != "file":
        return None
    if "\r" in symbol:
        return f"holds a carriage return, which is read as a line break; {_USE_JSON}"
    if flag(parameters, "spreadsheet"):
        return None
    if flag(parameters, "rfc4180"):
        if ("\\" if kind == "record" else '"') not in symbol:
            return None
        sign = (
            "a backslash, which is lost" if kind == "record" else "a quote, which gains a backslash"
        )
        return f"holds {sign}, as in Soufflé; spreadsheet=true would keep it"
    if "\n" in symbol:
        return f"holds a line break; {_USE_QUOTES}"
    if delimiter(parameters) in symbol:
        what = "a tab" if delimiter(parameters) == "\t" else "the delimiter"
        return f"holds {what}; {_USE_QUOTES}"
    if kind == "record" and symbol != symbol_in_record(symbol):
        return f"cannot stand bare in a record; {_USE_QUOTES}"
    if symbol.startswith('"') and "rfc4180" not in parameters:
        return "begins with a quote, which is taken off; rfc4180=false on both sides would keep it"
    return None
