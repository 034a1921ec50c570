"""The calculator between the ways of stating how two borrowers depend on each other."""

import math
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any

from tailbook.analyses.documents import FORMAT
from tailbook.curves import default_correlation as kinds
from tailbook.model.errors import InputError, Issue
from tailbook.model.settings import Settings

_SMALLEST_PD = 1e-9  # below this, the bivariate normal has too few digits left


@dataclass(frozen=True, slots=True, kw_only=True)
class Conversion:
    """One dependence between two borrowers, in every measure. All are fractions, and exact."""

    pd: float
    other_pd: float
    asset: float
    spearman: float
    loading: float | None  # of both on one factor; none gives a negative correlation
    default: float
    lowest_default: float  # that these PDs allow
    highest_default: float
    joint_default: float
    independent_joint_default: float
    # A t copula with the same asset correlation; None unless degrees of freedom were given.
    degrees_of_freedom: float | None
    t_default: float | None
    t_joint_default: float | None

    def to_dict(self) -> dict[str, Any]:
        """The document that `tailbook correlation --json` prints."""
        return {"format": FORMAT, **asdict(self)}


def convert_correlation(
    pd: float,
    other_pd: float | None = None,
    *,
    asset: float | None = None,
    spearman: float | None = None,
    default: float | None = None,
    loading: float | None = None,
    degrees_of_freedom: float | None = None,
) -> Conversion:
    """Every measure of two borrowers' dependence under the Gaussian copula, from any one of them.

    `other_pd` is `pd` if not given. `loading` is that of both borrowers on one common factor.
    """
    stated = {"asset": asset, "spearman": spearman, "default": default, "loading": loading}
    given = {kind: value for kind, value in stated.items() if value is not None}
    if len(given) != 1:
        raise _refusal(
            f"The conversion starts from one measure, and {len(given)} were given.",
            "Give exactly one of asset, spearman, default and loading.",
        )
    pd = _checked("pd", pd, _SMALLEST_PD, 1 - _SMALLEST_PD)
    other = pd if other_pd is None else other_pd
    other = _checked("other_pd", other, _SMALLEST_PD, 1 - _SMALLEST_PD)
    ((kind, value),) = given.items()
    value = _checked(kind, value, 0 if kind == "loading" else -1, 1)
    lowest, highest = map(float, kinds.default_range(pd, other))
    r = value * value if kind == "loading" else value
    if kind == "spearman":
        r = float(kinds.asset_of_spearman(value))
    if kind == "default" and math.isnan(r := float(kinds.asset_of_default(value, pd, other))):
        raise _refusal(
            f"A default correlation of {value:g} is impossible between PDs of {pd * 100:.3g}% and "
            f"{other * 100:.3g}%.",
            f"Give one between {lowest:.3g} and {highest:.3g}.",
        )
    degrees = t_joint = t_default = None
    if degrees_of_freedom is not None:
        degrees = Settings(degrees_of_freedom=degrees_of_freedom).degrees_of_freedom
        t_joint = kinds.joint_default(r, pd, other, degrees)
        t_default = (t_joint - pd * other) / math.sqrt(pd * (1 - pd) * other * (1 - other))
    return Conversion(
        pd=pd,
        other_pd=other,
        asset=r,
        spearman=value if kind == "spearman" else float(kinds.spearman_of_asset(r)),
        loading=math.sqrt(r) if r >= 0 else None,
        default=value if kind == "default" else float(kinds.default_of_asset(r, pd, other)),
        lowest_default=lowest,
        highest_default=highest,
        joint_default=kinds.joint_default(r, pd, other),
        independent_joint_default=pd * other,
        degrees_of_freedom=degrees,
        t_default=t_default,
        t_joint_default=t_joint,
    )


def _checked(name: str, value: object, lowest: float, highest: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise _refusal(f"{name} cannot be {value!r}.", "Give a number, such as 0.02.")
    if not lowest <= float(value) <= highest:
        raise _refusal(
            f"{name} cannot be {float(value):g}.",
            f"Give a fraction from {lowest:.10g} to {highest:.10g}: 0.02 for 2%.",
        )
    return float(value)


def _refusal(message: str, remedy: str) -> InputError:
    return InputError(Issue(code="bad_correlation_input", message=message, remedy=remedy))
