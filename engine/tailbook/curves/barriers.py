"""Barriers that make a random walk, watched at its nodes, default along a given PD curve.

The walk starts at 0 and takes standard normal steps; multiply by the root of a step's length for
barriers in other units of time. Survivors are carried as masses at Gauss-Legendre points.
"""

from functools import lru_cache

import numpy as np
import scipy
from scipy.special import ndtr, ndtri, roots_legendre

from tailbook.model.arrays import Floats

_REACH = 8.5  # standard deviations of the walk, beyond which there is no mass to speak of
_POINTS_A_STEP = 2.2  # for each step's standard deviation that the survivors span
_CURVES_CALIBRATED = 48  # more constant hazards than this are interpolated between as many


def forward_pds(cumulative: Floats) -> Floats:
    """A survivor's chance of default in each step, from cumulative PDs along the last axis."""
    rise = np.diff(cumulative, axis=-1, prepend=0)
    alive = 1 - cumulative + rise
    return np.asarray(np.divide(rise, alive, out=np.ones_like(rise), where=alive > 0).clip(0, 1))


def barriers(forward: Floats) -> Floats:
    """One curve's barrier at each node, from its forward PDs."""
    return _barriers(np.asarray(forward, dtype=float).tobytes()).copy()


@lru_cache(maxsize=256)  # a run's curves come back with every change of another setting
def _barriers(forward_bytes: bytes) -> Floats:
    forward = np.frombuffer(forward_bytes)
    out, places, masses = np.full(len(forward), np.inf), np.zeros(1), np.ones(1)
    for step, chance in enumerate(forward.tolist()):
        if chance >= 1:
            break
        out[step] = _level(places, masses, chance)
        reach = _REACH * np.sqrt(step + 1)
        low, high = max(out[step], -reach), max(out[step], 0) + reach
        points, weights = _legendre(16 * int((high - low) * _POINTS_A_STEP / 16 + 2))
        moved = low + (high - low) * (points + 1) / 2
        masses = weights * (np.exp(-((moved[:, None] - places) ** 2) / 2) * masses).sum(axis=1)
        places, masses = moved, masses / masses.sum()
    return out


def _level(places: Floats, masses: Floats, chance: float) -> float:
    """The level below which that share of the survivors steps."""
    if chance <= 0:
        return -np.inf
    depth = float(ndtri(chance))
    return float(
        scipy.optimize.brentq(
            lambda level: (masses * ndtr(level - places)).sum() / chance - 1,
            places[0] + depth - 1,
            places[-1] + depth + 1,
            xtol=1e-11,
        )
    )


@lru_cache(maxsize=128)
def _legendre(count: int) -> tuple[Floats, Floats]:
    points, weights = roots_legendre(count)
    return points, weights


def constant_hazard_barriers(forward: Floats, steps: int) -> Floats:
    """Shape (curves, steps), for curves that each have one forward PD in every step."""
    depth = ndtri(forward)
    out = np.repeat(depth[:, None], steps, axis=1)  # right as it is for a PD of 0 or 1
    inner = np.flatnonzero(np.isfinite(depth))
    if len(inner) > _CURVES_CALIBRATED and np.ptp(depth[inner]) > 1e-9:
        grid = np.linspace(depth[inner].min(), depth[inner].max(), _CURVES_CALIBRATED)
        known = [barriers(np.full(steps, min(chance, 1 - 1e-16))) for chance in ndtr(grid)]
        out[inner] = scipy.interpolate.CubicSpline(grid, known)(depth[inner])
    else:
        for at in inner:
            out[at] = barriers(np.full(steps, forward[at]))
    return np.asarray(out)
