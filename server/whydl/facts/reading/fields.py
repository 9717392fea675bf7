"""The text of one field, as a value of its column's type."""

import math
import re
from collections.abc import Callable, Mapping
from typing import TypeAlias

from whydl.base.values import Branch, Kind, Value
from whydl.program.ir.core import Type

Layouts: TypeAlias = Mapping[str, Mapping[str | None, tuple[Type, ...]]]

INTEGER_RANGES = {"number": range(-(1 << 63), 1 << 63), "unsigned": range(1 << 64)}

_INTEGER = re.compile(r"\s*[-+]?(?:[0-9]+|(0x[0-9a-fA-F]+|0b[01]+))", re.ASCII)
_UNTYPED_INTEGER = re.compile("0|-?[1-9][0-9]*")
_BEYOND_64_BITS = "it does not fit in 64 bits"


class BadField(ValueError):
    """The text is not of the type. Its message, which may be empty, says why."""


def parser_for(type_: Type, layouts: Layouts) -> Callable[[str], Value]:
    if type_.kind == "record":
        return lambda text: _RecordParser(text, layouts).parse(type_)
    return _PARSERS[type_.kind]


def looks_like_integer(text: str) -> bool:
    return _UNTYPED_INTEGER.fullmatch(text) is not None


def with_decimal_point(text: str) -> str:
    """1,5 as 1.5. The comma of 1,500 may separate thousands, so that is left to be refused."""
    if "," in text and re.fullmatch(r"-?(?![1-9][0-9]{0,2},[0-9]{3}$)[0-9]+,[0-9]+", text):
        return text.replace(",", ".")
    return text


def whole_number(text: str) -> int | None:
    """The value of 34.0 or 1.2E+03, as pandas and spreadsheets save whole numbers."""
    found = re.fullmatch(r"([-+]?[0-9]{1,30})(?:\.([0-9]{0,30}))?(?:[eE]([-+]?[0-9]{1,3}))?", text)
    # The point of 1.000 may separate thousands.
    if not found or re.fullmatch(r"[-+]?[1-9][0-9]{0,2}\.000", text):
        return None
    fraction = found[2] or ""
    digits, shift = int(found[1] + fraction), int(found[3] or 0) - len(fraction)
    whole, rest = divmod(digits * 10 ** max(shift, 0), 10 ** max(-shift, 0))
    return None if rest else int(whole)


def may_be_rounded(text: str, whole: int) -> bool:
    """Whether digits may have been lost when the number was saved as the float `text`.

    A float has 53 bits, a spreadsheet shortens numbers of 12 digits, and a format such as
    1.23E+05 shortens any.
    """
    written = re.sub("[^0-9]", "", text.lower().partition("e")[0]).lstrip("0")
    is_padded = len(written) < len(str(abs(whole)))
    is_long = abs(whole) >= 10**11 or len(written.rstrip("0")) >= 3
    return abs(whole) >= 1 << 53 or (is_padded and is_long)


def _integer(text: str, kind: Kind) -> int:
    found = _INTEGER.fullmatch(text)
    if found is None:
        raise BadField(_why_no_number(text, kind))
    try:
        number = int(text, 0 if found[1] else 10)
    except ValueError:
        raise BadField(_BEYOND_64_BITS) from None
    if number not in INTEGER_RANGES[kind]:
        raise BadField("it is negative" if kind == "unsigned" and number < 0 else _BEYOND_64_BITS)
    return number


def _float(text: str) -> float:
    try:
        if not text.isascii() or "_" in text or text[-1:].isspace():
            raise ValueError
        number = float.fromhex(text) if "0x" in text.lower() else float(text)
    except (ValueError, OverflowError):
        raise BadField(_why_no_number(text, "float")) from None
    if math.isinf(number) and "inf" not in text.lower():
        raise BadField(_BEYOND_64_BITS)
    return number


def _untyped(text: str) -> int | str:
    if len(text) <= 20 and looks_like_integer(text) and int(text) in INTEGER_RANGES["number"]:
        return int(text)
    return text


