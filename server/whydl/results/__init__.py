"""What the API returns. These values hold text and Python values, and no engine state."""

from whydl.results.facts import Fact, Location, NearMiss
from whydl.results.proofs import Bounds, Condition, Proof, ProofNode, Support
from whydl.results.verdicts import Attempt, Barrier, Cut, Finding, Gap, Membership, Repair, WhyNot

__all__ = [
    "Attempt",
    "Barrier",
    "Bounds",
    "Condition",
    "Cut",
    "Fact",
    "Finding",
    "Gap",
    "Location",
    "Membership",
    "NearMiss",
    "Proof",
    "ProofNode",
    "Repair",
    "Support",
    "WhyNot",
]
