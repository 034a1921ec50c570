"""What sets a plan apart from Gaussian defaults with fixed losses, which the formulas assume."""

from dataclasses import replace

from tailbook.model.combinations import beyond_the_base
from tailbook.simulation.losses import FixedLosses
from tailbook.simulation.migration.losses import Revaluation
from tailbook.simulation.plan import Plan, plan_of

_BASE = {
    "copula": "gaussian",
    "mode": "default",
    "default_scheme": "copula",
    "wishart_degrees": None,
    "threshold_std": 0.0,
    "regime_switching": False,
    "random_severity": False,
}


def departures(plan: Plan) -> list[str]:
    """In words. Factors, groups and PD curves belong to the book, and are not among them."""
    settings = plan.settings
    others = {
        "random thresholds": settings.threshold_std > 0,
        "regime switching": plan.model.regimes is not None,
        "random severity": not isinstance(plan.losses, FixedLosses | Revaluation),
    }
    return [*beyond_the_base(settings).values(), *(name for name in others if others[name])]


def base_plan(plan: Plan, scenarios: int) -> Plan:
    """The same book without its departures, on other scenarios so that errors are independent."""
    seed = (plan.settings.seed + 1) % 2**64
    settings = plan.settings.replace(**_BASE, seed=seed, scenarios=scenarios, precision=None)
    return plan_of(replace(plan.inputs, settings=settings))
