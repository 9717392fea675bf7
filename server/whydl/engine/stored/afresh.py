"""whydl's own model beside a finished run, for `run --compare` and `diff`."""

import numpy as np

from whydl.base.budget import Budget
from whydl.base.interning import Column
from whydl.engine.evaluation import Evaluation
from whydl.engine.stored.run import StoredEvaluation


class Afresh(Evaluation):
    """It has the input and the codes of `stored`. What it cannot evaluate is given by the run."""

    def __init__(self, stored: Evaluation) -> None:
        assert isinstance(stored, StoredEvaluation)
        self._stored = stored
        program, obstacles = stored.program, stored.obstacles
        assert obstacles.results
        super().__init__(
            program,
            dict.fromkeys(program.relations.keys() - stored.inputs.sources, ()),
            functors=stored._functors.code,
            given=[*(source.path for source in obstacles.given.values()), obstacles.results.folder],
            interner=stored.interner,
        )
        self.inputs = stored.inputs.with_given(self.obstacles.given)
        self._ordinals = stored._ordinals

    def unshared(self, relation: str, budget: Budget) -> list[tuple[int, list[int]]]:
        """For this model and then the run: how many rows only it has, and the codes of one."""
        self.require([relation], budget)
        own = self.tables[relation]
        theirs = self._stored.run.files.table(relation, own.arity, budget)
        places = own.locate(theirs.columns(), theirs.size) if theirs.size else np.arange(0)
        sides = (own, np.sort(places[places >= 0])), (theirs, np.flatnonzero(places >= 0))
        return [
            (table.size - len(rows), table.row(_first_gap(rows)) if table.size > len(rows) else [])
            for table, rows in sides
        ]


def _first_gap(rows: Column) -> int:
    """The least row that is not among these ascending ones."""
    return int((rows == np.arange(len(rows))).sum())
