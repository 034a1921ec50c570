"""The exact chance that two borrowers both default, averaged over all pairs of two groups.

The tetrachoric series writes the bivariate normal as the sum over k of rho^k h_k(a) h_k(b). Each
term is a product, so all pairs cost one pass over the borrowers, and no PD need be rounded.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import ndtri

from tailbook.model.arrays import Floats
from tailbook.model.progress import Progress
from tailbook.risk.checks.groups import Groups
from tailbook.simulation.plan import Plan

_FEWEST_TERMS, _MOST_TERMS = 100, 20_000
_REMAINDER = 1e-12
_REMAINDER_ON_GRID = 1e-6
_GRID_POINTS = 2001


@dataclass(frozen=True, slots=True, eq=False)
class JointDefaults:
    """Each is by group and group."""

    pairs: Floats  # ordered, of different borrowers
    rates: Floats
    series: Floats  # (terms, groups, groups): the rate as a polynomial in one common correlation

    def implied(self, first: int, second: int, rates: Floats) -> Floats:
        """The one asset correlation that gives these pairs each rate; NaN if none moves it."""
        series = self.series[:, first, second]
        if series[1] <= 0:
            return np.full(len(rates), np.nan)
        grid = np.linspace(-1, 1, _GRID_POINTS) * _REMAINDER_ON_GRID ** (1 / len(series))
        # From the right, since the series is mere rounding where joint defaults vanish.
        curve = np.minimum.accumulate(polynomial.polyval(grid, series)[::-1])[::-1]
        return np.asarray(np.interp(rates, curve, grid))


def joint_defaults(plan: Plan, groups: Groups, progress: Progress) -> JointDefaults:
    units, dependence = plan.book.units, plan.dependence
    # Like borrowers are neighbours, and are taken together.
    alike = np.array([units.sector, units.horizon_pd, dependence.scale])
    first = np.flatnonzero(np.diff(alike, prepend=-1).any(axis=0))
    count = np.diff(first, append=len(units))
    sector, group, sectors = units.sector[first], groups.of_unit[first], len(units.sectors)
    member = np.zeros((sectors, len(groups)))
    member[sector, group] = 1

    scale = dependence.scale[first] / dependence.scale.max()
    correlations = dependence.correlations * dependence.scale.max() ** 2
    alone = np.flatnonzero(np.bincount(units.sector) == 1)
    correlations[alone, alone] = 0  # of no pair, and it would only slow the series
    strongest = np.clip(np.abs(correlations).max(), 1e-3, 1 - 1e-9)
    needed = min(int(np.log(_REMAINDER) / np.log(strongest)) + 2, _MOST_TERMS)

    total = np.zeros((len(groups), len(groups)))
    series = np.empty((max(needed, _FEWEST_TERMS), *total.shape))
    power = np.ones_like(correlations)
    for k, term in enumerate(_terms(units.horizon_pd[first], len(series))):
        progress("Working out exact joint default rates", k / len(series))
        sums, own = (np.bincount(group, count * x, len(groups)) for x in (term, term**2))
        series[k] = np.outer(sums, sums) - np.diag(own)
        if k < needed:
            scaled = term * scale**k
            sums, own = (np.bincount(sector, count * x, sectors) for x in (scaled, scaled**2))
            total += member.T @ (power * (np.outer(sums, sums) - np.diag(own))) @ member
            power *= correlations
    pairs = np.outer(groups.sizes, groups.sizes) - np.diag(groups.sizes)
    divisor = np.maximum(pairs, 1)
    return JointDefaults(pairs, (total / divisor).clip(0, 1), series / divisor)


def _terms(pd: Floats, count: int) -> Iterator[Floats]:
    """h_0 is the PD; h_k is the density times Hermite's polynomial k - 1, over the root of k!."""
    yield pd
    threshold = ndtri(pd).clip(-40, 40)
    before, current = np.zeros_like(pd), np.exp(-(threshold**2) / 2) / np.sqrt(2 * np.pi)
    for k in range(1, count):
        yield current / np.sqrt(k)
        before, current = current, (threshold * current - np.sqrt(k - 1) * before) / np.sqrt(k)
