"""Edits of rules and declarations in words, each with the form that it has in the other version."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

from whydl.engine.matching import NEW, OLD, Edit
from whydl.explain.debugging.written import WrittenText
from whydl.program.ir.core import Program
from whydl.program.ir.printer import Phrases
from whydl.results.debugging import RuleEdit

# How alike a removed and an added rule must read, to be shown as one rule that was edited.
_LEAST_LIKENESS = 0.5
_WORD = re.compile(r"\w+")


class RuleEdits:
    """Describes those of the `edits` that are not of facts."""

    def __init__(self, programs: Sequence[Program], edits: Sequence[Edit]) -> None:
        self._programs = programs
        self._texts = [WrittenText(program) for program in programs]
        self._of_rules = [edit for edit in edits if not (edit.is_of_facts or edit.redeclares)]

    def describe(self, edit: Edit) -> RuleEdit:
        own = self._as_written(edit)
        other = None if edit.redeclares else self._likest(edit)
        if other is None or self._likest(other) is not edit:
            return own
        counterpart = self._as_written(other)
        if counterpart.text == own.text:
            own = own._replace(spelt_out=self._spelt_out(edit, other))
            counterpart = counterpart._replace(spelt_out=self._spelt_out(other, edit))
        return own._replace(counterpart=counterpart)

    def count_pairs(self) -> int:
        """How many rules were edited in place."""
        added = (edit for edit in self._of_rules if edit.added_rules)
        return sum(self.describe(edit).counterpart is not None for edit in added)

    def _as_written(self, edit: Edit) -> RuleEdit:
        if edit.redeclares:
            (name,) = edit.relations
            span = self._programs[NEW].relations[name].span
            return RuleEdit("changed", self._texts[NEW].line(span), span)
        span = (edit.added_rules or edit.removed_rules)[0].span
        if edit.added_rules:
            return RuleEdit("added", self._texts[NEW].at(span), span)
        return RuleEdit("removed", self._texts[OLD].at(span), span)

    def _likest(self, edit: Edit) -> Edit | None:
        """Of the opposite edits of its relations, the one that reads most like it."""
        words = _WORD.findall(self._as_written(edit).text)

        def likeness(other: Edit) -> float:
            theirs = _WORD.findall(self._as_written(other).text)
            return SequenceMatcher(None, words, theirs, autojunk=False).ratio()

        opposites = (
            other
            for other in self._of_rules
            if other.relations & edit.relations
            and other.is_subsumption == edit.is_subsumption
            and bool(other.added_rules) != bool(edit.added_rules)
        )
        best = max(opposites, key=likeness, default=None)
        return best if best and likeness(best) >= _LEAST_LIKENESS else None

    def _spelt_out(self, edit: Edit, other: Edit) -> str | None:
        """One of the plain rules that it stands for, and that the other does not."""
        theirs = set(self._plain_rules(other))
        return next((text for text in self._plain_rules(edit) if text not in theirs), None)

    def _plain_rules(self, edit: Edit) -> list[str]:
        spell = Phrases.subsumption if edit.is_subsumption else Phrases.rule
        dialect = self._programs[NEW].dialect
        return [spell(Phrases({}, dialect), r) for r in edit.added_rules or edit.removed_rules]
