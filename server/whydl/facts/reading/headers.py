"""What a header looks like, as people and their tools write one."""

import re
from collections import Counter
from typing import Literal, TypeAlias

from whydl.facts.reading.fields import MISSING_VALUES, is_number, looks_like_integer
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
# The names that databases give to the columns of a result: `a.name`, `:START_ID`, `?x`, `sum(n)`.
_EXPORTED = re.compile(
    r"[A-Za-z]\w*\.[A-Za-z]\w*|\w*:[A-Za-z]\w*(?:\(\w*\))?|[?~]\w+|\w+\([\w*.]*\)"
)
_PARTS = re.compile("[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_LONGEST_LABEL = 60
# A first row is suspected if fewer than one row in this many would be as unlike the others.
_SURPRISE = 50

Verdict: TypeAlias = Literal["sure", "likely"] | None


def judge_header(
    line: list[str], rows: list[list[str]], relation: Relation, is_under_title: bool
) -> Verdict:
    """How much the line looks like a header, by its words and by how it differs from the rows."""
    top, *below = ([field.strip() for field in filled(fields)] for fields in [line, *rows])
    # The rows' own labels have no name.
    first = unnamed_columns(top)
    top, below = top[first:], [fields[first:] for fields in below]
    columns = [[fields[at] for fields in below if at < len(fields)] for at in range(len(top))]
    is_numbered = _numbers_columns(top, columns)
    if not may_label(top, below):
        return "likely" if is_numbered else None
    own = _own_words(relation, below)
    spelt = [fold(field) in own for field in top]
    labels = [_has_word(_LABELS, field) for field in top]
    nouns = [_has_word(_NOUNS, field) for field in top]
    known = [*map(any, zip(spelt, labels, nouns, strict=True))]
    plain = all(spelt) or any(_LABELS.fullmatch(fold(field)) for field in top)
    mostly_known = len(top) > 1 and 2 * sum(known) > len(top)
    if not below:
        # A table with no rows. One fact is as likely, unless the words are plainly labels.
        is_plain = plain and all(map(any, zip(spelt, labels, strict=True)))
        return ("sure" if is_plain else "likely") if mostly_known else None
    differs = all(
        _style(field) not in map(_style, values) for field, values in zip(top, columns, strict=True)
    )
    hinted = plain or any(spelt) or all(known)
    # One column has no padding or width to show that the line above is a title.
    fits_title = (differs or hinted) if len(top) > 1 else (differs and hinted)
    if (is_under_title and fits_title) or (mostly_known and (plain or (differs and all(known)))):
        return "sure"
    is_exported = len(top) > 1 and all(
        is_known or (_EXPORTED.fullmatch(field) and not any(map(_EXPORTED.fullmatch, values)))
        for is_known, field, values in zip(known, top, columns, strict=True)
    )
    is_indexed = first and len(top) >= len(relation.types)
    is_unlike = len(below) > 2 and (tops_numbers(top, below) or (differs and len(top) > 1))
    return "likely" if hinted or is_exported or is_unlike or is_indexed or is_numbered else None


def is_surprising(line: list[str], rows: list[list[str]]) -> bool:
    """Whether the line may be a header, and is improbable as a row among these.

    In each column, the chance of a new value is taken to be the share of values that occur once,
    as Good and Turing have it, and the chance of its form to be the share of values with that form.
    """
    columns = [[fields[at] for fields in rows if at < len(fields)] for at in range(len(line))]
    if line == [str(at) for at in range(len(line))]:
        return any(values and not any(map(looks_like_integer, values)) for values in columns)
    if not may_label(line, rows):
        return False
    chance = 1.0
    for field, values in zip(line, columns, strict=True):
        once = [*Counter(values).values()].count(1)
        alike = [*map(_form, values)].count(_form(field))
        chance *= (min(once, alike) + 0.5) / (len(values) + 0.5)
    if not rows:
        return all(_has_word(_LABELS, field) or _has_word(_NOUNS, field) for field in line)
    return chance * _SURPRISE < 1


def _numbers_columns(top: list[str], columns: list[list[str]]) -> bool:
    """Whether the fields count the columns, as `0,1` or `V1,V2` do, above unlike values."""
    stem = top[0].rstrip("01") if top else ""
    starts = (0, 1) if stem else (0,)
    if not top or not any(
        top == [f"{stem}{at + start}" for at in range(len(top))] for start in starts
    ):
        return False
    if not stem:
        return any(values and all(map(is_word, values)) for values in columns)
    return bool(columns[0]) and (len(top) > 1 or stem == "V") and may_label(top, columns)


def tops_numbers(top: list[str], rows: list[list[str]]) -> bool:
    """Whether the line is all labels, and one of them stands above a column of numbers."""
    return may_label([*filter(None, top)], rows) and any(
        all(at < len(fields) and is_number(fields[at]) for fields in rows)
        for at, field in enumerate(top)
        if field
    )


def may_label(line: list[str], rows: list[list[str]]) -> bool:
    """Whether the fields are distinct words that no row has. `n1` above `n2` counts as a value."""
    top = [field.strip() for field in filled(line)]
    if not top or len(set(top)) < len(top):
        return False
    if not all(is_word(f) and len(f) <= _LONGEST_LABEL and f not in MISSING_VALUES for f in top):
        return False
    values = {field.strip() for fields in rows for field in fields}
    stems = {value.rstrip("0123456789") for value in values}
    numbered = (field.rstrip("0123456789") for field in top if field[-1].isdigit())
    return values.isdisjoint(top) and stems.isdisjoint(numbered)


def stands_out(field: str, values: list[str]) -> bool:
    """Whether the field is words that differ from all the values in case, digits or spaces."""
    form = _style(field), " " in field
    is_unlike = all((_style(value), " " in value) != form for value in values)
    return is_unlike and (" " in field or field[:1].isupper()) and may_label([field], [values])


def named_picks(fields: list[str], relation: Relation) -> tuple[int, ...] | None:
    """Where each column stands, if these fields name them all."""
    names, folded = [*map(fold, relation.columns)], [*map(fold, fields)]
    if not names or "any" in relation.kinds or not set(names) <= set(folded):
        return None
    picks = tuple(map(folded.index, names))
    return picks if len(set(picks)) == len(picks) else None


def unnamed_columns(top: list[str]) -> int:
    """How many columns come before the first name, as the rows' labels of pandas and R do."""
    is_named = [not re.fullmatch(r"|Unnamed: [0-9.]+", field.strip()) for field in top]
    return is_named.index(True) if any(is_named) else 0


def with_row_names(top: list[str], rows: list[list[str]], arity: int) -> list[str]:
    """The header with a cell for the rows' labels, where it lacks one as R's `write.table` does."""
    lacks_one = len(top) >= arity and rows and all(len(row) == len(top) + 1 for row in rows)
    is_labelled = lacks_one and all(row[0].isdigit() and row[-1] for row in rows[:1])
    return ["", *top] if is_labelled and all(map(is_word, top)) else top


def tops_row_numbers(top: list[str], rows: list[list[str]], arity: int) -> bool:
    """Whether the line has names for all columns but a first one, which numbers the rows."""
    first, labels = unnamed_columns(top), [row[0] for row in rows]
    names = filled(top)[first:]
    if not first or not all(map(str.isdigit, labels)) or not all(names):
        return False
    is_spare = len(names) >= arity
    are_numbers = names == [str(at) for at in range(len(names))]
    return (is_spare or (bool(rows) and counts_rows(labels))) and (
        are_numbers or all(map(is_word, names))
    )


def counts_rows(values: list[str]) -> bool:
    return any(values == [str(at + start) for at in range(len(values))] for start in (0, 1))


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


def _form(field: str) -> tuple[object, ...]:
    return *_style(field), re.fullmatch(r"[\w .]*", field[:_LONGEST_LABEL]) is None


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
    return field.strip().lstrip("#?_:~ ")[:1].isalpha()
