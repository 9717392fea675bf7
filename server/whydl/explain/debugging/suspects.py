"""Which edits to try first for a changed answer.

The answer has a proof in one version and none in the other, so something in that proof differs.
Following only the facts that differ leads to the edits. The idea is from Zhao, Subotić, Raghothaman
and Scholz, "Provenance Guided Rollback Suggestions". Suspects decide only the order of the trials.
"""

from collections.abc import Iterator, Sequence

from whydl.base.budget import Budget
from whydl.base.hypergraph import Instance
from whydl.engine.matching import NEW, OLD, Edit, Pairing, Side
from whydl.explain.version import Version
from whydl.program.ir.core import Negation

# A longer walk costs more than the trials that it saves.
_MOST_FACTS = 1000


class Suspects:
    """Edits are known by their places in `edits`."""

    def __init__(
        self, versions: tuple[Version, Version], pairing: Pairing, edits: Sequence[Edit]
    ) -> None:
        self._versions = versions
        self._pairing = pairing
        # By a side, and the number of a fact or the span of a rule.
        self._edit_of: dict[tuple[Side, object], int] = {}
        for number, edit in enumerate(edits):
            self._edit_of |= {(OLD, fact.number): number for fact in edit.removed_facts}
            self._edit_of |= {(NEW, fact.number): number for fact in edit.added_facts}
            self._edit_of |= {(OLD, rule.span): number for rule in edit.removed_rules}
            self._edit_of |= {(NEW, rule.span): number for rule in edit.added_rules}
            if edit.entry:
                self._edit_of[edit.entry.side, edit.entry.atom.span] = number

    def of(self, goal_side: Side, goal: int, budget: Budget) -> list[int]:
        """For a fact that holds on this side only."""
        found: list[int | None] = []
        facts = [(goal_side, goal)]
        seen = set(facts)
        for side, fact in facts:
            budget.check()
            version = self._versions[side]
            if version.evaluation.is_input(fact):
                found.append(self._edit_of.get((side, fact)))
                continue
            (instances,) = version.graph.instances([fact], budget)
            instance = next(iter(instances))
            below = [(side, f) for f in instance.body if not self._pairing.is_shared(side, f)]
            # A removed rule is innocent if what it needs is gone too. An added one is needed.
            if not below or side == NEW:
                found.append(self._edit_of.get((side, version.rulebook.rules[instance.rule].span)))
            if not below or side == NEW:
                below += self._blockers(side, fact, instance, budget)
            facts += [each for each in below if each not in seen][: _MOST_FACTS - len(facts)]
            seen.update(below)
        return [edit for edit in dict.fromkeys(found) if edit is not None]

    def _blockers(
        self, side: Side, fact: int, instance: Instance, budget: Budget
    ) -> Iterator[tuple[Side, int]]:
        """The facts of the other version that the instance's negations forbid."""
        other_side = NEW if side == OLD else OLD
        own, other = self._versions[side], self._versions[other_side]
        rule, recode = own.rulebook.rules[instance.rule], self._pairing.recoders[side].code
        negated = [each.atom for each in rule.body if isinstance(each, Negation)]
        codes = own.matcher.instance(rule, [fact, *instance.body], budget) if negated else {}
        for atom in negated:
            if atom.relation in other.evaluation.tables:
                values = ((own.matcher.value(t, codes, budget), t.kind) for t in atom.arguments)
                pattern = tuple(None if c is None else recode(c, kind) for c, kind in values)
                if (blocker := other.matcher.first_fact(atom.relation, pattern)) is not None:
                    yield other_side, blocker
