"""The supports as lists of facts: what all share, and then what differs."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, islice
from typing import NamedTuple

from whydl.render import text
from whydl.render.brief.choices import Case, Family, Option, by_choices, one_by_one
from whydl.render.page import Page, about, count, first_rows
from whydl.render.tree import Fold, Node
from whydl.results import Fact, Support

# Fewer supports than this are easiest to read one by one.
_FEWEST_FOR_CHOICES = 4
# The options of a choice are much alike, so a few stand for the rest.
_OPTIONS_SHOWN = 5
_WORDS = {1: "one", 2: "two", 3: "three"}


class Listing(NamedTuple):
    """A heading, and the facts below it. With `is_choice` they are alternatives."""

    key: str
    heading: str
    options: Sequence[Option]
    is_choice: bool = False
    # How many supports start with this listing.
    supports: int = 0

    def first(self, most: int, is_hidden: Callable[[str], bool]) -> list[Option]:
        """The first options that are not hidden, up to `most` facts in all."""
        visible = (each for each in self.options if not is_hidden(each[0].relation))
        first = list(islice(visible, min(most, _OPTIONS_SHOWN) if self.is_choice else most))
        if len(self.options) == len(first) + 1 and len(self.options[-1]) == 1:
            # One more fact takes no more room than a fold.
            first, most = [*first, *visible], most + 1
        sizes = accumulate(map(len, first))
        return [each for each, size in zip(first, sizes, strict=True) if size <= most]


def without_supersets(supports: Sequence[Support]) -> list[Support]:
    """Of supports in order of size, those that do not merely add facts to an earlier one."""
    kept = []
    # Each kept set is filed under its rarest fact, so that a support is compared with few others.
    holders = Counter(fact for support in supports for fact in support.facts)
    filed: defaultdict[Fact | None, list[frozenset[Fact]]] = defaultdict(list)
    for support in supports:
        facts = frozenset(support.facts)
        if not any(other < facts for key in (None, *facts) for other in filed[key]):
            kept.append(support)
            filed[min(facts, key=holders.__getitem__, default=None)].append(facts)
    return kept


def listings(supports: Sequence[Support]) -> list[Listing]:
    """The shorter of two descriptions of supports, none of which may contain another."""
    sets = [support.facts for support in supports]
    plain = list(_one_by_one(one_by_one(sets), supports))
    if len(sets) < _FEWEST_FOR_CHOICES:
        return plain
    family = by_choices(sets)
    if 2 * len(family.cases) > len(sets):
        return plain
    return list(_by_choices(family, len(sets)))


def _each(facts: Sequence[Fact]) -> list[Option]:
    return [(fact,) for fact in facts]


def _shared(facts: Sequence[Fact], total: int) -> Iterator[Listing]:
    if facts:
        every = "both" if total == 2 else f"all {total:,}"
        yield Listing("shared", f"In {every} supports: {count(len(facts), 'fact')}", _each(facts))


def _one_by_one(family: Family, supports: Sequence[Support]) -> Iterator[Listing]:
    shared = family.shared.facts if len(supports) > 1 else ()
    yield from _shared(shared, len(supports))
    holders = Counter(fact for case in family.cases for fact in case.facts)
    for number, (support, case) in enumerate(zip(supports, family.cases, strict=True), 1):
        own: Sequence[Fact] = case.facts if shared else support.facts
        if len(own) > _OPTIONS_SHOWN and len(supports) > 1:
            # The list may be cut, so the facts that fewest other supports have come first.
            own = sorted(own, key=holders.__getitem__)
        size = f"those and {len(own):,} more" if shared else count(len(own), "fact")
        heading = f"Support {number}: {size}{text.doubt_about(support)}"
        yield Listing(f"support {number}", heading, _each(own), supports=1)


def _by_choices(family: Family, total: int) -> Iterator[Listing]:
    yield from _shared(family.shared.facts, total)
    names: dict[tuple[Option, ...], str] = {}
    uses = [pick.options for case in (family.shared, *family.cases) for pick in case.picks]

    def picks(case: Case, lead: str, supports: int) -> Iterator[Listing]:
        for pick in case.picks:
            known = names.get(pick.options)
            name = known or names.setdefault(pick.options, f"choice {len(names) + 1}")
            which = name if known else f"these {len(pick.options):,}"
            label = f" ({name})" if not known and uses.count(pick.options) > 1 else ""
            number = _WORDS.get(pick.taken, pick.taken)
            heading = f"{lead} any {number} of {which}{label}{'.' if known else ':'}"
            yield Listing(name, heading, () if known else pick.options, True, supports)
            lead, supports = "and", 0

    also = " also" if family.shared.facts else ""
    yield from picks(family.shared, f"Each{also} has", 0)
    also = " also" if family.shared.facts or family.shared.picks else ""
    for number, case in enumerate(family.cases if len(family.cases) > 1 else (), 1):
        ways = case.ways * family.shared.ways
        lead = f"{ways:,} of them{also} {'has' if ways == 1 else 'have'}"
        if case.facts:
            heading = f"{lead} {count(len(case.facts), 'fact')}:"
            yield Listing(f"case {number}", heading, _each(case.facts), supports=ways)
            yield from picks(case, "and", 0)
        else:
            yield from picks(case, lead, ways)


def add_listings(
    page: Page, lists: Sequence[Listing], room: int, longest: int, is_hidden: Callable[[str], bool]
) -> None:
    """Add the lists, each cut to `longest` facts or until all fit in `room` lines."""

    def lines(listing: Listing, most: int) -> int:
        options = listing.first(most, is_hidden)
        return 1 + sum(map(len, options)) + (len(options) < len(listing.options))

    def fits(number: int, most: int) -> bool:
        return number <= room and sum(lines(each, most) for each in lists[:number]) <= room

    shown = len(lists)
    if not fits(shown, 2):
        # A case is shown with all its lists or not at all, and the first is always shown.
        starts = [at for at, each in enumerate(lists) if each.supports][1:] or [shown]
        shown = max([starts[0], *(at for at in starts[:room] if fits(at, 2))])
    most = next((most for most in range(longest, 2, -1) if fits(shown, most)), 2)

    def section(listing: Listing) -> Node:
        first = listing.first(most, is_hidden)
        options = [*first, *(each for each in listing.options if each not in first)]
        rows = first_rows(map(_rows, options), len(options), len(first), listing.key)
        return Node([listing.heading], children=rows, kind="heading")

    for listing in lists[:shown]:
        page.table([section(listing)])
    if left := sum(each.supports for each in lists[shown:]):
        fold = Fold("supports", lambda: [*map(section, lists[shown:])])
        page.table([Node([count(left, "more support")], fold=fold, kind="prose")])


def _rows(option: Option) -> Node:
    """The facts of an option that has several are joined by a brace."""
    braces = ["⎧ ", *["⎪ "] * (len(option) - 2), "⎩ "] if len(option) > 1 else [""]
    rows = (Node([b, fact, "."], about(fact)) for b, fact in zip(braces, option, strict=True))
    return Node((), children=rows, kind="table")
