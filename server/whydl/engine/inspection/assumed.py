"""The database in which the facts of some derived relations are input."""

import copy
from collections.abc import Collection

from whydl.base.budget import Budget
from whydl.engine.evaluation import Evaluation
from whydl.engine.storage.table import Table
from whydl.engine.strata import Compiler


def with_assumed(model: Evaluation, relations: Collection[str], budget: Budget) -> Evaluation:
    """The model, with these evaluated relations as input and without their rules.

    Every fact keeps its number. The other relations keep their rounds, which are too high to be
    depths, so this is only a base from which to evaluate other inputs.
    """
    other = copy.copy(model)
    other.leaves = {f: why for f, why in model.leaves.items() if model.split(f)[0] not in relations}
    other.rulebook = rulebook = copy.copy(model.rulebook)
    rulebook.rules_of = rulebook.rules_of.copy()
    rulebook.equivalences = rulebook.equivalences.difference(relations)
    other._compiler = Compiler(rulebook, model.interner)
    other.tables, other.derived, other._unfinished = dict(model.tables), dict(model.derived), {}
    for name in relations:
        rulebook.rules_of[name] = []
        table = model.derived[name]
        # The pairs of an `eqrel` are stored only now.
        budget.reserve(8 * table.arity * table.size if model.pairs(name) else 0)
        other.derived[name] = Table(table.arity, table.columns(), table.size)
        other.derived[name].finish()
        if model.tables[name] is table:
            other.tables[name] = other.derived[name]
    return other
