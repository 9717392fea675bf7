"""Proofs, supports and cuts, over any hypergraph of facts and rule instances."""

from whydl.base.values import Trees
from whydl.provenance.cuts.search import Cut, find_cut
from whydl.provenance.membership.decide import Membership, is_support
from whydl.provenance.proof import Found, ProofNode
from whydl.provenance.resumable import Statistics
from whydl.provenance.support_iterator import Supports

__all__ = [
    "Cut",
    "Found",
    "Membership",
    "ProofNode",
    "Statistics",
    "Supports",
    "Trees",
    "find_cut",
    "is_support",
]
