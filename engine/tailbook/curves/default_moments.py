"""PD and asset correlation from how often two borrowers default in the same year.

Arrays of counts have a row a year and a column a rating.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, stdtrit

from tailbook.curves.migrations import exact_interval
from tailbook.model.arrays import Floats, Ints

MAX_CORRELATION = 0.95
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_TRIED = np.linspace(0, MAX_CORRELATION**0.5, 25) ** 2  # closer together near 0
_HISTORIES = 1_000
_ALIKE = 2  # simulated histories count if their defaults are within this factor of those seen


def default_covariance(pds: Floats, correlation: float) -> Floats:
    """N2(a_i, a_j; r) - p_i p_j, as an integral over arcsin r, which nothing cancels in."""
    a, b = ndtri(pds)[:, None, None], ndtri(pds)[None, :, None]
    half = np.arcsin(correlation) / 2
    angle = half * (_NODES + 1)
    density = np.exp((2 * a * b * np.sin(angle) - a * a - b * b) / (2 * np.cos(angle) ** 2))
    return np.asarray((density * _WEIGHTS).sum(axis=-1) * half / (2 * np.pi))


def moment_correlation(borrowers: Ints, defaults: Ints) -> float:
    """The r at which the expected number of pairs of defaults, D (D - 1), is the one seen."""
    pds, pairs = defaults.sum(axis=0) / borrowers.sum(axis=0), _pairs(borrowers)
    yearly = defaults.sum(axis=1)
    excess = (yearly * (yearly - 1)).sum() - pds @ pairs @ pds

    def gap(correlation: float) -> float:
        return float((pairs * default_covariance(pds, correlation)).sum() - excess)

    if excess <= 0:
        return 0.0
    return MAX_CORRELATION if gap(MAX_CORRELATION) <= 0 else float(brentq(gap, 0, MAX_CORRELATION))


def correlation_interval(
    borrowers: Ints, defaults: Ints, level: float, seed: int
) -> tuple[float, float]:
    """The correlations under which simulated histories often cluster as much as this one does."""
    rng, tail, pairs = np.random.default_rng(seed), (1 - level) / 2, _pairs(borrowers)
    total = borrowers.sum(axis=0)
    thresholds = ndtri(defaults.sum(axis=0) / total)
    factor = rng.standard_normal((_HISTORIES, len(borrowers), 1))

    def clustering(histories: Ints) -> Floats:
        # A history with far fewer defaults has no pairs, and so fits any correlation.
        share = histories.sum(axis=(1, 2)) / defaults.sum()
        histories = histories[(share >= 1 / _ALIKE) & (share <= _ALIKE)]
        pds, yearly = histories.sum(axis=1) / total, histories.sum(axis=2)
        chance = np.einsum("hi,ij,hj->h", pds, pairs, pds)
        return np.asarray((yearly * (yearly - 1)).sum(axis=1) / np.maximum(chance, 1e-300))

    seen = ceiling = clustering(defaults[None])[0]
    as_much, as_little = [], []
    for r in _TRIED:
        pds = ndtr((thresholds - r**0.5 * factor) / (1 - r) ** 0.5)
        simulated = clustering(rng.binomial(borrowers, pds))
        if r == 0:  # counts that are calmer than chance must not rule out every correlation
            ceiling = max(seen, np.median(simulated))
        as_much.append((simulated >= seen).sum() / max(len(simulated), 1))
        as_little.append((simulated <= ceiling).sum() / max(len(simulated), 1))
        if as_little[-1] < tail / 5:  # higher ones fit worse still
            break
    tried = _TRIED[: len(as_much)]
    low = _first_reaching(tried, np.array(as_much), tail)
    high = _first_reaching(tried[::-1], np.array(as_little[::-1]), tail)
    return low, 1.0 if high == _TRIED[-1] else high


def pd_interval(
    borrowers: Ints, defaults: Ints, correlation: float, level: float
) -> tuple[float, float]:
    """For one rating: the exact interval of a sample that is smaller by what correlation costs."""
    total, years = borrowers.sum(), np.count_nonzero(borrowers)
    pd, tail = defaults.sum() / total, (1 - level) / 2
    covariance = default_covariance(np.array([pd]), correlation)[0, 0]
    inflation = 1 + _pairs(borrowers)[0, 0] * covariance / (total * pd * (1 - pd))
    size = total / inflation * (ndtri(tail) / stdtrit(years - 1, tail)) ** 2
    low, high = exact_interval(np.asarray(pd * size), np.asarray(size), level)
    return float(low), float(high)


def _pairs(borrowers: Ints) -> Floats:
    """Ordered pairs of different borrowers within a year, by their two ratings."""
    return np.asarray(borrowers.T @ borrowers - np.diag(borrowers.sum(axis=0)), np.float64)


def _first_reaching(points: Floats, shares: Floats, tail: float) -> float:
    if shares.max() < tail:
        return float(points[-1])
    at = int(np.argmax(shares >= tail))
    near = slice(max(at - 1, 0), at + 1)
    return float(np.interp(tail, shares[near], points[near]))
