"""Why the atom of a negation that holds is absent, quickly enough for several on one page."""

from typing import cast

from whydl.base.budget import Budget
from whydl.engine.matching import Codes
from whydl.explain.version import Version
from whydl.explain.why_not.diagnosis import Diagnosis
from whydl.explain.why_not.instances import Goal, Instances
from whydl.program.ir.core import Atom
from whydl.results import WhyNot
from whydl.results.proofs import Absent


def absence(absent: Absent, budget: Budget, depth: int = 6) -> WhyNot:
    """The closest instance of each rule, and no repairs. The closest of all goes `depth` down."""
    version, atom, codes = cast(tuple[Version, Atom, Codes], absent.handle)
    version.evaluation.require([atom.relation], budget)
    instances = Instances(version, budget, {})
    goal = Goal(atom.relation, instances.rows.pattern(atom, codes))
    result = WhyNot(str(absent), False, depth=depth, ground=None not in goal.pattern)
    # A pattern cannot hold a record with `_` in it. If that loses what makes the atom absent, the
    # instances would be for other facts.
    if instances.rows.facts(*goal):
        return result
    return Diagnosis(instances, goal, depth).of(result, is_quick=True)
