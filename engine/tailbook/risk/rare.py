"""Floors under the error bars, for borrowers that default too seldom for the scenarios to show.

A large, safe name that happened never to default leaves no trace in the losses, so their spread
would claim a precision that is not there. Its PD and size are known, though, and with them the
variance that it adds to each figure.
"""

from dataclasses import dataclass

import numpy as np

from tailbook.model.arrays import Floats, Ints
from tailbook.simulation.aggregators import Aggregator
from tailbook.simulation.book import Book

_SELDOM = 10  # expected defaults in the whole run


@dataclass(frozen=True, slots=True, eq=False)
class RareLosses:
    """One entry for each rare borrower in each segment. Methods give a value a segment."""

    segments: int
    segment: Ints
    unit: Ints
    variance: Floats  # of the share of scenarios in which the borrower defaults
    loss: Floats  # in this segment, on average, if it does
    whole_loss: Floats  # in all segments

    def _error(self, effect: Floats) -> Floats:
        return np.sqrt(np.bincount(self.segment, self.variance * effect**2, self.segments))

    def mean_error(self) -> Floats:
        return self._error(self.loss)

    def std_dev_error(self, std_dev: Floats, z: float) -> Floats:
        """Not linearised, since the variance may be off by many times its estimate."""
        return np.asarray(np.sqrt(std_dev**2 + z * self._error(self.loss**2)) - std_dev) / z

    def es_error(self, capital: Floats, confidence: float) -> Floats:
        """A default on top of an ordinary year passes VaR by its loss less the capital."""
        excess = np.maximum(self.loss - np.maximum(capital[self.segment], 0), 0)
        return self._error(excess) / (1 - confidence)

    def contribution_error(self, portfolio_capital: float, confidence: float) -> Floats:
        excess = np.maximum(self.whole_loss - max(portfolio_capital, 0), 0)
        return self._error(np.minimum(excess, self.loss)) / (1 - confidence)


def rare_losses(book: Book, scenarios: int, aggregator: Aggregator | None = None) -> RareLosses:
    """Without an aggregator, the portfolio is the one segment."""
    unit, segments = book.units.of_asset, len(aggregator) if aggregator else 1
    pd = book.units.horizon_pd
    expected = book.expected_loss if book.default_loss is None else book.default_loss
    assets = np.flatnonzero((expected > 0) & ((pd > 0) & (pd * scenarios < _SELDOM))[unit])
    place = aggregator.segment[assets] if aggregator else 0
    pairs, pair = np.unique(unit[assets] * segments + place, return_inverse=True)
    unit, segment = np.divmod(pairs, segments)
    loss = np.bincount(pair, expected[assets], len(pairs)) / pd[unit]
    whole = np.asarray(np.bincount(unit, loss)[unit], dtype=float)
    return RareLosses(segments, segment, unit, pd[unit] / scenarios, loss, whole)


def widen(estimates: Floats, error: Floats, z: float, largest: Floats) -> None:
    """Lifts rows of (value, stderr, low, high) to at least that error, in place.

    What the scenarios missed can only add to a figure, so only the upper end moves; but never
    past the largest possible loss.
    """
    value, stderr, _, high = estimates.T
    np.maximum(stderr, error, out=stderr)
    np.maximum(high, value + z * error, out=high)
    np.minimum(high, np.maximum(largest, value), out=high)
