"""Makes the rows of a published transition matrix add up to 1.

The treatments of withdrawn ratings follow A. Caja, Term Structures of Default Probabilities (2010).
"""

from typing import Literal

import numpy as np

from tailbook.model.arrays import Floats

_Treatment = Literal["proportional", "conservative", "liberal", "stay"]


def rounding_tolerance(rows: Floats) -> Floats:
    """How far rounding alone can take each row's sum from 1.

    Half the table's last significant unit for each non-zero cell, kept within 0.001 and 0.03.
    """
    decimals = next((d for d in range(2, 7) if np.abs(rows - rows.round(d)).max() < 1e-12), 7)
    return np.asarray(np.clip(0.5 * 10.0**-decimals * np.count_nonzero(rows, axis=1), 0.001, 0.03))


def without_withdrawals(rows: Floats) -> Floats:
    """Shares what each row lacks among all its cells, pro rata.

    Row i starts from state i, and the last column is default. An empty row keeps its rating.
    """
    return _share_gap(rows, "proportional")


def _share_gap(rows: Floats, treatment: _Treatment) -> Floats:
    start, end = np.indices(rows.shape)
    default = end == rows.shape[1] - 1
    receives = {
        "proportional": np.ones(rows.shape, bool),
        "conservative": end > start,
        "liberal": ~default,
        "stay": end == start,
    }[treatment]
    weights = rows * receives
    fallback = default if treatment == "conservative" else end == start
    weights = np.where(weights.any(axis=1, keepdims=True), weights, fallback)
    gap = 1 - rows.sum(axis=1, keepdims=True)
    return np.asarray(rows + gap * (weights / weights.sum(axis=1, keepdims=True)))
