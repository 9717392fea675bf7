"""The texts of one page, as they are shown together."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from whydl.base.budget import Budget
from whydl.base.values import format_value, quote
from whydl.engine.matching import Selection
from whydl.explain.describer import location
from whydl.explain.version import Version
from whydl.program import parse_query
from whydl.program.ir import core, visit
from whydl.results import Fact, Location
from whydl.results.typed_text import Stated
from whydl.show.cutting import cuts, fits
from whydl.show.hexadecimal import HEX
from whydl.show.places import NOWHERE, Bracket, Place, Slot, column_names, edited
from whydl.show.spellings import Spellings
from whydl.syntax.lexer import unquote

MOST_UNNAMED_COLUMNS = 4
# A symbol of at most this many characters is never cut.
SHORT_SYMBOL = 22
# Cuts are checked against all of a model's symbols only if it has at most this many. With more than
# ten cuts on a page, the limit falls in proportion.
_MOST_SYMBOLS = 500_000


# A fact, a pattern or a condition. A premise of a proof comes with the rule that uses it.
Item: TypeAlias = tuple[str, Location | None]


class _Look(NamedTuple):
    """The lengths for `cuts`, whether columns have names, and the seconds to wait for names."""

    longest: int
    most: int
    names_columns: bool
    seconds: float


_PAGE = _Look(48, 120, True, 5.0)
_HOVERS = _Look(48, 40, True, 0.1), _Look(48, 40, False, 0.1), _Look(SHORT_SYMBOL, 10, False, 0.1)


class Notation:
    """How one version of a model shows its values. See `reading` for the way back."""

    def __init__(self, version: Version, asked_in_hex: set[str]) -> None:
        self.version = version
        self.spellings = Spellings(version.evaluation, asked_in_hex)
        self.places = self.spellings.places
        self._symbols: list[str] = []
        self._symbols_read = 0

    def show(self, items: Sequence[Item], width: int | None = None) -> list[str]:
        """With a `width`, the texts are as much shorter as it takes to fit, if they can be."""
        self.spellings.hexadecimal.catch_up()
        for look in _HOVERS if width else [_PAGE]:
            texts = self._show(items, look)
            if width and max(map(len, texts), default=0) <= width:
                break
        return texts

    def by_text(self, texts: Sequence[str], width: int | None = None) -> dict[str, str]:
        """Like `show`, for texts that stand in no proof."""
        shown = self.show([(text, None) for text in texts], width)
        return dict(zip(map(str, texts), shown, strict=True))

    def _show(self, items: Sequence[Item], look: _Look) -> list[str]:
        budget = Budget(look.seconds)
        # Most programs have no styles, and most of their facts are short and narrow.
        is_plain = not (self.places.program.show or self.spellings.hexadecimal.keys)
        scans = [
            ([], [])
            if is_plain and len(text) <= look.longest and text.count(",") < MOST_UNNAMED_COLUMNS
            else self.places.scan(text)
            for text, _ in items
        ]
        values = [
            [*self._values(text, slots, budget)]
            for (text, _), (slots, _) in zip(items, scans, strict=True)
        ]
        meanings: defaultdict[str, set[str]] = defaultdict(set)
        for _, value, shown in (each for found in values for each in found):
            meanings[shown].add(shown if HEX.fullmatch(shown) else value)
        cut = self._cuts([text for text in meanings if text[0] == '"'], look)
        texts = []
        for (text, rule), found, (_, atoms) in zip(items, values, scans, strict=True):
            edits = [edit for atom in atoms for edit in self._columns(text, rule, atom, look)]
            for (start, end, _), value, shown in found:
                # Two relations of names may give the same name to different values.
                shown = cut.get(shown, shown) if len(meanings[shown]) == 1 else value
                edits += [(start, end, shown)] if shown != value else []
            texts.append(edited(text, edits))
        return texts

    def _values(
        self, text: str, slots: Sequence[Slot], budget: Budget
    ) -> Iterator[tuple[Slot, str, str]]:
        """Each slot with its value and how that is shown."""
        known = {text[start:end]: place for start, end, place in slots if place.keys}
        if isinstance(text, Stated):
            known |= self._places_in(text)
        for slot in slots:
            value = text[slot.start : slot.end]
            place = slot.place if slot.place.keys else known.get(value.removesuffix("u"), NOWHERE)
            yield slot, value, self.spellings.shown(value, place, slot.place, budget)

    def _places_in(self, condition: Stated) -> dict[str, Place]:
        """A value has its variable's place. A side with none of its own has the other side's."""
        places, terms = self.places.of_variables(condition.rule), visit.terms_of(condition.literal)
        own = {v: places[v.name][0] for v in visit.variables(terms) if places.get(v.name)}
        found: dict[str, Place] = {}
        for term in [*(each for each in terms if each not in own), *reversed(own)] if own else ():
            value = condition.values.get(term.name) if isinstance(term, core.Variable) else None
            value = term.value if isinstance(term, core.Constant) else value
            if value is not None:
                place = own[term] if term in own else next(iter(own.values()))
                text = format_value(value, self.places.program.dialect)
                found |= {
                    text[start:end]: at for start, end, at in self.places.scan(text, place)[0]
                }
        return found

    def _cuts(self, strings: Sequence[str], look: _Look) -> dict[str, str]:
        symbols = {unquote(each): each for each in strings if len(each) > SHORT_SYMBOL}
        if max(map(len, symbols), default=0) <= look.longest:
            return {}
        work = self.version.evaluation.interner.symbol_count * max(len(symbols) / 10, 1)
        pool = [*symbols, *(self.symbols() if work <= _MOST_SYMBOLS else ())]

        def fitting(cut: str) -> Iterator[str]:
            longest = max(cut.split("…"), key=len)
            return (each for each in pool if longest in each and fits(cut, each))

        found = cuts(symbols, look.longest, look.most, fitting)
        return {symbols[symbol]: quote(cut) for symbol, cut in found.items()}

    def symbols(self) -> list[str]:
        """The model's symbols so far, of those that may be cut or that look cut."""
        interner = self.version.evaluation.interner
        new = interner.decode_symbols(np.arange(self._symbols_read, interner.symbol_count))
        self._symbols_read += len(new)
        self._symbols += (s for s in new if type(s) is str and (len(s) > SHORT_SYMBOL or "…" in s))
        return self._symbols

    def _columns(
        self, text: str, rule: Location | None, atom: Bracket, look: _Look
    ) -> Iterator[tuple[int, int, str]]:
        """The edits that name the columns of a wide atom, and leave some out for a `…`."""
        relation, arguments = atom.relation, atom.arguments
        assert relation
        is_wide = len(arguments) == len(relation.columns) > MOST_UNNAMED_COLUMNS
        if not (is_wide and self.places.program.dialect.declares_relations):
            return
        words = [text[start:end].strip() for start, end in arguments]
        folded = {at for at, word in enumerate(words) if word == "_"} or self._unread(text, rule)
        if not (folded or look.names_columns):
            return
        names, kept = column_names(relation), [at for at in range(len(words)) if at not in folded]
        # Each edit replaces all that stands between two arguments that stay.
        done, separator = atom.edges[0] + 1, ""
        for at in kept:
            end = arguments[at][1]
            yield done, end - len(words[at]), f"{separator}{names[at]}="
            done, separator = end, ", "
        yield done, atom.edges[-1], f"{separator}…" if folded else ""

    def _unread(self, fact: str, rule: Location | None) -> set[int]:
        """The columns that the rule ignores, less those that tell the fact from the others."""
        if not (isinstance(fact, Fact) and rule):
            return set()
        columns = set(range(len(fact.values)))
        unread = columns - self._read_columns.get((rule, fact.relation), columns)
        for each in (self.version, *self.version.parts) if unread else ():
            evaluation = each.evaluation
            if fact.relation in evaluation.tables:
                codes = each.describer.codes(parse_query(fact, evaluation.program).atom) or []
                alike = Selection(evaluation, fact.relation)
                for at in sorted(range(len(codes)), key=unread.__contains__):
                    fewer = alike.having(at, [codes[at]])
                    if 0 < len(fewer) < len(alike):
                        unread.discard(at)
                    alike = fewer
                if alike:
                    return unread
        return set()

    @cached_property
    def _read_columns(self) -> dict[tuple[Location, str], set[int]]:
        """For the rules on each line, the columns of each wide relation that they read."""
        read: dict[tuple[Location, str], set[int]] = {}
        for rule in self.places.program.rules:
            wide = [a for a, _ in visit.atoms(rule.body) if len(a.arguments) > MOST_UNNAMED_COLUMNS]
            uses: Counter[core.Term] = Counter(
                visit.variables_in((rule.head, *rule.body) if wide else ())
            )
            for atom in wide:
                read.setdefault((location(rule), atom.relation), set()).update(
                    at
                    for at, term in enumerate(atom.arguments)
                    if not isinstance(term, core.Wildcard) and uses.get(term) != 1
                )
        return read
