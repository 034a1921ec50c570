"""What ratings mean: transition matrices and cumulative PD curves, all in fractions."""

from dataclasses import dataclass

from tailbook.model.arrays import Floats


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class TransitionMatrix:
    """Square and stochastic, with default as its last, absorbing state."""

    states: tuple[str, ...]
    probabilities: Floats
    months: int = 12


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class PdCurves:
    """Cumulative PDs, shape (years, ratings), that never fall. NaN marks a missing point.

    `years` rise and are positive. Each rating has at least one point.
    """

    ratings: tuple[str, ...]
    years: Floats
    cumulative: Floats
