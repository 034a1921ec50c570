"""How far a result can be trusted: what must be said beside its figures, not below them."""

import numpy as np

from tailbook.model.inputs import Inputs
from tailbook.risk.estimate import relative_width
from tailbook.risk.mixture.measures import Mixed
from tailbook.risk.result import Result, measures_of
from tailbook.risk.sampled import Sampled
from tailbook.simulation.dependence import SHARED_THRESHOLD
from tailbook.views import formats


def is_approximation(result: Result) -> bool:
    return result.method == "conditional"


def model(result: Result) -> str:
    """'Gaussian copula, migration mode, random LGD'."""
    plan = measures_of(result).plan
    settings = plan.settings
    parts = [extra.removeprefix("the ").removeprefix("a ") for extra in plan.model.extras]
    copula = "Gaussian copula"
    if settings.threshold_std:
        if plan.dependence.factors == (*plan.book.units.sectors, SHARED_THRESHOLD):
            parts.remove("factor model")  # only the engine takes the threshold for a factor
        parts.append(f"{'shared ' * settings.threshold_shared}random thresholds")
    if plan.book.units.multiplied:
        parts.append("threshold multipliers")
    if settings.copula == "t":
        parts.remove("t copula")
        copula = f"t copula with {settings.degrees_of_freedom:g} degrees of freedom"
    if settings.random_severity:
        if _varies(plan.inputs, "lgd_std", settings.lgd_std):
            parts.append("random downturn LGD" if settings.lgd_correlation else "random LGD")
        if _varies(plan.inputs, "ead_std"):
            parts.append("random EAD")
    return ", ".join([copula, *parts])


def _varies(inputs: Inputs, spread: str, usual: float = 0.0) -> bool:
    own = np.nan_to_num(inputs.portfolio.optional(spread), nan=usual)
    dated = getattr(inputs.exposures, spread, None)
    return bool((own > 0).any() or (dated is not None and (dated > 0).any()))


def cautions(result: Result) -> list[str]:
    """Those of the result's notes that say its figures may be wrong."""
    return list(measures_of(result).cautions(result.settings.confidence))


def scenarios_beyond(result: Result, confidence: float) -> float:
    """How many equally weighted scenarios the tail beyond a level is worth."""
    measures = measures_of(result)
    assert isinstance(measures, Sampled | Mixed)
    return measures.tail_scenarios(confidence)


def precision_reached(result: Result) -> float:
    """The half-width of the highest level's VaR, as a share of it."""
    return relative_width(result.var(max(result.settings.confidence)))


def misses_precision(result: Result) -> bool:
    asked = result.settings.precision
    return asked is not None and precision_reached(result) > asked


def precision(result: Result) -> str:
    """What a run to a precision has reached, against what was asked; empty for any other run."""
    settings = result.settings
    if settings.precision is None:
        return ""
    return (
        f"VaR at {formats.level(max(settings.confidence))} is known to "
        f"{formats.percent(precision_reached(result))} after {result.scenarios:,} scenarios; "
        f"{formats.level(settings.precision)} was asked."
    )
