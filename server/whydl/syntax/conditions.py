"""The integer expressions of `#if` and `#elif`."""

import operator
import re
from collections.abc import Callable

from whydl.problems.language import PROGRAM_LIMIT
from whydl.syntax import limits
from whydl.syntax.functor_table import quotient, remainder
from whydl.syntax.lexer import unquote
from whydl.syntax.macros import Expander, Word, wrong
from whydl.syntax.tree import Fault


class _Unsigned(int):
    """A value of C's unsigned type, to which an operator converts its other operand."""


def _wrapped(value: int, *operands: int) -> int:
    """The value in 64 bits, unsigned if any of the operands is."""
    if any(isinstance(operand, _Unsigned) for operand in operands):
        return _Unsigned(value % 2**64)
    return (value + 2**63) % 2**64 - 2**63


# Loosest first.
_LEVELS: list[dict[str, Callable[[int, int], int]]] = [
    {"||": lambda left, right: bool(left or right)},
    {"&&": lambda left, right: bool(left and right)},
    {"|": operator.or_},
    {"^": operator.xor},
    {"&": operator.and_},
    {"==": operator.eq, "!=": operator.ne},
    {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    {"<<": lambda left, right: left << right % 64, ">>": lambda left, right: left >> right % 64},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": quotient, "%": remainder},
]
_BINARY = {
    text: (level, function)
    for level, functions in enumerate(_LEVELS, 1)
    for text, function in functions.items()
}
_UNARY: dict[str, Callable[[int], int]] = {
    "!": operator.not_,
    "-": operator.neg,
    "+": operator.pos,
    "~": lambda value: -1 - value,
}


def holds(words: list[Word], expander: Expander) -> bool:
    resolved: list[Word] = []
    pending = words[::-1]
    while pending:
        word = pending.pop()
        if word.text == "defined":
            ahead = [other.text for other in pending[:-4:-1]]
            size = 3 if ahead[::2] == ["(", ")"] else 1
            if not ahead or not ahead[size // 2].isidentifier():
                raise wrong("expected a macro's name after defined")
            word = Word(str(int(expander.is_defined(ahead[size // 2]))), True)
            del pending[-size:]
        resolved.append(word)
    texts = ["", *(word.text for word in reversed(expander.expand(resolved)))]
    value = _expression(texts, 0, True, 0)
    _expect(texts, "")
    return bool(value)


def _expect(texts: list[str], wanted: str) -> None:
    if texts.pop() != wanted:
        raise wrong(f"expected {wanted or 'an operator'} in this condition")


def _expression(texts: list[str], lowest: int, live: bool, depth: int) -> int:
    """Read from the end of `texts`. Where it is not `live`, the value is never used."""
    value = _operand(texts, live, depth)
    while texts[-1] in _BINARY and _BINARY[texts[-1]][0] >= lowest:
        text = texts.pop()
        level, function = _BINARY[text]
        settled = (text == "&&" and not value) or (text == "||" and bool(value))
        right = _expression(texts, level + 1, live and not settled, depth + 1)
        if right == 0 and text in "/%":
            if live:
                raise wrong("this condition divides by zero")
            right = 1
        typed = (value,) if text in ("<<", ">>") else (value, right)
        result = function(_wrapped(value, *typed), _wrapped(right, *typed))
        value = int(result) if isinstance(result, bool) else _wrapped(result, *typed)
    if lowest == 0 and texts[-1] == "?":
        texts.pop()
        if_true = _expression(texts, 0, live and bool(value), depth + 1)
        _expect(texts, ":")
        if_false = _expression(texts, 0, live and not value, depth + 1)
        return _wrapped(if_true if value else if_false, if_true, if_false)
    return value


def _operand(texts: list[str], live: bool, depth: int) -> int:
    if depth > limits.NESTING:
        message = f"this condition nests more than {limits.NESTING} deep, which is the limit"
        raise Fault(PROGRAM_LIMIT, 0, 0, message)
    if depth > 30:
        limits.allow_nesting()
    text = texts.pop()
    if text == "(":
        value = _expression(texts, 0, live, depth + 1)
        _expect(texts, ")")
        return value
    if text in _UNARY:
        value = _operand(texts, live, depth + 1)
        return int(not value) if text == "!" else _wrapped(_UNARY[text](value), value)
    if text.endswith("'") and len(text) > 2:
        return _characters(text.removeprefix("L")[1:-1])
    if text.isidentifier():
        return 0
    number = re.fullmatch(
        r"(?:(0[0-7]*)|(0x[0-9a-f]+|0b[01]+|[1-9][0-9]{0,30}))[ul]*", text.lower()
    )
    if number is None:
        raise wrong("expected a number or a name in this condition")
    value = int(number[1], 8) if number[1] else int(number[2], 0)
    return _Unsigned(value % 2**64) if "u" in text.lower() or value >= 2**63 else value


def _characters(written: str) -> int:
    """The value of a character constant. As in mcpp, its bytes have no sign."""
    value = 0
    for found in re.finditer(r"\\([0-7]{1,3})|\\x([0-9a-fA-F]+)|\\?.", written):
        if found.lastindex:
            value = value << 8 | int(found[found.lastindex], 8 if found[1] else 16)
        else:
            value = value << 8 | ord(unquote(f'"{found[0]}"')[-1])
    return value
