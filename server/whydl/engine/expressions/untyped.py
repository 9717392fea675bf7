"""What the textbook dialect's decimals and mixed columns need beyond whole numbers."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from whydl.base import decimals
from whydl.base.interning import Column, Interner


def sizes(codes: Column, interner: Interner) -> list[int | None]:
    """Each value's size as a decimal, or None if it is no number."""
    distinct, places = np.unique(codes, return_inverse=True)
    found = [decimals.size_of(interner.decode(code, "any")) for code in distinct.tolist()]
    return list(map(found.__getitem__, places.tolist()))


def is_numeric(codes: Column, interner: Interner) -> NDArray[np.bool_]:
    """The rows that hold a whole number or a decimal."""
    numeric: NDArray[np.bool_] = (codes & 1) == 0
    distinct, places = np.unique(codes[~numeric], return_inverse=True)
    found = [size is not None for size in sizes(distinct, interner)]
    numeric[~numeric] = np.array(found, np.bool_).take(places)
    return numeric


def compute(
    functor: str, arguments: Sequence[Column], interner: Interner
) -> tuple[Column, NDArray[np.bool_]]:
    """Decimal arithmetic on numeric columns: the results, and the rows that have one."""
    rows = list(zip(*(sizes(argument, interner) for argument in arguments), strict=True))
    results = {}
    for row in dict.fromkeys(rows):
        try:
            results[row] = interner.encode(decimals.compute(functor, *row), "any")
        except ArithmeticError:
            results[row] = 0
    codes = np.array([results[row] for row in rows], np.int64)
    return codes, codes != 0


def of_equal_size(codes: Column, interner: Interner) -> tuple[Column, Column]:
    """Each value that is as large as one of these, as that one's position and its own code."""
    found = sizes(codes, interner)
    equal = {
        size: [interner.encode(value, "any") for value in decimals.spellings(size)]
        for size in set(found)
        if size is not None and abs(size) < decimals.UNIT**2
    }
    pairs = [
        (row, each)
        for row, (code, size) in enumerate(zip(codes.tolist(), found, strict=True))
        for each in (equal.get(size, [code]) if size is not None and code & 1 else [code])
    ]
    rows, spelt = np.array(pairs, np.int64).reshape(-1, 2).T
    return rows, spelt
