"""Proofs, supports and cuts, over any hypergraph of facts and rule instances."""

from whydl.provenance.cut import Cut, find_cut
from whydl.provenance.membership import Membership, is_support
from whydl.provenance.proofs import Found, ProofNode
from whydl.provenance.supports import Supports
from whydl.provenance.work import Statistics
from whydl.values import Trees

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
