"""Heterogeneous thresholds: within a rating, each name's is its multiplier times a common one."""

import numpy as np
from scipy.special import ndtr, ndtri

from tailbook.model.arrays import Floats

_BISECTIONS = 56


def common_threshold(pd: Floats, multipliers: Floats, shares: Floats) -> Floats:
    """For each PD, the c at which the shares' mean of N(multiplier x c) is that PD."""
    plain = ndtri(pd)
    inner = np.isfinite(plain)
    low, high = np.sort(plain[inner] / np.array([[multipliers.min()], [multipliers.max()]]), axis=0)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        under = (ndtr(np.outer(middle, multipliers)) * shares).sum(axis=1) < pd[inner]
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    plain[inner] = (low + high) / 2
    return np.asarray(plain)


def multiplied_curves(curve: Floats, multipliers: Floats, shares: Floats) -> Floats:
    """Cumulative PDs, shape (multipliers, times), whose mean by `shares` is `curve`."""
    return np.asarray(ndtr(np.outer(multipliers, common_threshold(curve, multipliers, shares))))
