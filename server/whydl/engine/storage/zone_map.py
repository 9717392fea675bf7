"""Where in a column a value can be. If the column is nearly in order, that is a short stretch."""

import numpy as np

from whydl.base.interning import Column

_ZONE = 1 << 12


class ZoneMap:
    """For each zone of rows, the greatest code up to its end and the least from its start on."""

    def __init__(self, column: Column) -> None:
        zones = np.arange(0, len(column), _ZONE)
        self._greatest_so_far = np.maximum.accumulate(np.maximum.reduceat(column, zones))
        least = np.minimum.reduceat(column, zones)
        self._least_to_come = np.minimum.accumulate(least[::-1])[::-1].copy()

    def starts(self, codes: Column) -> Column:
        """For each code, a row before which it does not occur."""
        return self._greatest_so_far.searchsorted(codes) * _ZONE

    def stops(self, codes: Column) -> Column:
        """For each code, a row from which on it does not occur. It may be past the last."""
        return self._least_to_come.searchsorted(codes, "right") * _ZONE
