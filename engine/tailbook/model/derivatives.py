"""Exposures that the market moves: its drivers, swaps, and a cube from another pricing system."""

from dataclasses import dataclass

from tailbook.model.arrays import Bools, Dates, Floats, Ints


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Drivers:
    """Positive market levels, such as interest rates, in the file's order. Rates are a year."""

    source: str
    rows: Ints  # in the source file, for messages
    names: tuple[str, ...]  # spelt as in the loadings and factor correlations, if there
    level: Floats  # at the start; an interest rate is a fraction
    volatility: Floats  # of the logarithm
    drift: Floats  # of the logarithm, for a driver that does not revert; 0 where not given
    reversion: Floats  # of the logarithm; 0 for a random walk
    long_run: Floats  # the level to which it reverts; `level` where not given


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Swaps:
    """Fixed-for-floating swaps with annual payments, sorted by asset.

    Each is an asset of the portfolio, with an `ead` of 0 and its own `lgd`, `start` and maturity.
    """

    source: str
    rows: Ints
    asset: Ints  # position in the portfolio
    notional: Floats  # above 0
    fixed_rate: Floats  # NaN for the par rate at the start
    pays_fixed: Bools
    driver: Ints  # its floating rate, as a place in `Drivers`


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Cube:
    """Netted exposures along equally likely paths, with the drivers of those paths.

    Each counterparty is one asset of the portfolio, with an `ead` of 0 and its own `lgd`.
    """

    source: str
    dates: Dates  # rising
    asset: Ints  # by counterparty, its position in the portfolio
    exposure: Floats  # (paths, dates, counterparties); a negative value is no exposure
    drivers: tuple[str, ...]  # spelt as in `Drivers.names`; there may be none
    levels: Floats  # (paths, dates, drivers)
