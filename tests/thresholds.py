"""Lowering the thresholds of whydl's special paths, so that small inputs take them.

Only thresholds that must not change a result belong here.
"""

from whydl.base import interning, threads
from whydl.engine import demand, hypergraph
from whydl.engine.expressions import value_order
from whydl.engine.fixpoint import forward_rules, seminaive, small_rounds, subsumption
from whydl.engine.join import atom_lookup, interval_index, rule_instances
from whydl.engine.storage import key_set, sort_and_group, sorted_index, table, zone_map
from whydl.provenance.cuts import search as cut_search
from whydl.provenance.sat import acyclicity
from whydl.provenance.smallest import by_horizon
from whydl.provenance.smallest import search as smallest_search

# For each kind of path: the owner and name of each threshold, and its value for small inputs.
LOWERED = {
    "indexes": [
        (sorted_index, "CHUNK", 7),
        (atom_lookup, "CHUNK", 7),
        (atom_lookup, "_FEW_ROWS", -1000),
        (table, "_FEW_PAIRS", 4),
        (table, "_ROWS_PER_CALL", 1),
        (seminaive, "_SMALL_DELTA", 2),
    ],
    "storage": [
        (threads, "BLOCK", 16),
        (sort_and_group, "BLOCK", 16),
        (sort_and_group, "_MANY_RANGES", 2),
        (key_set, "_MANY_KEYS", 8),
        (zone_map, "_ZONE", 4),
        (interning, "_PACK_AFTER", -1),
        (value_order, "_FEW_SYMBOLS", 0),
    ],
    "ranges": [
        (atom_lookup, "_FEW_ROWS", 0),
        (interval_index, "_PAIRS_PER_SEARCH", 0),
        (interval_index, "_PAIRS_PER_ROW", 0),
    ],
    "loops": [
        (seminaive, "_ROUNDS_BETWEEN_DECISIONS", 1),
        (seminaive.Fixpoint, "_has_paid_for", lambda *_: True),
    ],
    "subsumption": [(subsumption, "_FIRST_SAMPLE", 1), (seminaive, "_HIDDEN_WORTH_DROPPING", 0)],
    "readers": [(forward_rules, "_MANY_READERS", 1), (small_rounds, "_MANY_LOOPS", 1)],
    "demand": [(demand, "_FIRST_CEILING", 1), (demand, "_NON_LINEAR", 1)],
    "instances": [(rule_instances, "MOST_LISTED", 2), (hypergraph, "_SPARE_LINKS", -(10**6))],
    "windows": [
        (cut_search, "_PER_PROOF", 0),
        (cut_search, "_FIRST_WINDOW", 4),
        (smallest_search, "_HEAD_START", 0),
        (by_horizon, "_FIRST_HORIZON", 1),
        (by_horizon, "_WIDE_HORIZON", 4),
    ],
    "cycles": [(acyclicity, "_SPARE_CLAUSES", 0), (acyclicity, "_CLAUSES_PER_EDGE", 0)],
}


def lower(monkeypatch, *paths):
    """Lower the thresholds of these paths, or of all."""
    for path in paths or LOWERED:
        for owner, name, value in LOWERED[path]:
            monkeypatch.setattr(owner, name, value)


def rounds_as_loops(monkeypatch):
    """Run rounds as plain loops where possible. Gives a list that gets each run's rounds."""
    counts, run = [], small_rounds.Trickle.run

    def counted(trickle, loops, ranks, first_round, *rest):
        run(trickle, loops, ranks, first_round, *rest)
        counts.append(trickle.round - first_round)

    lower(monkeypatch, "loops")
    monkeypatch.setattr(small_rounds.Trickle, "run", counted)
    return counts
