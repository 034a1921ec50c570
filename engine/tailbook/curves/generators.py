"""Generators: matrices Q for which exp(t Q) is a transition matrix at every t >= 0.

The diagonal and weighted repairs are those of Israel, Rosenthal and Wei (2001); the quasi-optimal
generator and the projected root are those of Kreinin and Sidelnikova (2001).
"""

import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.linalg import expm, logm

from tailbook.model.arrays import Floats

_SINGULAR = 1e-10
_TAYLOR_TERMS, _TAYLOR_NORM = 10, 0.125  # the first term left out is below rounding error


def is_singular(matrix: Floats) -> bool:
    return bool(np.linalg.svd(matrix, compute_uv=False)[-1] < _SINGULAR)


def real_logarithm(matrix: Floats) -> Floats | None:
    """The principal logarithm; None if the matrix is singular or the logarithm is complex."""
    logarithm = _logarithm(matrix.astype(float).tobytes(), len(matrix))
    return None if logarithm is None else logarithm.copy()


@lru_cache(maxsize=32)  # every repair and check wants it, and it is the slow step of them all
def _logarithm(cells: bytes, size: int) -> Floats | None:
    matrix = np.frombuffer(cells).reshape(size, size).copy()
    if is_singular(matrix):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of rounding errors far below any printed matrix's
        logarithm = logm(matrix)
    if not np.isfinite(logarithm).all() or np.abs(np.imag(logarithm)).max() > 1e-8:
        return None
    return np.asarray(np.real(logarithm))


def quasi_optimal(logarithm: Floats) -> Floats:
    """The nearest generator, row by row, in Euclidean distance."""
    return np.array([_projected(row, 0, free=state) for state, row in enumerate(logarithm)])


def diagonal_adjustment(logarithm: Floats) -> Floats:
    """Negative rates of moving become 0, and the diagonal alone makes up for them."""
    moves = np.where(np.eye(len(logarithm), dtype=bool), 0, logarithm.clip(min=0))
    return np.asarray(moves - np.diag(moves.sum(axis=1)))


def weighted_adjustment(logarithm: Floats) -> Floats:
    """Negative rates of moving become 0, and every cell makes up for them in proportion."""
    clipped = np.where(np.eye(len(logarithm), dtype=bool), logarithm, logarithm.clip(min=0))
    size = np.abs(clipped).sum(axis=1, keepdims=True)
    excess = clipped.sum(axis=1, keepdims=True) / np.where(size > 0, size, 1)
    return np.asarray(clipped - np.abs(clipped) * excess)


REPAIRS: dict[str, Callable[[Floats], Floats]] = {
    "qog": quasi_optimal,
    "weighted": weighted_adjustment,
    "diagonal": diagonal_adjustment,
}


def generator_of(matrix: Floats, name: str = "qog") -> tuple[Floats, list[str]]:
    """A valid generator for one period of a matrix whose last state is default, and notes."""
    logarithm, notes = real_logarithm(matrix), []
    if logarithm is None:
        fault = "is singular, so it has no" if is_singular(matrix) else "has no real"
        notes.append(
            f"The transition matrix {fault} logarithm to repair. The cruder generator M - I is "
            "used in its place."
        )
    generator = matrix - np.eye(len(matrix)) if logarithm is None else REPAIRS[name](logarithm)
    generator[-1] = 0
    return diagonal_adjustment(generator), notes  # which clears the rounding errors


def exponential(generators: Floats) -> Floats:
    """exp(Q) of one valid generator or a stack of them: always stochastic.

    Squaring exp(Q / 2^k) - I, rather than exp(Q / 2^k), keeps slow rows exact beside rows that
    are 1e12 times faster, as the clocks of a fitted chain can make them.
    """
    size = generators.shape[-1]
    identity, states, ones = np.eye(size), np.arange(size), np.ones(size)
    norm = max(2 * np.abs(generators).max(initial=0), _TAYLOR_NORM)
    squarings = int(np.ceil(np.log2(norm / _TAYLOR_NORM)))
    scaled = generators / 2.0**squarings
    change = scaled / _TAYLOR_TERMS
    for term in range(_TAYLOR_TERMS - 1, 0, -1):
        change = (scaled + scaled @ change) / term
    for _ in range(squarings):
        change = change @ (change + 2 * identity)
        change[..., states, states] -= change @ ones  # or rounding errors would double each time
    return np.asarray((identity + change).clip(0, 1))


def projected_root(matrix: Floats, fraction: float) -> Floats | None:
    """The transition matrix nearest to M^fraction (QOM); None without a real logarithm."""
    logarithm = real_logarithm(matrix)
    if logarithm is None:
        return None
    rows = [_projected(row, 1) for row in expm(fraction * logarithm)[:-1]]
    return np.array([*rows, np.eye(len(matrix))[-1]])


def _projected(row: Floats, total: float, free: int | None = None) -> Floats:
    """The nearest row with that total and no negative cell, the `free` one aside."""
    active = np.ones(len(row), dtype=bool)
    while True:
        shifted = row - (row[active].sum() - total) / active.sum()
        negative = active & (shifted < 0)
        if free is not None:
            negative[free] = False
        if not negative.any():
            return np.where(active, shifted, 0)
        active &= ~negative
