"""How one value is shown in its place, and which values a shown one may stand for.

A value is its plain text here, as `format_value` writes it.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

from whydl.base.budget import Budget, Stopped
from whydl.base.values import quote
from whydl.engine.evaluation import Evaluation
from whydl.problems import Problem, WhydlError
from whydl.problems.project import Style
from whydl.show.hexadecimal import Hexadecimal
from whydl.show.names import Names
from whydl.show.places import LOCAL_NAME, Place, Places
from whydl.show.styles import checked_styles
from whydl.syntax.lexer import unquote

_INTEGER = re.compile(r"(-?[0-9]{1,20})(u?)")
# These stay decimal: programs write zero as 0, and the least number has no hexadecimal literal.
_DECIMAL = "0", str(-(2**63))
_LOCAL_NAME = re.compile(LOCAL_NAME)


class Spellings:
    def __init__(self, evaluation: Evaluation, asked_in_hex: set[str]) -> None:
        self.evaluation = evaluation
        self.places = Places(evaluation.program)
        self.hexadecimal = Hexadecimal(evaluation, self.places, asked_in_hex)
        self._styles, self._problems = checked_styles(evaluation.program)
        self._names: dict[str, Names] = {}

    @property
    def problems(self) -> list[Problem]:
        return self._problems + [names.problem for names in self._names.values() if names.problem]

    def styles(self, place: Place | None) -> list[Style]:
        """Those of a place, the most specific first. Outside any column, all of them."""
        keys = place.keys if place and place.keys else self._styles
        return [style for key in keys for style in self._styles.get(key, ())]

    def names(self, style: Style, budget: Budget) -> Names:
        """This evaluates the relation of names."""
        if style.names not in self._names:
            self.evaluation.require([style.names], budget)
            self._names[style.names] = Names(self.evaluation, style)
        return self._names[style.names]

    def all_names(self, place: Place | None, budget: Budget) -> Iterator[Names]:
        """The names that apply in a place, of those that can be had within the budget."""
        own = place.keys[0].rpartition(".")[0] if place and place.keys else None
        for style in self.styles(place):
            # A fact that gives a name shows the value that it gives it to.
            if style.form == "names" and style.names != own:
                with suppress(WhydlError, Stopped):
                    yield self.names(style, budget)

    def read_names(self, budget: Budget) -> None:
        """Read the relations of names that have no rules, so that their problems are known."""
        for style in self.styles(None):
            if style.names and not self.evaluation.rulebook.rules_of[style.names]:
                with suppress(WhydlError):
                    self.names(style, budget)

    def is_hex(self, place: Place) -> bool:
        forms = (each.form for each in self.styles(place) if each.form in ("hex", "decimal"))
        return form == "hex" if (form := next(forms, None)) else self.hexadecimal.covers(place)

    def shown(self, value: str, place: Place, written_in: Place, budget: Budget) -> str:
        """A name or a prefix is used only if it reads back, in the place that the text gives it."""
        if not place.keys:
            return value
        named = (names.shown(value) for names in self.all_names(place, budget))
        for text in filter(None, [*named, self._prefixed(value, place)]):
            if self.meanings(text, written_in, budget) == [value]:
                return text
        if (number := _INTEGER.fullmatch(value)) and value not in _DECIMAL and self.is_hex(place):
            return f"{int(number[1]):#x}{number[2]}"
        return value

    def _prefixed(self, value: str, place: Place) -> str | None:
        prefixes = [pair for style in self.styles(place) for pair in style.prefixes]
        symbol = unquote(value) if prefixes and value[0] == '"' else ""
        for prefix, start in sorted(prefixes, key=lambda pair: -len(pair[1])):
            if symbol.startswith(start) and symbol[len(start) :].endswith(end := _end_of(start)):
                rest = symbol[len(start) :].removesuffix(end)
                return f"{prefix}:{rest if _LOCAL_NAME.fullmatch(rest) else quote(rest)}"
        return None

    def meanings(self, text: str, place: Place, budget: Budget) -> list[str]:
        """The values that a name or a prefixed symbol may stand for."""
        if text[0] == "‹":
            found = [v for names in self.all_names(place, budget) for v in names.values(text[1:-1])]
        else:
            prefix, _, rest = text.partition(":")
            rest = unquote(rest) if rest[:1] == '"' else rest
            found = [quote(start + rest + _end_of(start)) for start in self.starts(prefix, place)]
        return list(dict.fromkeys(found))

    def starts(self, prefix: str, place: Place | None) -> list[str]:
        """The texts that a prefix stands for."""
        pairs = (pair for style in self.styles(place) for pair in style.prefixes)
        return [start for name, start in pairs if name == prefix]


def _end_of(start: str) -> str:
    """N-Triples has an IRI in angle brackets, so a prefix that opens one also closes it."""
    return ">" if start.startswith("<") and "://" in start else ""
