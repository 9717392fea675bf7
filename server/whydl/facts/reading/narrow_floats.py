"""Read the floats of a run with 32 bits as the numbers that they stand for.

Soufflé's default build holds 0.1 as the nearest 32-bit float, and writes that as `0.100000001`.
With 64 bits those are two numbers, so the row would not join with the program's own 0.1.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from whydl.base.values import Value
from whydl.facts.reading.from_python import recoded
from whydl.facts.reading.rows import Job, Rows
from whydl.problems import Span
from whydl.problems.facts import NARROW_FLOATS


def intended_floats(rows: Rows, job: Job, in_records: Iterable[Value]) -> dict[Value, Value]:
    """The shortest number with the same 32 bits, for each float of the file that has a shorter one.

    It is empty unless every float is spelt just as such a run would spell it.
    """
    pairs = zip(rows.columns, job.relation.kinds, strict=True)
    found = [np.unique(codes).astype(np.int64) for codes, kind in pairs if kind == "float"]
    floats = np.concatenate(
        [np.array([*in_records], np.float64), *(codes.view(np.float64) for codes in found)]
    )
    floats = floats[np.isfinite(floats)]
    with np.errstate(over="ignore"):
        narrow = floats.astype(np.float32)
    intended: dict[Value, Value] = {}
    is_rounded = False
    for written, held in zip(floats.tolist(), narrow, strict=True):
        if float(f"{float(held):.9g}") != written:
            return {}
        if (shortest := float(str(held))) != written:
            intended[written] = shortest
            # A whole number that 32 bits hold exactly is spelt the same by a run with 64.
            is_rounded |= written != float(held)
    return intended if is_rounded else {}


def with_floats(rows: Rows, job: Job, intended: Mapping[Value, Value]) -> Rows:
    """The rows with those floats in their columns, and a warning."""
    rows = recoded(rows, ["float"], lambda each: intended.get(each, each), job)
    written, shortest = next(iter(intended.items()))
    message = (
        f"these floats are from a run with 32 bits, so {written} is read as {shortest}; whydl "
        "computes with 64 bits, and a float that it computes may not match the run's"
    )
    warning = NARROW_FLOATS.at(Span.at(rows.file, rows.line(0)), message, related=job.source.span)
    return rows._replace(problems=[*rows.problems, warning])
