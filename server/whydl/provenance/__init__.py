"""Proofs, supports and cuts, over any hypergraph of facts and rule instances."""

from whydl.base.values import Trees
from whydl.provenance.proof import Found, ProofStep
from whydl.provenance.resumable import Statistics
from whydl.provenance.support_iterator import Supports

__all__ = [
    "Found",
    "ProofStep",
    "Statistics",
    "Supports",
    "Trees",
]