def _why_no_number(text: str, kind: Kind) -> str:
    text = text.strip()
    if not text:
        return "the field is empty"
    if re.fullmatch(r"[-+]?[0-9]{1,3}([,.'’ \xa0\u202f][0-9]{3})+([.,][0-9]+)?", text):
        return "write it without thousands separators or a decimal comma"
    if not text.isascii() and any(map(str.isdigit, text)):
        return "write it with the ASCII digits and signs"
    if re.fullmatch(r"[-+]?[0-9]*,[0-9]+", text):
        return "write a decimal point, not a comma" if kind == "float" else "it is not whole"
    if re.fullmatch(r"[-+]?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?", text):
        if whole_number(text) is not None and kind != "float" and abs(float(text)) >= 1 << 63:
            return _BEYOND_64_BITS
        return "write it with digits alone, or declare the column as float"
    return ""


_PARSERS: dict[Kind, Callable[[str], Value]] = {
    "number": lambda text: _integer(text, "number"),
    "unsigned": lambda text: _integer(text, "unsigned"),
    "float": _float,
    "symbol": str,
    "any": _untyped,
}


class _RecordParser:
    """Reads `[1, a]`, `nil` and `$Branch(1, "a")`. Lists nest deeply, so it does not recurse."""

    def __init__(self, text: str, layouts: Layouts) -> None:
        self._text = text
        self._layouts = layouts
        self._at = 0

    def parse(self, type_: Type) -> Value:
        unfinished: list[tuple[str | None, tuple[Type, ...], list[Value]]] = []
        while True:
            value: Value
            if type_.kind != "record":
                value = self._scalar(type_.kind, in_branch=unfinished[-1][0] is not None)
            elif None in self._layouts[type_.name] and self._take(r"\s*nil") is not None:
                value = None
            else:
                branch, types = self._opening(type_)
                if types:
                    unfinished.append((branch, types, []))
                    type_ = types[0]
                    continue
                if branch is None:
                    self._expect("]")
                value = () if branch is None else Branch(branch, ())
            while unfinished:
                branch, types, fields = unfinished[-1]
                fields.append(value)
                if len(fields) < len(types):
                    self._expect(",")
                    type_ = types[len(fields)]
                    break
                self._expect("]" if branch is None else ")")
                value = tuple(fields) if branch is None else Branch(branch, tuple(fields))
                unfinished.pop()
            else:
                if self._text[self._at :].strip():
                    raise BadField(f"there is more after its end, at character {self._at + 1}")
                return value

    def _opening(self, type_: Type) -> tuple[str | None, tuple[Type, ...]]:
        branches = self._layouts[type_.name]
        if None in branches:
            self._expect("[")
            return None, branches[None]
        self._expect("$")
        name = (self._take(r"\s*[\w?.]*") or "").strip()
        if name not in branches:
            raise BadField(f"{type_.name} has no branch named ${name[:50]}")
        if branches[name]:
            self._expect("(")
        else:
            self._take(r"\s*\(\s*\)")
        return name, branches[name]

    def _scalar(self, kind: Kind, in_branch: bool) -> Value:
        self._take(r"\s*")
        if kind == "symbol" and self._text.startswith('"', self._at):
            quoted = self._take(r'"(?:[^"\\]|\\.)*+"')
            if quoted is None:
                raise BadField(f"the quote at character {self._at + 1} is not closed")
            return re.sub(r"(?s)\\(.)", r"\1", quoted[1:-1])
        text = self._take("[^,)]*" if in_branch else r"[^,\]]*") or ""
        try:
            return text if kind == "symbol" else _PARSERS[kind](text.rstrip())
        except BadField as fault:
            reason = str(fault) or f"it is no {kind}"
            raise BadField(f"at character {self._at - len(text) + 1}, {reason}") from None

    def _take(self, pattern: str) -> str | None:
        found = re.compile(pattern, re.ASCII | re.DOTALL).match(self._text, self._at)
        if found is None:
            return None
        self._at = found.end()
        return found[0]

    def _expect(self, sign: str) -> None:
        if self._take(rf"\s*\{sign}") is None:
            raise BadField(f"expected {sign} at character {self._at + 1}")
