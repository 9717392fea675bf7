"""A question with its values as they are shown, in the plain form that the parser reads."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice, product

from whydl.base.budget import Budget
from whydl.base.values import quote
from whydl.engine.matching import Selection
from whydl.explain.answers import Answers
from whydl.problems import WhydlError, nearest
from whydl.problems.evaluation import BAD_QUESTION
from whydl.program import parse_query
from whydl.show.cutting import fits
from whydl.show.hexadecimal import HEX
from whydl.show.notation import Notation
from whydl.show.places import Bracket, Place, Slot, column_names, edited
from whydl.syntax.lexer import unquote

NAMED_ARGUMENT = re.compile(r"\s*([\w?]+)\s*=(?!=)(.*)", re.DOTALL)
_FOLDS = ("…", "...")
# The most ways to read a question that are tried, and that a message lists.
_MOST_TRIED = 200
_MOST_LISTED = 3


def plain_question(notation: Notation, text: str, budget: Budget) -> str:
    """Where a value or a fold can be read in several ways, the one way that holds is meant."""
    places, typed = notation.places, text
    for number in range(len(places.scan(text)[1])):
        text = _in_column_order(text, places.scan(text)[1][number])
    is_folded = text != typed and any(fold in typed for fold in _FOLDS)
    notation.spellings.hexadecimal.note_question(text)
    slots, atoms = places.scan(text)
    reader = _Reader(notation, [atom.relation.name for atom in atoms if atom.relation], budget)
    strict = [reader.values(text[start:end], place) for start, end, place in slots]
    loose = [
        values or reader.if_quoted(text[start:end], place)
        for values, (start, end, place) in zip(strict, slots, strict=True)
    ]
    ways = _ways(text, slots, strict)
    if loose != strict and not any(map(reader.answers, ways)):
        ways = _ways(text, slots, loose)
    if len(ways) > 1:
        holding = [way for way in ways if reader.answers(way)] if len(ways) <= _MOST_TRIED else []
        if len(holding) != 1:
            listed = notation.by_text((holding or ways)[:_MOST_LISTED]).values()
            raise _bad(f"{typed} can be read in several ways, such as {' or '.join(listed)}")
        ways = holding
    if is_folded and len(answers := reader.answers(ways[0])) == 1:
        return answers[0]
    return ways[0]


def _ways(text: str, slots: list[Slot], values: list[list[str]]) -> list[str]:
    pairs = zip(slots, values, strict=True)
    edits = [[(start, end, value) for value in each] for (start, end, _), each in pairs if each]
    return [edited(text, each) for each in islice(product(*edits), _MOST_TRIED + 1)]


def _bad(message: str) -> WhydlError:
    return WhydlError(BAD_QUESTION.at(None, message))


def _in_column_order(text: str, atom: Bracket) -> str:
    """`column=value` may stand in any order, and `_` fills the columns that are left out."""
    assert atom.relation
    relation, names = atom.relation, column_names(atom.relation)
    arguments = [text[start:end] for start, end in atom.arguments]
    if not any(NAMED_ARGUMENT.match(each) or each.strip() in _FOLDS for each in arguments):
        return text
    values: dict[int, str] = {}
    for at, value in enumerate(each for each in arguments if each.strip() not in _FOLDS):
        if named := NAMED_ARGUMENT.match(value):
            name, value = named.groups()
            known = relation.columns if name in relation.columns else names
            if name not in known:
                near = nearest(name, names)
                hint = f"did you mean {near}?" if near else f"it has {', '.join(names)}"
                raise _bad(f"{relation.name} has no column named {name}; {hint}")
            at = known.index(name)
        if at in values:
            raise _bad(f"the column {names[at]} of {relation.name} is given twice")
        values[at] = value.strip()
    width = max(len(names), max(values, default=0) + 1)
    inside = ", ".join(values.get(at, "_") for at in range(width))
    return edited(text, [(atom.edges[0] + 1, atom.edges[-1], inside)])


class _Reader:
    """Reads the values of one question, which is about these `relations`."""

    def __init__(self, notation: Notation, relations: list[str], budget: Budget) -> None:
        self._notation = notation
        self._spellings = notation.spellings
        self._evaluation = notation.version.evaluation
        self._program = self._evaluation.program
        self._relations = relations
        self._budget = budget

    def answers(self, question: str) -> Sequence[str]:
        """A question that is wrong has none here, and gets its message when it is asked."""
        with suppress(WhydlError):
            query = parse_query(question, self._program)
            return Answers(self._notation.version, query, self._budget)
        return ()

    def values(self, text: str, place: Place) -> list[str]:
        """What a token may stand for, or nothing if it stands for itself."""
        if text[0] == "‹":
            return self._named(text, place)
        if HEX.fullmatch(text) and not self._program.dialect.declares_relations:
            return [str(int(text.strip("u"), 0))]
        if text[0] == '"' and "…" in text and not text.endswith('…"'):
            return self._whole(unquote(text))
        if not (prefix := re.match(r"[\w-]*(?=:)", text)):
            return []
        found = self._spellings.meanings(text, place, self._budget)
        if not found and self._spellings.starts(prefix[0], None):
            raise _bad(f"the prefix {prefix[0]}: is not set for {place.keys[0]}")
        return found

    def _named(self, text: str, place: Place) -> list[str]:
        styles = [style for style in self._spellings.styles(place) if style.form == "names"]
        known = [name for s in styles for name in self._spellings.names(s, self._budget).bearers]
        if found := self._spellings.meanings(text, place, self._budget):
            return found
        if not styles:
            raise _bad(f"{text} is a name, but whydl.toml sets no names for values in its place")
        near = nearest(text[1:-1], known)
        raise _bad(f"no value is named {text}" + (f"; did you mean ‹{near}›?" if near else ""))

    def if_quoted(self, text: str, place: Place) -> list[str]:
        """A name or a prefixed symbol that was typed as a symbol, unless its column has it."""
        spellings, budget = self._spellings, self._budget
        is_bare = self._program.dialect.bare_symbols and re.fullmatch(r"[a-z]\w*", text)
        if not (place.keys and (is_bare or text[0] == '"')):
            return []
        symbol = text if is_bare else unquote(text)
        if any(text in names.codes for names in spellings.all_names(place, budget)):
            return []
        found = spellings.meanings(f"‹{symbol}›", place, budget)
        prefix, colon, rest = symbol.partition(":")
        found += spellings.meanings(f"{prefix}:{quote(rest)}", place, budget) if colon else []
        if found and place.type.kind in ("symbol", "any"):
            relation, _, column = place.keys[0].rpartition(".")
            at = column_names(self._program.relations[relation]).index(column)
            code = self._evaluation.interner.encode(symbol, place.type.kind)
            self._evaluation.require([relation], budget)
            is_whole = self._program.relations[relation].kinds[at] != "record"
            if is_whole and Selection(self._evaluation, relation).having(at, [code]):
                return []
        return found

    def _whole(self, cut: str) -> list[str]:
        """The symbols that fit a cut. Those of a missing fact may be in any of the input."""

        def fitting() -> list[str]:
            return [each for each in self._notation.symbols() if fits(cut, each)]

        with suppress(WhydlError):
            self._evaluation.require(self._relations, self._budget)
        if not fitting():
            self._evaluation.inputs.read_all(self._budget)
        found = fitting()
        return [] if cut in found else [*map(quote, found)]
