"""Arrays that grow at their end."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def extended(
    stored: NDArray[Any], size: int, values: NDArray[Any], widen: bool = False
) -> NDArray[Any]:
    """`stored`, with the values after its first `size` items, or a larger copy if it has no room.

    With `widen` it has 64-bit items from now on. Room that is never written takes no memory.
    """
    end, dtype = size + len(values), np.dtype(np.int64) if widen else stored.dtype
    if end > len(stored) or dtype != stored.dtype:
        old, stored = stored, np.empty(2 * end, dtype)
        stored[:size] = old[:size]
    stored[size:end] = values
    return stored


def is_wide(least: int, greatest: int) -> bool:
    """Whether 32 bits are too few for these bounds."""
    return least < -(1 << 31) or greatest >= 1 << 31
