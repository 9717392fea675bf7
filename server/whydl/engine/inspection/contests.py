"""The program's own facts of a relation that has a choice domain in either version.

Under a choice domain the first fact for a key wins, so competing facts become rules. The facts of
the two versions are therefore compared as ordered lists, and each trial picks its winners again.
"""

from collections.abc import Collection, Iterable, Iterator
from difflib import SequenceMatcher
from typing import NamedTuple

from whydl.base.budget import Budget
from whydl.engine.evaluation import Evaluation
from whydl.engine.inspection.pairing import NEW, OLD, Side
from whydl.engine.rulebook import meaning
from whydl.program.ir.core import Atom


class Entry(NamedTuple):
    """A fact in one version's program. Sorting by `place` merges the lists of both versions."""

    place: tuple[int, Side, int]
    side: Side
    atom: Atom


def contested_relations(old: Evaluation, new: Evaluation) -> set[str]:
    choosing = {n for each in (old, new) for n, r in each.rulebook.relations.items() if r.choices}
    return choosing & {atom.relation for each in (old, new) for atom in each.program.facts}


def unshared_entries(old: Evaluation, new: Evaluation, relation: str) -> Iterator[Entry]:
    """As in a diff of the text, one that moved is removed and added, and the added come second."""
    before, after = _entries(old, relation), _atoms(new, relation)
    matcher = SequenceMatcher(
        None, [meaning(each.atom) for each in before], list(map(meaning, after)), autojunk=False
    )
    for tag, start, end, new_start, new_end in matcher.get_opcodes():
        if tag != "equal":
            yield from before[start:end]
            yield from (
                Entry((end - 1, NEW, at), NEW, after[at]) for at in range(new_start, new_end)
            )


def edited_atoms(old: Evaluation, relation: str, edits: Iterable[Entry]) -> list[Atom]:
    """The old version's facts, without those entries that are its own and with the others."""
    entries = {entry.place: entry.atom for entry in _entries(old, relation)}
    for place, side, atom in edits:
        if side == OLD:
            del entries[place]
        else:
            entries[place] = atom
    return [entries[place] for place in sorted(entries)]


def own_rows(evaluation: Evaluation, relation: str, budget: Budget) -> Collection[int]:
    """The rows of a relation's input table that stand only in the program. They come first."""
    if relation not in evaluation.program.relations:
        return ()
    inputs, sources = evaluation.inputs, evaluation.program.sources
    size = inputs.table(relation, len(evaluation.rulebook.kinds[relation]), budget).size

    def is_own(row: int) -> bool:
        places = inputs.place(relation, row), *inputs.repeats(relation, row)
        return all(place and place[0] in sources for place in places)

    return list(filter(is_own, range(min(size, len(inputs.written(relation))))))


def _entries(old: Evaluation, relation: str) -> list[Entry]:
    return [Entry((at, OLD, 0), OLD, atom) for at, atom in enumerate(_atoms(old, relation))]


def _atoms(evaluation: Evaluation, relation: str) -> list[Atom]:
    if relation in evaluation.obstacles.given or relation in evaluation.obstacles.blocked:
        return []
    return [atom for atom in evaluation.program.facts if atom.relation == relation]
