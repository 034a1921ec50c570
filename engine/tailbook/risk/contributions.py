"""Euler contributions to expected shortfall: a segment's mean loss over the portfolio's tail.

Its error is that of the mean of (loss - loss at VaR), where the second term is the segment's
mean loss in scenarios at the portfolio's VaR. That term allows for VaR being estimated too.
"""

from dataclasses import dataclass

import numpy as np

from tailbook.model.arrays import Floats, Ints
from tailbook.risk.distribution import Distribution, Tail
from tailbook.risk.estimate import norm

_ATOM = 10  # scenarios at exactly VaR that make a neighbourhood of their own


@dataclass(frozen=True, slots=True, eq=False)
class Allocation:
    """The portfolio's tail at one level, and the scenarios around its VaR."""

    tail: Tail
    near: Ints
    near_weights: Floats  # they average the portfolio's loss to exactly VaR


def allocation_of(portfolio: Distribution, confidence: float) -> Allocation:
    tail = portfolio.tail(confidence)
    low = high = tail.var
    if np.count_nonzero(tail.losses == tail.var) < _ATOM:
        # The usual n^(-1/5) bandwidth, in ranks, so that it suits any scale of loss.
        width = tail.mass * min(0.5, tail.mass**-0.2) + 1
        ranking = portfolio.ranking(tail.mass + width + 1)
        low = ranking.quantile(tail.mass + width)
        high = ranking.quantile(max(tail.mass - width, 0))
    near = np.flatnonzero((portfolio.losses >= low) & (portfolio.losses <= high))
    if tail.var == 0:
        near = near[:0]
    weights = np.ones(len(near)) if portfolio.weights is None else portfolio.weights[near]
    total = (weights * portfolio.losses[near]).sum()
    return Allocation(tail, near, weights * (tail.var / total if total else 0))


def es_contribution(segment: Distribution, allocation: Allocation) -> tuple[float, float]:
    """Value and standard error, from a segment's losses in every scenario."""
    tail, blocks = allocation.tail, segment.blocks
    at_var = (allocation.near_weights * segment.losses[allocation.near]).sum()
    losses = segment.losses[tail.scenarios]
    excess = blocks.sums(tail.weights * (losses - at_var), tail.scenarios)
    error = norm(blocks.errors(excess)) * blocks.scenarios
    return float((tail.weights * losses).sum()) / tail.mass, error / tail.mass
