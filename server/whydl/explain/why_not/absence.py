"""Why the atom of a negation that holds is absent, quickly enough for several on one page."""

from typing import cast

from whydl.base.budget import Budget
from whydl.engine.matching import Codes
from whydl.explain.version import Version
from whydl.explain.why_not.barriers import barriers
from whydl.explain.why_not.closest import Closest, Goal
from whydl.explain.why_not.diagnosis import Diagnoser
from whydl.explain.why_not.expectation import Expectations
from whydl.explain.why_not.findings import describe_attempt
from whydl.explain.why_not.leads import Leads
from whydl.program.ir.core import Atom
from whydl.results import WhyNot
from whydl.results.proofs import Absent


def absence(absent: Absent, budget: Budget, depth: int = 6) -> WhyNot:
    """The closest instance of each rule, followed `depth` rules down. It has no repairs."""
    version, atom, codes = cast(tuple[Version, Atom, Codes], absent.handle)
    version.evaluation.require([atom.relation], budget)
    closest = Closest(version, budget, {})
    goal = Goal(atom.relation, closest.rows.pattern(atom, codes))
    leads = Leads(closest, Expectations(closest, goal.relation), goal)
    diagnoses = Diagnoser(leads, depth).for_each_rule()
    return WhyNot(
        str(absent),
        False,
        tuple(describe_attempt(closest, each) for each in diagnoses),
        closest.near_misses.describe(*goal),
        depth=depth,
        ground=None not in goal.pattern,
        barriers=barriers(closest, *goal),
        closest=max(range(len(diagnoses)), key=lambda at: diagnoses[at].weight, default=None),
    )
