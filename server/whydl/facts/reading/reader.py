"""Read one source of facts, in steps, so that work which a limit stops can carry on later."""

import time
from collections.abc import Callable

from whydl.base.budget import Budget, Stopped
from whydl.base.interning import Interner
from whydl.facts.formats import FORMATS, function, io_of
from whydl.facts.parameters import with_implied
from whydl.facts.reading.chunks import Changed
from whydl.facts.reading.report import Report
from whydl.facts.reading.rows import Job, Rows, Steps
from whydl.facts.sources import FactSource
from whydl.problems.facts import UNREADABLE_FACTS
from whydl.program.ir.core import Program

_ATTEMPTS = 3
# A file that has changed is given this long to be finished before it is read again.
_SECONDS_TO_SETTLE = 0.25


def read_source(
    source: FactSource,
    program: Program,
    relation: str,
    interner: Interner,
    budget: Budget,
    text: str | None = None,
    paused: list[Steps[Rows]] | None = None,
) -> Rows:
    """The facts of a file or, given `text`, of its unsaved contents. Raises `WhydlError`.

    If the time is up or the work is cancelled, the reading is left in `paused`. A later call with
    the same arguments and that list carries on with it, so drop the list if the file changes.
    """
    budget.check(f"reading {source.path}")
    source = source._replace(parameters=with_implied(source.parameters))
    try:
        if paused:
            steps = paused.pop()
        else:
            next(steps := _steps(Job(source, program, program.relations[relation], interner, text)))
        while True:
            steps.send(budget)
            try:
                budget.check()
            except Stopped as stop:
                if paused is not None and stop.reason != "memory":
                    paused.append(steps)
                raise
    except StopIteration as end:
        rows: Rows = end.value
        return rows


def _steps(job: Job) -> Steps[Rows]:
    """The rows of one version of the file. If it changes meanwhile, it is read again."""
    yield
    path = job.source.path
    read: Callable[[Job], Steps[Rows]] = function(
        FORMATS[io_of(path, job.source.parameters)].reader
    )
    for _ in range(_ATTEMPTS):
        try:
            return (yield from read(job))
        except Changed:
            time.sleep(_SECONDS_TO_SETTLE)
    message = "this file changed each time that it was read; wait until it is written"
    raise Report(path, job.source.span).error(UNREADABLE_FACTS, 1, message)
