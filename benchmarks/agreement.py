"""A speed counts only if both sides computed the same thing."""

import math

import numpy as np

from tailbook.model.arrays import Floats

STANDARD_ERRORS = 4.5  # a false alarm about once in 150,000 comparisons
LEVELS = (0.95, 0.99)


class BenchmarkError(RuntimeError):
    """A measurement that cannot be trusted, or could not be made."""


def expected_loss(losses: Floats) -> tuple[float, float]:
    """Value and standard error. The halves of a pair are dependent, so pairs are the sample."""
    pairs = losses.reshape(-1, 2).mean(axis=1)
    return float(pairs.mean()), float(pairs.std(ddof=1) / math.sqrt(len(pairs)))


def value_at_risk(losses: Floats, level: float) -> tuple[float, float]:
    """Value and standard error, from the quantiles two binomial deviations to either side."""
    reach = 2 * math.sqrt(level * (1 - level) / len(losses))
    low, value, high = np.quantile(losses, [level - reach, level, min(level + reach, 1)])
    return float(value), float(high - low) / 4


def check_expected_loss(name: str, losses: Floats, exact: float) -> None:
    _compare(f"Expected loss of {name} against the exact one", expected_loss(losses), (exact, 0))


def check_agreement(name: str, losses: Floats, plain: Floats, exact: float) -> None:
    """Raise unless `losses` and Tailbook's `plain` ones have the exact EL and the same VaR."""
    check_expected_loss(name, losses, exact)
    check_expected_loss("Tailbook", plain, exact)
    for level in LEVELS:
        _compare(
            f"VaR {level:.0%} of {name} against Tailbook's",
            value_at_risk(losses, level),
            value_at_risk(plain, level),
        )


def _compare(what: str, first: tuple[float, float], second: tuple[float, float]) -> None:
    allowed = STANDARD_ERRORS * math.hypot(first[1], second[1])
    if not abs(first[0] - second[0]) <= allowed:  # written so that NaN fails
        raise BenchmarkError(
            f"{what}: {first[0]:,.0f} and {second[0]:,.0f} differ by more than "
            f"{STANDARD_ERRORS} standard errors ({allowed:,.0f}), so the timings are void."
        )
