"""Tell a header from a fact where any text is a value, and no declaration spells it out."""

import re
from typing import Literal

from whydl.program.ir.core import Relation

# Words that label columns, and are hardly ever values.
_LABELS = re.compile(
    "(id|name|from|to|source|target|src|dst|dest|destination|parent|child|caller|callee|lhs|rhs"
    "|subject|predicate|col|column|field|arg|attr)[0-9]*"
)
# Words that label columns, but may well be values too.
_NOUNS = re.compile(
    "(user|role|group|key|value|type|label|node|vertex|object|person|package|version|resource|item"
    "|member|owner|team|folder|file|document|permission|dependency|var|variable|pointer|class"
    "|method|function|employee|manager|student|course|city|country|town|age|year|date"
    "|time|weight|cost|level|status|kind|category|title|start|end|left|right)s?[0-9]*"
)
_PARTS = re.compile("[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_LONGEST_LABEL = 60


def judge_header(
    table: list[list[str]], relation: Relation, under_title: bool = False
) -> Literal["sure", "likely"] | None:
    """How much the first row looks like a header, by its words and by how it differs."""
    top, *below = ([field.strip() for field in filled(fields)] for fields in table)
    if not top or not _may_label(top, below):
        return None
    own = _own_words(relation, below)
    spelt = [fold(field) in own for field in top]
    labels = [_has_word(_LABELS, field) for field in top]
    nouns = [_has_word(_NOUNS, field) for field in top]
    stands_out = all(
        _style(field) not in {_style(fields[at]) for fields in below if at < len(fields)}
        for at, field in enumerate(top)
    )
    known = sum(map(any, zip(spelt, labels, nouns, strict=True)))
    plain = all(spelt) or any(_LABELS.fullmatch(fold(field)) for field in top)
    if not below:
        # A table with no rows. One fact is as likely, unless the words are plainly labels.
        if len(top) < 2 or 2 * known <= len(top):
            return None
        return "sure" if all(map(any, zip(spelt, labels, strict=True))) and plain else "likely"
    hinted = plain or any(spelt) or known == len(top)
    if under_title and (hinted or stands_out):
        return "sure"
    if len(top) > 1 and 2 * known > len(top) and (plain or (stands_out and known == len(top))):
        return "sure"
    return "likely" if hinted or (stands_out and len(top) > 1 and len(below) > 2) else None


def _may_label(top: list[str], below: list[list[str]]) -> bool:
    """Whether the fields are distinct words that no row below has, nor goes on numbering."""
    if len(set(top)) < len(top) or not all(is_word(f) and len(f) <= _LONGEST_LABEL for f in top):
        return False
    values = {field for fields in below for field in fields}
    stems = {value.rstrip("0123456789") for value in values}
    numbered = (field.rstrip("0123456789") for field in top if field[-1].isdigit())
    return values.isdisjoint(top) and stems.isdisjoint(numbered)


def _own_words(relation: Relation, below: list[list[str]]) -> set[str]:
    """What the program calls the columns. A letter says nothing where values are letters too."""
    names = [*relation.words, *relation.columns]
    names += [type_.name for type_ in relation.types if type_.name != type_.kind]
    shortest = min((len(field) for fields in below for field in fields if field), default=0)
    return {word for word in map(fold, names) if len(word) > 2 or len(word) < shortest - 1}


def _has_word(words: re.Pattern[str], field: str) -> bool:
    """Whether a label such as `user_id` or `FactSource node` ends in one of the words."""
    parts = _PARTS.findall(field) if re.fullmatch(r"[#?]?[\w ]+", field) else []
    return any(words.fullmatch(part.lower()) for part in [*parts[-1:], fold(field)])


def _style(field: str) -> tuple[bool, bool, bool]:
    return field.isupper(), field[:1].isupper(), any(map(str.isdigit, field[:_LONGEST_LABEL]))


def filled(fields: list[str]) -> list[str]:
    """The fields without the empty ones that trailing separators leave."""
    end = len(fields)
    while end and not fields[end - 1].strip():
        end -= 1
    return fields[:end]


def fold(name: str) -> str:
    """A column's name without case, spaces, quotes or punctuation."""
    return "".join(filter(str.isalnum, name[:200].casefold()))


def is_word(field: str) -> bool:
    return field.strip().lstrip("#?_")[:1].isalpha()
