"""Choices that cannot work together, each refused by name."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from tailbook.model.errors import Issue

if TYPE_CHECKING:
    from tailbook.model.settings import Settings


def conflicts(settings: "Settings") -> Iterator[Issue]:
    if settings.correlation == "basel" and settings.correlation_kind != "asset":
        yield conflict(
            f"Basel's formula gives asset correlations, not {settings.correlation_kind} ones.",
            "Set correlation_kind to asset, or give correlation as a number.",
        )
    if settings.copula == "t" and settings.default_scheme == "barrier":
        yield conflict(
            "The t copula does not work with the barrier scheme, whose barriers are calibrated "
            "for normal steps.",
            "Set copula to gaussian, or choose another default_scheme.",
        )
    if settings.mode == "migration" and settings.default_scheme != "copula":
        yield conflict(
            f"Migration mode does not work with the {settings.default_scheme} scheme: there, "
            "the rating's path decides a default.",
            "Set default_scheme to copula, or mode to default.",
        )
    beyond = beyond_the_base(settings)
    if settings.method == "conditional":
        beyond.pop("copula", None)
        if settings.default_scheme != "first-passage":
            beyond.pop("default_scheme", None)
    if settings.method in ("cholesky", "conditional"):
        for key, name in beyond.items():
            yield conflict(
                f"The {settings.method} method does not work with {name}.",
                f"Set method to auto, or change {key}.",
            )


def beyond_the_base(settings: "Settings") -> dict[str, str]:
    """By setting, what takes a model past one Gaussian draw for each borrower."""
    chosen = {
        "copula": (settings.copula == "t", "the t copula"),
        "mode": (settings.mode == "migration", "migration mode"),
        "default_scheme": (
            settings.default_scheme != "copula",
            f"the {settings.default_scheme} scheme",
        ),
        "wishart_degrees": (settings.wishart_degrees is not None, "random correlations"),
    }
    return {key: name for key, (applies, name) in chosen.items() if applies}


def conflict(message: str, remedy: str) -> Issue:
    return Issue(code="conflicting_settings", message=message, remedy=remedy)
