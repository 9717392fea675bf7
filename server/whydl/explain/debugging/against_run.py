"""Does whydl's own evaluation agree with a finished run?"""

from typing import cast

from whydl.base.budget import Budget
from whydl.engine.matching import Afresh
from whydl.explain.version import Version
from whydl.results.comparison import Difference, RunComparison


def compare(version: Version, budget: Budget) -> RunComparison:
    own, obstacles = cast(Afresh, version.afresh.evaluation), version.evaluation.obstacles
    names = [name for stratum in own.program.strata for name in stratum if name in obstacles.stored]
    compared = [name for name in names if name not in own.obstacles.given]
    differences = []
    for name in compared:
        sides = own.unshared(name, budget)
        here, in_run = (version.describer.spell(name, row) if size else None for size, row in sides)
        if here or in_run:
            differences.append(Difference(name, sides[0][0], sides[1][0], here, in_run))
    skipped = tuple(name for name in names if name in own.obstacles.given)
    return RunComparison(tuple(differences), tuple(compared), skipped)
