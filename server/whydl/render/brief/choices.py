"""Many supports, said in few words and exactly.

Facts that are always found together make an *option*. Two options are interchangeable if swapping
them in every support gives the same supports again, and interchangeable options make a *choice*.
Since any permutation of a choice keeps the supports, a support is known by how many options it
takes of each, and every other way to take that many is a support too.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from math import comb, prod
from typing import NamedTuple, TypeAlias

from whydl.results import Fact

Option: TypeAlias = tuple[Fact, ...]


class Pick(NamedTuple):
    """From `least` to `most` of the options of a choice."""

    options: tuple[Option, ...]
    least: int
    most: int

    @property
    def ways(self) -> int:
        return sum(comb(len(self.options), n) for n in range(self.least, self.most + 1))


class Case(NamedTuple):
    """The sets that have all of `facts`, and take each of `picks` in any of its ways."""

    facts: tuple[Fact, ...]
    picks: tuple[Pick, ...] = ()

    @property
    def ways(self) -> int:
        return prod(pick.ways for pick in self.picks)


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
    distinct = dict.fromkeys(frozenset((at, n, n) for at, n in each.items()) for each in profiles)
    merged = _merged(distinct, [at for at, choice in enumerate(choices) if len(choice) > 1])
    common = frozenset.intersection(*merged)

    def case_of(profile: _Profile) -> Case:
        picks = [Pick(tuple(options[o] for o in choices[at]), *ns) for at, *ns in sorted(profile)]
        fixed = [pick for pick in picks if pick.least == len(pick.options)]
        facts = tuple(fact for pick in fixed for option in pick.options for fact in option)
        return Case(facts, tuple(pick for pick in picks if pick.least < len(pick.options)))

    cases = tuple(case_of(profile - common) for profile in merged)
    return Family(Case(shared.facts, case_of(common).picks), cases)


def _interchangeable(
    sets: Sequence[frozenset[int]], held_by: Sequence[tuple[int, ...]]
) -> list[list[int]]:
    """The options in classes. `held_by` has, for each option, the numbers of its sets."""
    family = set(sets)
    classes: list[list[int]] = []
    # Interchangeable options are in as many sets of each size, and have as common neighbours.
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


# Comparing an option with no more classes than this keeps the work linear. A missed class only
# makes the description longer.
_MOST_COMPARED = 64

# For each choice that a case takes from: its number, and the least and most options taken.
_Profile: TypeAlias = frozenset[tuple[int, int, int]]


def _merged(profiles: Iterable[_Profile], choices: Sequence[int]) -> list[_Profile]:
    """Profiles that differ only in neighbouring counts for one choice become one."""
    merged = list(profiles)
    for choice in choices[:_MOST_COMPARED]:
        counts: defaultdict[_Profile, list[tuple[int, int]]] = defaultdict(list)
        for profile in merged:
            own = [entry for entry in profile if entry[0] == choice]
            counts[profile.difference(own)].append(own[0][1:] if own else (0, 0))
        merged = []
        for rest, ranges in counts.items():
            joined: list[tuple[int, int]] = []
            for least, most in sorted(ranges):
                if joined and joined[-1][1] + 1 == least:
                    least = joined.pop()[0]
                joined.append((least, most))
            merged += (rest | {(choice, *each)} if each[1] else rest for each in joined)
    return merged
