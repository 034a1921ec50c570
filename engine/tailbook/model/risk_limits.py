"""Limits that a user sets on exposure or capital, by segment or name."""

import math
from dataclasses import dataclass

from tailbook.model.errors import InputError, Issue, suggestion

MEASURES = ("exposure", "exposure_share", "capital", "capital_share")


@dataclass(frozen=True, slots=True)
class Limit:
    """The most that a segment of a text column may hold: an amount, or a share as a fraction.

    Without a `segment`, it holds for each segment of the column that has no such limit of its own.
    """

    column: str
    measure: str
    limit: float
    segment: str | None = None

    def __post_init__(self) -> None:
        if self.measure not in MEASURES:
            message = f"A limit cannot be on {self.measure!r}."
            remedy = f"{suggestion(str(self.measure), MEASURES)}Use {', '.join(MEASURES)}."
            raise InputError(Issue(code="bad_limit", message=message, remedy=remedy))
        share = self.measure.endswith("_share")
        try:
            number = float(self.limit)
        except (TypeError, ValueError):
            number = math.nan
        if not (math.isfinite(number) and 0 <= number <= (1 if share else math.inf)):
            message = f"A limit on {self.measure} cannot be {self.limit!r}."
            remedy = "Give a fraction, such as 0.15." if share else "Give an amount of 0 or more."
            raise InputError(Issue(code="bad_limit", message=message, remedy=remedy))
        object.__setattr__(self, "limit", number)
        if self.segment is not None:
            object.__setattr__(self, "segment", str(self.segment).strip() or None)
