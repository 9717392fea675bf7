"""The text of one field, as a value of its column's type."""

import math
import re
from collections.abc import Callable
from typing import TypeAlias

from whydl.base.decimals import size_of
from whydl.base.values import Kind, Value

Parser: TypeAlias = Callable[[str], Value]

# What databases, R and spreadsheets write for a missing value.
NULLS = ("\\N", "NULL", "NA", "#N/A", "<NA>")
# The same, with those that are as likely to be symbols in facts about a program.
MISSING_VALUES = (*NULLS, "", "null", "None", "NaN", "nan", "NaT", "N/A", "n/a")

INTEGER_RANGES = {"number": range(-(1 << 63), 1 << 63), "unsigned": range(1 << 64)}

_INTEGER = re.compile(r"\s*[-+]?(?:[0-9]+|(0x[0-9a-fA-F]+|0b[01]+))", re.ASCII)
_UNTYPED_INTEGER = re.compile("0|-?[1-9][0-9]*")
_NOT_WHOLE = "it is not whole, so declare the column as float"
_BEYOND_64_BITS = "it does not fit in 64 bits"


class BadField(ValueError):
    """The text is not of the type. Its message, which may be empty, says why."""


def is_number(field: str) -> bool:
    return looks_like_integer(field.strip()) or size_of(field.strip()) is not None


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
        return "the field is empty, and a fact cannot lack a value"
    if text in MISSING_VALUES:
        return "it marks a missing value, and a fact cannot lack one"
    if text.lower() in ("true", "false"):
        return "save it as 1 or 0, or declare the column as symbol"
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}", text):
        return "declare the column as float, or if the point separates thousands, remove it"
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2}([,.'’ \xa0\u202f][0-9]{3})+([.,][0-9]+)?", text):
        return "write it without thousands separators or a decimal comma"
    if not text.isascii() and any(map(str.isdigit, text)):
        return "write it with the ASCII digits and signs"
    if re.fullmatch(r"[-+]?[0-9]*,[0-9]+", text):
        return "write a decimal point, not a comma" if kind == "float" else _NOT_WHOLE
    if re.fullmatch(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?", text):
        if whole_number(text) is not None and kind != "float" and abs(float(text)) >= 1 << 63:
            return _BEYOND_64_BITS
        return _NOT_WHOLE if whole_number(text) is None else "write it with digits alone"
    return ""


SCALAR_PARSERS: dict[Kind, Parser] = {
    "number": lambda text: _integer(text, "number"),
    "unsigned": lambda text: _integer(text, "unsigned"),
    "float": _float,
    "symbol": str,
    "any": _untyped,
}
