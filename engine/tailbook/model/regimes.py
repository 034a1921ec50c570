"""Which periods were expansions and which recessions."""

from dataclasses import dataclass

from tailbook.model.arrays import Floats, Ints

REGIMES = ("expansion", "recession")


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class RegimeLabels:
    """Periods of equal length, in order of time. There may be gaps."""

    file: str
    months: int  # the length of a period
    period: Ints  # counted from the start of 1970
    regime: Ints  # index into REGIMES
    phase: Ints  # index into `phases`, or -1
    phases: tuple[str, ...]
    weight: Floats
