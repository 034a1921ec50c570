"""Moments of the loss along a grid of each sector's factor, in the Gaussian model.

As in `FineBook`, a loss is a sum of terms: an amount, lost if the borrower has defaulted by some
node. Terms of like threshold and loading share one curve of default probabilities.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr, ndtri

from tailbook.model.arrays import Floats, Ints
from tailbook.risk.asymptotic import FAR, depth_of
from tailbook.simulation.plan import Plan
from tailbook.simulation.workers import Worker

_BIN = 0.001  # of thresholds and loadings: moves one name's PD by about 0.2% at most
_EDGE = 8.0
_POINTS_A_UNIT = 4, 128  # least and most
_CELLS_AT_ONCE = 2**18
_ROUNDING = 1e-12


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Cells:
    """A row for each sector that a segment has assets in, sorted by segment; a column a point."""

    segment: Ints
    sector: Ints
    mean: Floats
    variance: Floats
    covariance: Floats  # with the portfolio


class Curves:
    def __init__(self, plan: Plan) -> None:
        self._book, units, dependence = plan.book, plan.book.units, plan.dependence
        self.spreads = np.sqrt(dependence.correlations.diagonal().clip(min=0))
        loading = (self.spreads[units.sector] * dependence.scale).clip(max=1 - 1e-12)
        # Eight points to the distance over which the steepest default probability rises.
        steepness = loading.max() / np.sqrt(1 - loading.max() ** 2)
        points = int(np.clip(np.ceil(8 * steepness - 1e-9), *_POINTS_A_UNIT))
        self.grid = np.linspace(-_EDGE, _EDGE, int(2 * _EDGE * points) + 1)

        traits = np.array([units.curve, units.hazard, loading])
        new = np.append(True, (traits[:, 1:] != traits[:, :-1]).any(axis=0))
        self._kind, first = new.cumsum() - 1, np.flatnonzero(new)
        pd = units.cumulative_pd(first, plan.book.timeline.months[1:])
        threshold, loading = ndtri(pd).clip(-FAR, FAR).ravel(), loading[first].repeat(pd.shape[1])
        key = ((threshold + FAR) / _BIN).astype(np.int64) * 2**12 + (loading / _BIN).astype(int)
        _, pool, sizes = np.unique(key, return_inverse=True, return_counts=True)
        self._pool = pool.reshape(pd.shape)
        self._threshold = np.bincount(pool, threshold) / sizes
        self._loading = np.bincount(pool, loading) / sizes
        self._unit_loss = _summed(plan.book.loss, units.first_asset[:-1])

    def cells(self, assets: Ints, segment: Ints, worker: Worker) -> Cells:
        """For some assets, sorted by their `segment` and then in the book's order."""
        units = self._book.units
        unit = units.of_asset[assets]
        # A piece is the part of one borrower in one segment.
        first = np.flatnonzero(np.diff(unit, prepend=-1) | np.diff(segment, prepend=-1))
        loss, unit, segment = _summed(self._book.loss[assets], first), unit[first], segment[first]
        split = np.diff(first, append=len(assets)) < np.diff(units.first_asset)[unit]
        new = (np.diff(units.sector[unit], prepend=-1) | np.diff(segment, prepend=-1)) != 0
        cell = new.cumsum() - 1
        out = np.zeros((3, cell[-1] + 1, len(self.grid)))
        size = max(_CELLS_AT_ONCE // max(len(self.grid), 8 * loss.shape[1]), 1)
        for begin in range(0, len(unit), size):
            worker.leave_if_cancelled()
            at = slice(begin, begin + size)
            some = slice(cell[begin], cell[at][-1] + 1)
            out[:, some] += self._moments(unit[at], loss[at], cell[at], bool(split[at].any()))
        return Cells(
            segment=segment[new],
            sector=units.sector[unit[new]],
            mean=out[0],
            variance=out[1],
            covariance=out[2],
        )

    def unit_variances(self, factors: Floats) -> Floats:
        """Given one value of each sector's factor."""
        sector = self._book.units.sector
        depth = depth_of(self._threshold, self._loading, 0.0)[self._pool]
        speed = (self._loading / np.sqrt(1 - self._loading**2))[self._pool]
        # Neighbouring sectors can share a kind, but not a factor.
        new = (np.diff(self._kind, prepend=-1) | np.diff(sector, prepend=-1)) != 0
        kind = self._kind[new]
        by_then = ndtr(depth[kind] + speed[kind] * factors[sector[new], None])
        lost = np.diff(by_then, prepend=0)[new.cumsum() - 1] * self._unit_loss
        squares = np.einsum("us,us->u", lost, self._unit_loss)
        return np.asarray((squares - lost.sum(axis=1) ** 2).clip(min=0))

    def _moments(self, unit: Ints, loss: Floats, cell: Ints, split: bool) -> Floats:
        """Mean, variance and covariance with the whole borrowers, summed by cell."""
        pool = self._pool[self._kind[unit]].ravel()
        used = np.bincount(pool) > 0
        pools, place = np.flatnonzero(used), (used.cumsum() - 1)[pool]
        chance = ndtr(depth_of(self._threshold[pools, None], self._loading[pools, None], self.grid))
        starts = np.flatnonzero(np.diff(cell, prepend=-1))

        def expected(by_step: Floats, first: Ints) -> Floats:
            """Summed over the pieces from each of `first` to the next."""
            rows = np.append(first, len(unit)) * by_step.shape[1]
            terms = by_step.copy()
            terms[:, :-1] -= by_step[:, 1:]
            matrix = csr_array((terms.ravel(), place, rows), (len(first), len(pools)))
            if len(first) * len(pools) < terms.size:
                matrix = csr_array(matrix.toarray())  # adds up like terms, without sorting
            return np.asarray(matrix @ chance)

        def covariance(other: Floats, other_mean: Floats) -> Floats:
            product = expected(loss * other, starts)
            value = product - _summed(mean * other_mean, starts)
            return np.where(np.abs(value) > _ROUNDING * product, value, 0)

        each = np.arange(len(unit))
        mean = expected(loss, each)
        variance = with_whole = covariance(loss, mean)
        if split:
            whole = self._unit_loss[unit]
            with_whole = covariance(whole, expected(whole, each))
        return np.array([_summed(mean, starts), variance, with_whole])


def _summed(rows: Floats, first: Ints) -> Floats:
    if len(first) == len(rows):
        return rows
    ends = np.append(first, len(rows))
    return np.asarray(csr_array((np.ones(len(rows)), np.arange(len(rows)), ends)) @ rows)
