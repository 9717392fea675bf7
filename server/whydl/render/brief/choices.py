"""Many supports, said in few words and exactly.

Facts that are always found together make an *option*. Two options are interchangeable if swapping
them in every support gives the same supports again, and interchangeable options make a *choice*.
Since any permutation of a choice keeps the supports, a support is known by how many options it
takes of each, and every other way to take that many is a support too.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from math import comb, prod
from typing import NamedTuple, TypeAlias

from whydl.results import Fact

Option: TypeAlias = tuple[Fact, ...]

# Comparing an option with no more classes than this keeps the work linear. A missed class only
# makes the description longer.
_MOST_COMPARED = 64


class Pick(NamedTuple):
    """Any `taken` of the options of a choice."""

    options: tuple[Option, ...]
    taken: int


class Case(NamedTuple):
    """The sets that have all of `facts`, and take each of `picks` in any of its ways."""

    facts: tuple[Fact, ...]
    picks: tuple[Pick, ...] = ()

    @property
    def ways(self) -> int:
        return prod(comb(len(pick.options), pick.taken) for pick in self.picks)


class Family(NamedTuple):
    """Each support is a set of `shared`, together with a set of exactly one of the `cases`."""

    shared: Case
    cases: tuple[Case, ...]


def one_by_one(supports: Sequence[Sequence[Fact]]) -> Family:
    """A case for each support, in their order."""
    shared = set(supports[0]).intersection(*supports[1:])
    cases = (Case(tuple(fact for fact in facts if fact not in shared)) for facts in supports)
    return Family(Case(tuple(fact for fact in supports[0] if fact in shared)), tuple(cases))


def by_choices(supports: Sequence[Sequence[Fact]]) -> Family:
    shared, listed = one_by_one(supports)
    holders: defaultdict[Fact, list[int]] = defaultdict(list)
    for number, case in enumerate(listed):
        for fact in case.facts:
            holders[fact].append(number)
    together: defaultdict[tuple[int, ...], list[Fact]] = defaultdict(list)
    for fact, numbers in holders.items():
        together[tuple(numbers)].append(fact)
    options, held_by = [*map(tuple, together.values())], list(together)
    taken: list[set[int]] = [set() for _ in listed]
    for option, holding in enumerate(held_by):
        for number in holding:
            taken[number].add(option)
    sets = [*map(frozenset, taken)]
    choices = _interchangeable(sets, held_by)
    choice_of = {option: at for at, choice in enumerate(choices) for option in choice}
    profiles = (Counter(map(choice_of.__getitem__, each)) for each in sets)
    # Each profile has pairs of a choice's number and how many of its options are taken.
    distinct = dict.fromkeys(frozenset(each.items()) for each in profiles)
    common = frozenset.intersection(*distinct)

    def case_of(profile: frozenset[tuple[int, int]]) -> Case:
        picks = [Pick(tuple(options[o] for o in choices[at]), n) for at, n in sorted(profile)]
        fixed = [pick for pick in picks if pick.taken == len(pick.options)]
        facts = tuple(fact for pick in fixed for option in pick.options for fact in option)
        return Case(facts, tuple(pick for pick in picks if pick.taken < len(pick.options)))

    cases = tuple(case_of(profile - common) for profile in distinct)
    return Family(Case(shared.facts, case_of(common).picks), cases)


def _interchangeable(
    sets: Sequence[frozenset[int]], held_by: Sequence[tuple[int, ...]]
) -> list[list[int]]:
    """The options in classes. `held_by` has, for each option, the numbers of its sets."""
    family = set(sets)
    classes: list[list[int]] = []
    # Interchangeable options are in equally many sets, whose other options are equally common.
    alike: defaultdict[object, list[list[int]]] = defaultdict(list)
    signatures = [hash(tuple(sorted(len(held_by[o]) for o in each))) for each in sets]
    for option, holding in enumerate(held_by):
        candidates = alike[len(holding), sum(signatures[number] for number in holding)]
        for members in candidates[-_MOST_COMPARED:]:
            swap = {option, members[0]}
            if all(swap <= sets[number] or sets[number] ^ swap in family for number in holding):
                members.append(option)
                break
        else:
            classes.append([option])
            candidates.append(classes[-1])
    return classes
