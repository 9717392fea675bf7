"""What the API returns. These values hold text and Python values, and no engine state."""

from importlib import import_module
from typing import TYPE_CHECKING

from whydl.results.doubts import Doubt
from whydl.results.facts import Fact, Location, NearMiss, NearRow
from whydl.results.proofs import Bounds, Condition, Proof, ProofNode, Support

if TYPE_CHECKING:
    from whydl.results.cuts import Blame, Blamed, Cut
    from whydl.results.verdicts import Attempt, Barrier, Finding, Gap, Membership, Repair, WhyNot
else:
    # `run` and `why` start sooner without these.
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = "cuts" if name in ("Blame", "Blamed", "Cut") else "verdicts"
        return getattr(import_module(f"{__name__}.{module}"), name)


__all__ = [
    "Attempt",
    "Barrier",
    "Blame",
    "Blamed",
    "Bounds",
    "Condition",
    "Cut",
    "Doubt",
    "Fact",
    "Finding",
    "Gap",
    "Location",
    "Membership",
    "NearMiss",
    "NearRow",
    "Proof",
    "ProofNode",
    "Repair",
    "Support",
    "WhyNot",
]
