"""Makes the rows of a published transition matrix add up to 1.

The treatments of withdrawn ratings follow A. Caja, Term Structures of Default Probabilities (2010).
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tailbook.model.arrays import Bools, Floats
from tailbook.model.credit import TransitionMatrix

Treatment = Literal["proportional", "conservative", "liberal", "stay"]
EXACT = 1e-12


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class ObservedMatrix:
    """A matrix before its withdrawals are treated. `states` run best to worst, default last.

    There is a row for each state but default. A row of `moves` and its `withdrawn` add up to 1.
    """

    states: tuple[str, ...]
    moves: Floats
    withdrawn: Floats
    issuers: Floats | None = None  # how many started in each row, if the table tells

    def treated(self, treatment: Treatment) -> TransitionMatrix:
        whole = (self.withdrawn <= EXACT)[:, None]
        rows = np.where(whole, self.moves, without_withdrawals(self.moves, treatment))
        absorbing = np.eye(len(self.states))[-1]
        return TransitionMatrix(states=self.states, probabilities=np.vstack([rows, absorbing]))

    def lacks_receivers(self, treatment: Treatment) -> Bools:
        """The rows that have withdrawals, and only zeros where the treatment would put them."""
        has_some = np.any(_weights(self.moves, treatment) > 0, axis=1)
        return np.asarray((self.withdrawn > EXACT) & ~has_some & (treatment != "stay"))


def rounding_tolerance(rows: Floats) -> Floats:
    """How far rounding alone can take each row's sum from 1.

    Half the table's last significant unit for each non-zero cell, kept within 0.001 and 0.03.
    """
    decimals = next((d for d in range(2, 7) if np.abs(rows - rows.round(d)).max() < 1e-12), 7)
    return np.asarray(np.clip(0.5 * 10.0**-decimals * np.count_nonzero(rows, axis=1), 0.001, 0.03))


def without_withdrawals(rows: Floats, treatment: Treatment = "proportional") -> Floats:
    """Shares what each row lacks among the cells that the treatment names, pro rata.

    Row i starts from state i, and the last column is default. Where those cells are all 0 the
    rating is kept; under the conservative treatment, it defaults.
    """
    start, end = np.indices(rows.shape)
    fallback = end == (rows.shape[1] - 1 if treatment == "conservative" else start)
    weights = _weights(rows, treatment)
    weights = np.where(weights.any(axis=1, keepdims=True), weights, fallback)
    gap = 1 - rows.sum(axis=1, keepdims=True)
    return np.asarray(rows + gap * (weights / weights.sum(axis=1, keepdims=True)))


def with_pd_floor(matrix: TransitionMatrix, floor: float) -> TransitionMatrix:
    """Raises each one-period PD to `floor`, at the cost of its row's other cells, pro rata."""
    cells = matrix.probabilities.copy()
    low = cells[:, -1] < floor
    cells[low] *= (1 - floor) / (1 - cells[low, -1:])
    cells[low, -1] = floor
    return replace(matrix, probabilities=cells)


def _weights(rows: Floats, treatment: Treatment) -> Floats:
    start, end = np.indices(rows.shape)
    receives = {
        "proportional": end >= 0,
        "conservative": end > start,
        "liberal": end < rows.shape[1] - 1,
        "stay": end == start,
    }[treatment]
    return np.asarray(rows * receives)
