"""The one validated model behind `settings.toml`, the flags, the API and the widgets."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator
from pydantic_core import ErrorDetails

from tailbook.model import limits
from tailbook.model.errors import InputError, Issue, suggestion

_Level = Annotated[float, Field(gt=0, lt=1)]


class Settings(BaseModel):
    """A run's settings. Immutable; bad values raise `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    start: datetime.date | None = Field(
        default=None,
        ge=datetime.date(1900, 1, 1),
        le=datetime.date(2200, 1, 1),
        description="Date of the first time node, as YYYY-MM-DD. Today if not given.",
    )
    steps: int = Field(default=12, ge=1, le=limits.MAX_STEPS, description="Number of time steps.")
    step_months: int = Field(
        default=1, ge=1, le=limits.MAX_HORIZON_MONTHS, description="Length of a step, in months."
    )
    scenarios: int = Field(
        default=100_000,
        ge=limits.MIN_SCENARIOS,
        le=limits.MAX_SCENARIOS,
        description="Number of scenarios; both halves of an antithetic pair count.",
    )
    seed: int = Field(
        default=1, ge=0, lt=2**64, description="The same seed gives the same figures."
    )
    antithetic: bool = Field(
        default=True, description="Pair each scenario with one in which the economy is mirrored."
    )
    confidence: tuple[_Level, ...] = Field(
        default=(0.95, 0.99, 0.999),
        min_length=1,
        max_length=limits.MAX_CONFIDENCE_LEVELS,
        description="Levels of VaR and ES, as fractions such as 0.999.",
    )
    error_confidence: _Level = Field(
        default=0.95, description="Level of the error bars, as a fraction such as 0.95."
    )
    by: tuple[str, ...] | None = Field(
        default=None,
        description="Columns to break the risk down by. Sector and rating if not given.",
    )
    transition_months: int = Field(
        default=12,
        ge=1,
        le=limits.MAX_HORIZON_MONTHS,
        description="Period of your transition matrix, in months.",
    )
    cashflow_rule: Literal["owed", "creditcruncher"] = Field(
        default="owed",
        description="What a default loses of dated cashflows: all still owed when its step began, "
        "or the CreditCruncher document's literal rule.",
    )
    correlation: float = Field(
        default=0.2,
        ge=0,
        lt=1,
        description="Correlation between any two borrowers, used without a correlations table.",
    )
    correlation_kind: Literal["asset", "spearman"] = Field(
        default="asset",
        description="Whether correlations are of asset values, or Spearman's of default times.",
    )
    method: Literal["auto", "plain", "cholesky"] = Field(
        default="auto",
        description="How scenarios are drawn: auto picks the best that is valid; cholesky is "
        "the slow, dense cross-check.",
    )
    threads: int | None = Field(
        default=None,
        ge=1,
        le=limits.MAX_THREADS,
        description="Threads to use; all cores if not given. Never changes a result.",
    )
    currency: str = Field(
        default="", max_length=16, description="Label shown beside amounts, such as EUR."
    )

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            details = [detail for detail in error.errors() if not _is_echo(detail)]
            raise InputError(*map(_issue, details)) from None
        if self.steps * self.step_months > limits.MAX_HORIZON_MONTHS:
            raise InputError(
                Issue(
                    code="horizon_too_long",
                    message=f"{self.steps} steps of {self.step_months} months pass the limit of "
                    f"{limits.MAX_HORIZON_MONTHS // 12} years.",
                    remedy="Lower steps or step_months.",
                )
            )

    def replace(self, /, **changes: Any) -> Self:
        """A validated copy with some settings changed."""
        return type(self)(**{**self.model_dump(exclude_unset=True), **changes})

    @field_validator("*", mode="before")
    @classmethod
    def _plain_python(cls, value: Any, info: Any) -> Any:
        if hasattr(value, "tolist"):  # numpy scalars and arrays
            value = value.tolist()
        if isinstance(value, bool) and info.field_name != "antithetic":
            raise ValueError("true or false does not fit here")
        if info.field_name == "start" and isinstance(value, int | float):
            raise ValueError("a number is not a date")
        if info.field_name in ("confidence", "by") and isinstance(value, str | int | float):
            return (value,)
        return value

    @field_validator("confidence", "by")
    @classmethod
    def _without_repeats(cls, values: tuple[Any, ...] | None) -> tuple[Any, ...] | None:
        return None if values is None else tuple(dict.fromkeys(values))


def _is_echo(detail: ErrorDetails) -> bool:
    """pydantic also calls a list too short once it has rejected the list's items."""
    return detail["type"] == "too_short" and len(detail["input"]) > 0


def _issue(detail: ErrorDetails) -> Issue:
    key = str(detail["loc"][0])
    fields: Mapping[str, Any] = Settings.model_fields
    if key not in fields:
        return Issue(
            code="unknown_setting",
            message=f"There is no setting '{key}'.",
            remedy=suggestion(key, fields).strip() or f"The settings are: {', '.join(fields)}.",
        )
    reason = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return Issue(
        code="bad_setting",
        message=f"The setting {key} cannot be {detail['input']!r}: {reason}.",
        remedy=f"Change {key}. {fields[key].description}",
    )
