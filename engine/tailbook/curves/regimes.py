"""Ratings that move by an expansion or a recession matrix (Bangia, Diebold and Schuermann 2000)."""

from collections.abc import Sequence

import numpy as np

from tailbook.curves.survival import matrix_curves
from tailbook.model.arrays import Floats, Ints
from tailbook.model.credit import TransitionMatrix


def switch_counts(periods: Ints, regimes: Ints) -> Ints:
    """How often each regime was followed by each. Pairs across a gap do not count."""
    adjacent = np.diff(periods) == 1
    pairs = 2 * regimes[:-1][adjacent] + regimes[1:][adjacent]
    return np.bincount(pairs, minlength=4).reshape(2, 2)


def long_run_shares(switching: Floats) -> Floats:
    """The share of time spent in each regime. At least one regime must be able to end."""
    arrivals = np.array([switching[1, 0], switching[0, 1]])
    return np.asarray(arrivals / arrivals.sum())


def switching_curves(
    matrices: Sequence[TransitionMatrix], switching: Floats, months: int
) -> tuple[Floats, list[str]]:
    """Cumulative PDs, shape (regime now, states, months from 0), and notes.

    The regime of the coming period decides which matrix moves the ratings through it.
    """
    period, size = matrices[0].months, len(matrices[0].states)
    pieces, notes = zip(
        *(matrix_curves(m, np.arange(1, period + 1)) for m in matrices), strict=True
    )
    within, moves = np.array(pieces), np.array([matrix.probabilities for matrix in matrices])
    # Axes: the regime now, the regime reached, the rating now, the rating reached.
    joint = np.eye(2)[:, :, None, None] * np.eye(size)
    curves = [np.zeros((2, size, 1))]
    for _ in range(-(-months // period)):
        joint = np.einsum("svij,vu->suij", joint, switching)
        curves.append((joint @ within).sum(axis=1))
        joint = joint @ moves
    monthly = np.concatenate(curves, axis=2)[..., : months + 1].clip(0, 1)
    told = list(dict.fromkeys(note for some in notes for note in some))
    return np.maximum.accumulate(monthly, axis=2), told
