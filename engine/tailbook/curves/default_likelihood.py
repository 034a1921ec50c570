"""The likelihood of yearly default counts in the one-factor Gaussian model."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.special import log_ndtr, ndtr, ndtri, stdtrit

from tailbook.curves.default_moments import MAX_CORRELATION
from tailbook.model.arrays import Floats, Ints

_REACH = 9.0  # of the factor, in standard deviations
_SPACING = 0.8  # of the nodes, in widths of the sharpest year's peak
_FARTHEST_THRESHOLD = 8.0
_LOADINGS = np.array([0, 0.03, 0.08, 0.15, 0.25, 0.35, 0.5, 0.65, 0.8, 0.9, MAX_CORRELATION**0.5])
_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


class Likelihood:
    """Counts have a row a year and a column a rating. All ratings share each year's factor.

    Searches run over the loading, the root of the correlation, in which the peak is nearly even.
    """

    def __init__(self, borrowers: Ints, defaults: Ints) -> None:
        observed = borrowers.any(axis=1)
        self._years = int(observed.sum())
        self._outcomes = np.hstack([defaults, borrowers - defaults])[observed].astype(np.float64)
        self._start = ndtri((defaults.sum(axis=0) + 0.5) / (borrowers.sum(axis=0) + 1))
        # A bound on the curvature of a year's log likelihood, near its peak.
        rarer = np.minimum(defaults, borrowers - defaults) + 1
        bound = np.minimum(borrowers, rarer * (1 + 2 * np.log1p(borrowers)))
        self._curvature = float(bound.sum(axis=1).max())
        self._profile = cache(self._best_at)

    def log(self, thresholds: Floats, loading: float) -> tuple[float, Floats]:
        """Without the binomial coefficients; and its gradient in the thresholds.

        Large cohorts make the integrand a spike that Gauss-Hermite nodes miss. The trapezoid
        rule, spaced by the spike's width, converges geometrically wherever that lies.
        """
        own = (1 - loading**2) ** 0.5
        step = _SPACING / (1 + self._curvature * (loading / own) ** 2) ** 0.5
        factor = np.arange(-int(_REACH / step), int(_REACH / step) + 1) * step
        distance = (thresholds[:, None] - loading * factor) / own
        distance = np.vstack([distance, -distance])
        chances = log_ndtr(distance)
        logs = np.einsum("yo,oz->yz", self._outcomes, chances) - factor**2 / 2
        peaks = logs.max(axis=1, keepdims=True)
        weights = np.exp(np.maximum(logs - peaks, -100))
        sums = weights.sum(axis=1, keepdims=True)
        hazards = np.exp(-(distance**2) / 2 - _LOG_ROOT_TWO_PI - chances)
        pulls = (np.einsum("yz,oz->yo", weights, hazards) * self._outcomes / sums).sum(axis=0)
        value = (peaks + np.log(sums * step) - _LOG_ROOT_TWO_PI).sum()
        return float(value), np.subtract(*pulls.reshape(2, -1)) / own

    def correlation(self, level: float) -> tuple[Floats, tuple[float, float, float]]:
        """The best PDs, and the best correlation with its profile interval."""
        loading, top = self._peak(lambda loading: self._profile(loading)[0])
        floor = top - self._drop(level)

        def excess(loading: float) -> float:
            return self._profile(loading)[0] - floor

        low = _crossing(excess, loading, _LOADINGS[loading > _LOADINGS][::-1], 0.0)
        high = _crossing(excess, loading, _LOADINGS[loading < _LOADINGS], 1.0)
        return ndtr(self._profile(loading)[1]), (loading**2, low**2, high**2)

    def pd_interval(self, pd: float, level: float) -> tuple[float, float]:
        """For one rating: the profile interval around its best PD."""

        def profile(threshold: float) -> float:
            return self._peak(lambda loading: self.log(np.array([threshold]), loading)[0], 1e-3)[1]

        return _pds_above(profile, pd, profile(ndtri(pd)) - self._drop(level))

    def pd_interval_given(self, correlation: float, pd: float, level: float) -> tuple[float, float]:
        """For one rating that cannot show its correlation. Exact if it has no default."""

        def log(threshold: float) -> float:
            return self.log(np.array([threshold]), min(correlation, MAX_CORRELATION) ** 0.5)[0]

        top = log(float(np.clip(ndtri(pd), -_FARTHEST_THRESHOLD, _FARTHEST_THRESHOLD)))
        return _pds_above(log, pd, top + np.log((1 - level) / 2))

    def _best_at(self, loading: float) -> tuple[float, Floats]:
        def cost(thresholds: Floats) -> tuple[float, Floats]:
            value, gradient = self.log(thresholds, loading)
            return -value, -gradient

        best = minimize(cost, self._start, jac=True, method="BFGS", options={"gtol": 1e-3})
        return -float(best.fun), best.x

    def _drop(self, level: float) -> float:
        """Wider than chi-square's for few years: it gives Student's interval for large cohorts."""
        student = stdtrit(self._years - 1, (1 - level) / 2)
        return float(self._years * np.log1p(student**2 / (self._years - 1)) / 2)

    @staticmethod
    def _peak(height: Callable[[float], float], tolerance: float = 1e-5) -> tuple[float, float]:
        """Climbs from 0, as high loadings take the most nodes, and then narrows in."""
        heights = [height(0.0)]
        for loading in _LOADINGS[1:]:
            heights.append(height(loading))
            if heights[-1] < max(heights) - 1:
                break
        at = int(np.argmax(heights))
        bounds = _LOADINGS[max(at - 1, 0)], _LOADINGS[min(at + 1, len(_LOADINGS) - 1)]
        best = minimize_scalar(lambda x: -height(x), bounds=bounds, options={"xatol": tolerance})
        if -best.fun <= heights[at] + 1e-7:  # keeps an end of the range exact
            return float(_LOADINGS[at]), heights[at]
        return float(best.x), -float(best.fun)


def _pds_above(log: Callable[[float], float], pd: float, floor: float) -> tuple[float, float]:
    centre = float(np.clip(ndtri(pd), -_FARTHEST_THRESHOLD, _FARTHEST_THRESHOLD))
    steps = 0.15 * 2.0 ** np.arange(8)
    low, high = (
        _crossing(lambda x: log(x) - floor, centre, centre + side * steps, side * np.inf)
        for side in (-1, 1)
    )
    return float(ndtr(low)), float(ndtr(high))


def _crossing(excess: Callable[[float], float], inside: float, path: Floats, never: float) -> float:
    """Where `excess` first falls below 0 on the way out from `inside`."""
    excess = cache(excess)
    for point in path:
        if excess(point) < 0:
            return float(brentq(excess, inside, point, xtol=1e-4))
        inside = point
    return never
