"""Proofs, supports and cuts, over any hypergraph of facts and rule instances."""

from whydl.base.values import Trees
from whydl.provenance.cuts.search import FoundCut, find_cut
from whydl.provenance.membership.decide import SupportVerdict, is_support
from whydl.provenance.proof import Found, ProofStep
from whydl.provenance.resumable import Statistics
from whydl.provenance.support_iterator import Supports

__all__ = [
    "Found",
    "FoundCut",
    "ProofStep",
    "Statistics",
    "SupportVerdict",
    "Supports",
    "Trees",
    "find_cut",
    "is_support",
]
