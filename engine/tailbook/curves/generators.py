"""Generators: matrices Q for which exp(t Q) is a transition matrix at every t >= 0."""

import warnings

import numpy as np
from scipy.linalg import logm

from tailbook.model.arrays import Floats

_SINGULAR = 1e-10


def real_logarithm(matrix: Floats) -> Floats | None:
    """The principal logarithm; None if the matrix is singular or the logarithm is complex."""
    if np.linalg.svd(matrix, compute_uv=False)[-1] < _SINGULAR:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of rounding errors far below any printed matrix's
        logarithm = logm(matrix)
    if not np.isfinite(logarithm).all() or np.abs(np.imag(logarithm)).max() > 1e-8:
        return None
    return np.asarray(np.real(logarithm))


def quasi_optimal(logarithm: Floats) -> Floats:
    """The nearest generator, row by row, in Euclidean distance (Kreinin and Sidelnikova 2001)."""
    generator = np.zeros_like(logarithm)
    for state, row in enumerate(logarithm):
        active = np.ones(len(row), dtype=bool)
        while True:
            shifted = row - row[active].mean()
            negative = active & (shifted < 0)
            negative[state] = False
            if not negative.any():
                break
            active &= ~negative
        generator[state, active] = shifted[active]
    return generator
