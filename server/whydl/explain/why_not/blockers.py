"""The instances that derive an unwanted fact, and input facts without which none is left."""

from collections.abc import Collection, Iterable

from whydl.explain.why_not.closest import Closest, Partial

# A cut of more facts is no advice, and one that ends more derived facts takes too long to find.
MOST_EDITS = 50
_MOST_ENDED = 300


class Blockers:
    def __init__(self, closest: Closest) -> None:
        self._closest = closest
        self._evaluation = closest.evaluation

    def instances(self, fact: int) -> list[Partial]:
        relation, _ = self._evaluation.split(fact)
        pattern = tuple(self._evaluation.codes(fact))
        numbers = self._closest.rulebook.rules_of[relation]
        return [one for number in numbers for one in self._closest.whole(number, pattern)]

    def cut(self, unwanted: Iterable[int], kept: Collection[int]) -> tuple[int, ...]:
        """Input facts to remove, which spare the `kept` facts, or nothing if none are found.

        Every instance of a fact that is to end gets a body fact that ends too. Those facts can then
        only derive each other, which is to say not at all.
        """
        evaluation, ending = self._evaluation, list(dict.fromkeys(unwanted))
        ended = set(ending)
        for fact in ending:
            if fact in kept or len(ending) > _MOST_ENDED:
                return ()
            bodies = [[*one.facts.values()] for one in self.instances(fact)]
            uses = [child for body in bodies for child in body]
            for body in bodies:
                if ended.isdisjoint(body):
                    if not (free := [child for child in reversed(body) if child not in kept]):
                        return ()
                    ending.append(max(free, key=lambda f: (uses.count(f), evaluation.is_input(f))))
                    ended.add(ending[-1])
        cut = tuple(sorted(filter(evaluation.is_input, ending)))
        is_given = any(evaluation.split(fact)[0] in evaluation.obstacles.given for fact in cut)
        return () if is_given or len(cut) > MOST_EDITS else cut
