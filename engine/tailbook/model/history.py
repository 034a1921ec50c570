"""Ratings and defaults as they were observed."""

from dataclasses import dataclass

from tailbook.model.arrays import Dates, Ints

WITHDRAWN = -1


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class RatingHistory:
    """Rating events, sorted by borrower and date, at most one for a borrower and day.

    A state holds from its date until the borrower's next event.
    """

    states: tuple[str, ...]  # best first, default last
    borrower: Ints  # numbered from 0
    date: Dates  # days
    state: Ints  # index into `states`, or WITHDRAWN


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class DefaultCounts:
    """Borrowers at the start of each year, and how many of them defaulted within it."""

    ratings: tuple[str, ...]
    years: tuple[str, ...]
    borrowers: Ints  # years x ratings; 0 where nothing was observed
    defaults: Ints
