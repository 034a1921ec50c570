"""What a transition matrix is like, and whether it has an exact generator.

The tests for a generator are those of Israel, Rosenthal and Wei (2001).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tailbook.curves.generators import is_singular, real_logarithm
from tailbook.model.arrays import Bools, Floats
from tailbook.model.credit import TransitionMatrix

_NOISE = 1e-12
_NAMES_SHOWN = 5


class Check(NamedTuple):
    check: str
    passed: bool
    value: float
    meaning: str


def matrix_checks(matrix: TransitionMatrix) -> list[Check]:
    """Properties that one expects of a matrix. Each value counts the ratings that lack it."""
    rows, ratings = matrix.probabilities[:-1], matrix.states[:-1]
    pds = rows[:, -1]
    start, end = np.indices((len(rows), len(rows) - 1))
    steps = np.diff(rows[:, :-1], axis=1)
    this_or_worse = rows[:, ::-1].cumsum(axis=1)

    def check(name: str, bad: Bools, good: str, fault: str) -> Check:
        meaning = fault.format(_named(ratings, bad)) if bad.any() else good
        return Check(name, not bad.any(), float(bad.sum()), meaning)

    return [
        check(
            "PDs rise as ratings worsen",
            np.append(False, np.diff(pds) < -_NOISE),
            "No rating has a lower PD than the one before it.",
            "The PD of {} is below that of the rating before. Few defaults usually explain it.",
        ),
        check(
            "Every PD is above zero",
            pds <= 0,
            "Every rating can default within one period.",
            "{} cannot default within one period. A PD floor mends that.",
        ),
        check(
            "Every rating can reach default",
            ~_reachable(matrix.probabilities)[:-1, -1],
            "Given time, every rating can default, directly or after downgrades.",
            "{} can never default, at any horizon. Set a PD floor, or use a longer history.",
        ),
        check(
            "Near moves are likelier than far ones",
            np.asarray((np.where(end >= start, steps, -steps) > _NOISE).any(axis=1)),
            "In each row, the chances fall away on both sides of the diagonal, default aside.",
            "From {}, some far move is likelier than a nearer one. That is common.",
        ),
        check(
            "Worse ratings have worse prospects",
            np.append(False, (np.diff(this_or_worse, axis=0) < -_NOISE).any(axis=1)),
            "A worse rating is likelier to end at or below any given rating, so the PD curves "
            "of the matrix never cross.",
            "For {}, ending at or below some rating is less likely than for the rating before, "
            "so PD curves may cross.",
        ),
    ]


def generator_checks(matrix: TransitionMatrix) -> list[Check]:
    """The last is the verdict; its value counts the negative rates in the logarithm."""
    cells = matrix.probabilities
    diagonal, moves = np.diag(cells), ~np.eye(len(cells), dtype=bool)
    determinant = 0.0 if is_singular(cells) else float(np.linalg.det(cells))
    product = float(diagonal.prod())
    spread = float(np.abs(np.linalg.eigvals(cells) - 1).max() ** 2)
    zeros = int((_reachable(cells) & (cells == 0) & moves).sum())
    logarithm = real_logarithm(cells)
    negatives = np.nan if logarithm is None else float((logarithm[moves] < -_NOISE).sum())

    def check(name: str, passed: bool, value: float, good: str, fault: str) -> Check:
        return Check(name, bool(passed), float(value), good if passed else fault)

    necessary = [
        check(
            "The determinant is positive",
            determinant > 0,
            determinant,
            "Continuous moves always give a positive determinant, as here.",
            "Continuous moves always give a positive determinant, so no generator is exact.",
        ),
        check(
            "The determinant is at most the diagonal's product",
            determinant <= product * (1 + 1e-9),
            product,
            f"The determinant, {determinant:.4g}, is within this product, as a generator needs.",
            f"The determinant, {determinant:.4g}, exceeds this product, so no generator is exact.",
        ),
        check(
            "No possible move has a chance of zero",
            zeros == 0,
            zeros,
            "Every move that can be made in several steps can also be made in one period.",
            "Some moves have a chance of 0, yet can be made in several steps. In continuous time "
            "those steps could fall in one period, so no generator is exact. Nearly all agency "
            "tables fail this.",
        ),
    ]
    verdict = "None was found" if all(test.passed for test in necessary) else "There is none"
    remedy = (
        "The matrix has no real logarithm, so the cruder M - I stands in."
        if logarithm is None
        else "The logarithm has negative rates of moving, so a repaired one stands in."
    )
    return [
        check(
            "Most borrowers keep their rating",
            diagonal.min() > 0.5,
            diagonal.min(),
            "Over half of each rating stays, so there is at most one generator.",
            "Half or more of some rating leaves in a period, so a generator may not be unique.",
        ),
        check(
            "The logarithm's series converges",
            spread < 1 - _NOISE,
            spread,
            "Every eigenvalue is within 1 of 1 (this is the largest distance, squared), so the "
            "matrix has a real logarithm.",
            "Some eigenvalue is 1 or more from 1 (this is the largest distance, squared), so a "
            "real logarithm may not exist, or may be far from any generator.",
        ),
        *necessary,
        check(
            "An exact generator exists",
            negatives == 0 and all(test.passed for test in necessary),
            negatives,
            "The logarithm has no negative rate of moving: it is a generator, and needs no repair.",
            f"{verdict}. {remedy}",
        ),
    ]


def _reachable(cells: Floats) -> Bools:
    reached = cells > 0
    for _ in range(len(cells).bit_length()):
        reached = reached | (reached @ reached)
    return np.asarray(reached)


def _named(ratings: Sequence[str], which: Bools) -> str:
    names = [ratings[at] for at in np.flatnonzero(which).tolist()]
    rest = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {rest} more" if rest > 0 else "")
