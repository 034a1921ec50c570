"""Sums by segment that arrive a block at a time, kept so that their errors can be found later.

A contribution's error is that of its block sums less some multiples of block sums common to all
segments. The multiples are known only at the end, so the ledger keeps squares and products in
place of the blocks, and its size does not grow with their number.
"""

import numpy as np

from tailbook.model.arrays import Floats
from tailbook.simulation.jit import kernel

_TOTAL, _SQUARES, _PRODUCTS = 0, 1, 2


class Ledger:
    def __init__(self, segments: int, common: Floats) -> None:
        """`common` has shape (blocks, columns, 3); its first series is each block's weight."""
        self._common = common
        self._kept = np.zeros((segments, common.shape[1], _PRODUCTS + 3))

    def add(self, sums: Floats, first_block: int = 0, first_segment: int = 0) -> None:
        """`sums` has shape (blocks, segments, columns)."""
        _add(sums, self._common[first_block:], self._kept[first_segment:])

    def total(self, column: int) -> Floats:
        return self._kept[:, column, _TOTAL].copy()

    def error(self, column: int, first: Floats | float = 0, second: Floats | float = 0) -> Floats:
        """The standard error of a total less these multiples of the other two common series."""
        common, kept = self._common[:, column], self._kept[:, column]
        totals = common.sum(axis=0)
        mean = (kept[:, _TOTAL] - first * totals[1] - second * totals[2]) / totals[0]
        multiples = np.column_stack(np.broadcast_arrays(mean, first, second))
        gram = np.einsum("bi,bj->ij", common, common)
        pull = np.einsum("si,ij->sj", multiples, gram) - 2 * kept[:, _PRODUCTS:]
        spread = kept[:, _SQUARES] + np.einsum("si,si->s", multiples, pull)
        spread[spread < 1e-13 * kept[:, _SQUARES]] = 0  # what is left of it is rounding
        return np.asarray(np.sqrt(spread * len(common) / (len(common) - 1)))


@kernel
def _add(sums: Floats, common: Floats, kept: Floats) -> None:
    for block in range(sums.shape[0]):
        for segment in range(sums.shape[1]):
            for column in range(sums.shape[2]):
                value = sums[block, segment, column]
                if value != 0:
                    kept[segment, column, _TOTAL] += value
                    kept[segment, column, _SQUARES] += value * value
                    for series in range(3):
                        kept[segment, column, _PRODUCTS + series] += (
                            value * common[block, column, series]
                        )
