"""A relation that gives values their names. A name is shown as `‹name›`."""

import re
from collections import defaultdict
from string import punctuation

from whydl.base.values import format_value
from whydl.engine.evaluation import Evaluation
from whydl.engine.matching import Selection
from whydl.problems import Problem
from whydl.problems.project import PROJECT_SETTING, Style
from whydl.show.cutting import fork

_PIECE = re.compile(r"\w+|.")
_NOT_IN_A_NAME = re.compile('[‹›"]')


class Names:
    """Values are held as their plain texts. `problem` is set if some value has two names."""

    def __init__(self, evaluation: Evaluation, style: Style) -> None:
        facts, kinds = Selection(evaluation, style.names), evaluation.rulebook.kinds[style.names]
        dialect, decode = evaluation.program.dialect, evaluation.interner.decode_column
        values = [format_value(value, dialect) for value in decode(facts.column(0), kinds[0])]
        self.codes: dict[str, int] = dict(zip(values, facts.column(0).tolist(), strict=True))
        self.problem: Problem | None = None
        self._names: dict[str, str] = {}
        for value, each in zip(values, decode(facts.column(1), kinds[1]), strict=True):
            name = each if isinstance(each, str) else format_value(each, dialect)
            first = self._names.setdefault(value, name)
            if first != name:
                self.problem = self.problem or PROJECT_SETTING.at(
                    style.span,
                    f"{style.names} gives {value} two names, {format_value(first, dialect)} and "
                    f"{format_value(name, dialect)}; a value with several is shown as it is",
                )
                self._names[value] = ""
        self.bearers: defaultdict[str, list[str]] = defaultdict(list)
        for value, name in self._names.items():
            if name and name.isprintable() and not _NOT_IN_A_NAME.search(name):
                self.bearers[name].append(value)
        self._groups: dict[str, dict[str, str]] = {}

    def shown(self, value: str) -> str | None:
        return self._group(self._names.get(value, "")).get(value)

    def values(self, name: str) -> list[str]:
        """The values that have this name, or the one that is shown so."""
        group = self._group(name.rpartition(" (")[0])
        return self.bearers.get(name) or [each for each in group if group[each] == f"‹{name}›"]

    def codes_holding(self, word: str) -> list[int]:
        """The values in whose names a word of small letters stands, or that are shown with it."""
        start = word.strip("‹›").partition(" (")[0]
        names = [name for name in self.bearers if start in name.casefold()]
        shown = (pair for name in names for pair in self._group(name).items())
        return [self.codes[value] for value, text in shown if word in text.casefold()]

    def _group(self, name: str) -> dict[str, str]:
        """Values that share a name add to it the part of their own text in which they differ."""
        values = self.bearers.get(name, [])
        if len(values) < 2:
            return dict.fromkeys(values, f"‹{name}›")
        if name not in self._groups:
            pieces = [_PIECE.findall(value) for value in values]
            start = min(fork(pieces[0], each) for each in pieces)
            end = min(fork(pieces[0][start:][::-1], each[start:][::-1]) for each in pieces)
            own = ["".join(each[start : len(each) - end]) for each in pieces]
            bare = [each.rstrip(punctuation) or each for each in own]
            texts = (f"{name} ({each})" for each in (bare if len(set(bare)) == len(own) else own))
            self._groups[name] = {
                value: f"‹{text}›"
                for value, text in zip(values, texts, strict=True)
                if text not in self.bearers and not _NOT_IN_A_NAME.search(text)
            }
        return self._groups[name]
