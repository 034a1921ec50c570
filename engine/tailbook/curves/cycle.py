"""Quarterly cohorts of a rating history, and their averages (Caja 2010)."""

from dataclasses import dataclass

import numpy as np

from tailbook.model.arrays import Dates, Floats, Ints
from tailbook.model.history import WITHDRAWN, RatingHistory

_NEVER = np.iinfo(np.int64).max // 2


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Cohorts:
    """One cohort for each quarter's end and rating. NaN marks what was not observed."""

    borrowers: Ints  # quarters x ratings
    cumulative: Floats  # quarters x ratings x horizons of 1, 2, ... quarters
    moves: Floats  # quarters x ratings x states: shares, one quarter later


def quarter_of(dates: Dates) -> Ints:
    """Quarters since the start of 1970."""
    return np.asarray(dates.astype("M8[M]").astype(np.int64) // 3)


def quarterly_cohorts(history: RatingHistory, quarters: Ints, last: int, horizons: int) -> Cohorts:
    """The cohorts formed after each of `quarters`; `last` is the last one observed to its end.

    A default counts even if it is cured within its quarter. A withdrawn borrower leaves its cohort
    as of the start of that quarter, so the rates are Kaplan and Meier's.
    """
    ratings = len(history.states) - 1
    borrower, quarter, state, defaulted = _quarter_ends(history)
    has_next = np.append(np.diff(borrower) == 0, False)
    until = np.where(has_next, np.roll(quarter, -1), _NEVER)
    next_state = np.roll(np.where(defaulted, ratings, state), -1)

    rows = np.arange(len(state))
    exits = np.where(defaulted | (state == WITHDRAWN), rows, len(rows))
    exit_row = np.append(np.minimum.accumulate(exits[::-1])[::-1][1:], len(rows))
    leaves = np.append(borrower, -1)[exit_row] == borrower
    exit_quarter = np.where(leaves, np.append(quarter, 0)[exit_row], _NEVER)
    by_default = np.append(defaulted, False)[exit_row]

    gone = np.zeros((len(quarters), ratings, 2, horizons + 1), np.int64)
    moved = np.zeros((len(quarters), ratings, ratings + 1), np.int64)
    rated = (state != WITHDRAWN) & (state < ratings)
    for at, formed in enumerate(quarters.tolist()):
        members = np.flatnonzero(rated & (quarter <= formed) & (formed < until))
        rating = state[members]
        wait = np.minimum(exit_quarter[members] - formed - 1, horizons)
        np.add.at(gone[at], (rating, by_default[members].astype(np.int64), wait), 1)
        reached = np.where(until[members] == formed + 1, next_state[members], rating)
        np.add.at(moved[at], (rating[reached != WITHDRAWN], reached[reached != WITHDRAWN]), 1)

    observed = (quarters[:, None] + np.arange(1, horizons + 1) <= last)[:, None]
    borrowers, defaults = gone.sum(axis=(2, 3)), gone[:, :, 1, :-1]
    at_risk = borrowers[..., None] - gone.sum(axis=2)[..., :-1].cumsum(axis=2) + defaults
    survival = np.cumprod(1 - defaults / np.maximum(at_risk, 1), axis=2)
    known = observed & ((at_risk > 0) | (survival == 0))
    shares = moved / np.maximum(moved.sum(axis=2, keepdims=True), 1)
    return Cohorts(
        borrowers=borrowers,
        cumulative=np.where(known, 1 - survival, np.nan),
        moves=np.where(known[..., :1], shares, np.nan),
    )


def cohort_average(
    values: Floats, weights: Floats, phases: Ints | None = None, odds: Floats | None = None
) -> Floats:
    """The weighted mean over cohorts (first axis) of what they observed; NaN where none did.

    With `odds`, each phase gets that share of the mean, however many cohorts it has.
    """
    if phases is not None and odds is not None:
        means = [cohort_average(values, weights * (phases == at)) for at in range(len(odds))]
        return cohort_average(np.array(means), odds)
    total = np.einsum("c,c...->...", weights, ~np.isnan(values))
    weighted = np.einsum("c,c...->...", weights, np.nan_to_num(values))
    return np.asarray(np.divide(weighted, total, out=np.full_like(total, np.nan), where=total > 0))


def running_maximum(cumulative: Floats) -> Floats:
    """Along the last axis. What was not observed stays so."""
    return np.where(np.isnan(cumulative), np.nan, np.fmax.accumulate(cumulative, axis=-1))


def _quarter_ends(history: RatingHistory) -> tuple[Ints, Ints, Ints, np.ndarray]:
    """One row a borrower and quarter with events: its last state, and whether it defaulted."""
    quarter = quarter_of(history.date)
    ends = np.flatnonzero(
        np.append((np.diff(history.borrower) != 0) | (np.diff(quarter) != 0), True)
    )
    defaults = np.cumsum(history.state == len(history.states) - 1)[ends]
    defaulted = np.diff(defaults, prepend=0) > 0
    return history.borrower[ends], quarter[ends], history.state[ends].astype(np.int64), defaulted
