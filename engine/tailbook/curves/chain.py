"""The non-homogeneous chain of Bluhm and Overbeck (2007), in which each rating has its own clock.

Its matrices at two horizons need not be joined by any transition matrix: it gives PD curves only.
"""

import threading
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from scipy.special import exprel
from threadpoolctl import ThreadpoolController

from tailbook.curves.generators import exponential
from tailbook.model.arrays import Bools, Floats, Ints

LOWEST, HIGHEST = 1e-6, 6.0
_STARTS = (0.4, 1.0, 0.01)  # the last is all but the homogeneous chain
_MOST_STEPS, _TOLERANCE = 60, 1e-6
_NEAR_BOUND = 1e-3
_CELLS_AT_ONCE = 1_000_000
_WELL_CONDITIONED, _NUDGE = 1e6, 1e-6
_ONE_FIT_AT_A_TIME = threading.Lock()  # the limit on threads holds for the whole process


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class ChainFit:
    """One alpha and beta a rating. The errors are roots of summed squares, in fractions."""

    alpha: Floats
    beta: Floats
    error: float
    homogeneous_error: float
    on_bound: Bools


def clocks(alpha: Floats, beta: Floats, periods: Floats) -> Floats:
    """g(t) = t^beta (1 - exp(-alpha t)) / (1 - exp(-alpha)), shape (periods, ratings)."""
    t = np.asarray(periods, dtype=float)[:, None]
    return np.asarray(t ** (1 + beta) * exprel(-alpha * t) / exprel(-alpha))


def chain_curves(generator: Floats, alpha: Floats, beta: Floats, periods: Floats) -> Floats:
    """Cumulative PDs, shape (periods, ratings). Time is in periods of the generator."""
    times = clocks(np.asarray(alpha), np.asarray(beta), periods)
    parts = np.array_split(times, 1 + len(times) * generator.size // _CELLS_AT_ONCE)
    curves = np.vstack([_pds(generator, part) for part in parts])
    order = np.argsort(periods)
    curves[order] = np.maximum.accumulate(curves[order])  # only rounding can make them dip
    return curves


def clock_owners(observed: Floats) -> Ints:
    """Whose clock each rating runs on: its own, or else that of the nearest observed rating."""
    seen = np.flatnonzero(~np.isnan(observed).all(axis=0))[::-1]  # a tie goes to the worse
    distances = np.abs(np.arange(observed.shape[1])[:, None] - seen)
    return np.asarray(seen[distances.argmin(axis=1)])


def fit_chain(generator: Floats, periods: Floats, observed: Floats) -> ChainFit:
    """Least squares on `observed`, shape (periods, ratings), in which NaN is a missing point."""
    used = ~np.isnan(observed).all(axis=1)
    periods, observed = np.asarray(periods, dtype=float)[used], observed[used]
    known = ~np.isnan(observed)
    owners, clock = np.unique(clock_owners(observed), return_inverse=True)
    sharing = np.eye(len(owners))[clock]

    def split(parameters: Floats) -> tuple[Floats, Floats]:
        alpha, beta = parameters.reshape(2, -1)[:, clock]
        return alpha, beta

    def residuals(parameters: Floats) -> Floats:
        return np.asarray((_pds(generator, clocks(*split(parameters), periods)) - observed)[known])

    def jacobian(parameters: Floats) -> Floats:
        alpha, beta = split(parameters)
        slopes = _slopes(generator, clocks(alpha, beta, periods))
        t = np.maximum(periods, 1e-300)[:, None]
        by_alpha = (1 / exprel(alpha * t) - 1 / exprel(alpha)) / alpha  # of log g
        columns = [(slopes * by[:, None, :]) @ sharing for by in (by_alpha, np.log(t))]
        return np.asarray(np.concatenate(columns, axis=2)[known])

    size = 2 * len(owners)
    # On matrices this small, threads only wait for each other: on a busy machine, for seconds.
    with _ONE_FIT_AT_A_TIME, _thread_pools().limit(limits=1, user_api="blas"):
        searches = [
            scipy.optimize.least_squares(
                residuals,
                np.full(size, start),
                jacobian,
                bounds=(LOWEST, HIGHEST),
                ftol=_TOLERANCE,
                gtol=1e-13,
                max_nfev=_MOST_STEPS,
            )
            for start in _STARTS
        ]
    best = min(searches, key=lambda search: float(search.cost))
    alpha, beta = split(best.x)
    return ChainFit(
        alpha=alpha,
        beta=beta,
        error=float(np.linalg.norm(best.fun)),
        homogeneous_error=float(np.linalg.norm(residuals(np.zeros(size)))),
        on_bound=(np.minimum(alpha, beta) < _NEAR_BOUND)
        | (np.maximum(alpha, beta) > HIGHEST - _NEAR_BOUND),
    )


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _scaled(generator: Floats, times: Floats) -> Floats:
    return np.asarray(np.concatenate([times, times[..., :1]], axis=-1)[..., None] * generator)


def _pds(generator: Floats, times: Floats) -> Floats:
    return exponential(_scaled(generator, times))[..., :-1, -1]


def _slopes(generator: Floats, times: Floats) -> Floats:
    """The derivative of rating i's PD by the logarithm of clock j, shape (periods, i, j).

    One eigendecomposition a horizon gives them all (Daleckii and Krein's formula). Differences
    take over where it is ill-conditioned, as when ratings only fall, and at equal rates.
    """
    values, vectors = np.linalg.eig(_scaled(generator, times))
    # No true eigenvalue of a generator has a positive real part.
    usable = (np.linalg.slogdet(vectors)[1] > -500) & (values.real.max(axis=1) < _NUDGE)
    inverse = np.linalg.inv(np.where(usable[:, None, None], vectors, np.eye(len(generator))))
    usable &= np.abs(inverse).max(axis=(1, 2)) < _WELL_CONDITIONED
    values, inverse = values * usable[:, None], inverse * usable[:, None, None]

    first, second = values[:, :, None], values[:, None, :]
    larger = np.where(first.real > second.real, first, second)
    gap = first + second - 2 * larger
    gap = np.where(np.abs(gap) < 1e-12, -1e-12, gap)
    divided = np.exp(larger) * np.expm1(gap) / gap
    onward = vectors * (values * inverse[:, :, -1])[:, None, :]
    slopes = (vectors @ (inverse * (divided @ onward.swapaxes(1, 2)))).real[:, :-1, :-1]

    nudges = 1 + _NUDGE * np.eye(len(generator), len(generator) - 1)  # the last nudges nothing
    for at in np.flatnonzero(~usable):
        moved = _pds(generator, times[at] * nudges)
        slopes[at] = (moved[:-1] - moved[-1]).T / _NUDGE
    return np.asarray(slopes)
