"""Transition matrices from a rating history, by cohorts and by durations."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import betaincinv

from tailbook.model.arrays import Bools, Dates, Floats, Ints
from tailbook.model.history import WITHDRAWN, RatingHistory

_DAYS_A_YEAR = 365.25
_TAYLOR_TERMS = 12
_DRAWS, _FEWEST_DRAWS, _CELLS_DRAWN = 2_000, 400, 1_000_000


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Migrations:
    """Arrays have a row a rating, and a column a state. An unobserved row's values are NaN."""

    counts: Ints  # with a last column for withdrawals
    at_risk: Floats  # borrowers at the cohorts' starts, or years spent in the rating
    value: Floats
    low: Floats
    high: Floats


def cohort_counts(history: RatingHistory, dates: Dates) -> Ints:
    """Moves between consecutive dates. A default in between counts, whatever follows it."""
    size = len(history.states)
    counts = np.zeros((size - 1, size + 1), np.int64)
    first = np.flatnonzero(np.diff(history.borrower, prepend=-1))
    defaults_before = np.append(0, np.cumsum(history.state == size - 1))
    # For each date, the position after each borrower's latest event.
    ends = (first + np.add.reduceat(history.date <= day, first, dtype=np.int64) for day in dates)
    for before, after in pairwise(ends):
        origin = history.state[before - 1]
        member = (before > first) & (origin != WITHDRAWN) & (origin < size - 1)
        defaulted = defaults_before[after] > defaults_before[before]
        target = np.where(defaulted, size - 1, history.state[after - 1])
        np.add.at(counts, (origin[member], target[member]), 1)  # WITHDRAWN is the last column
    return counts


def by_cohort(history: RatingHistory, dates: Dates, withdrawn: str, level: float) -> Migrations:
    """Shares of the pooled cohorts, with Clopper and Pearson's exact intervals."""
    counts = cohort_counts(history, dates)
    moves, exits, total = counts[:, :-1], counts[:, -1:], counts.sum(axis=1, keepdims=True)
    receives = _receivers(len(history.states), withdrawn)
    received = (moves * receives).sum(axis=1, keepdims=True)
    # A receiving cell is the receivers' share of the row, times its own share of that. Unless one
    # factor is surely 1, each gets an interval at the root of the level.
    everyone, alone = withdrawn == "proportional", receives.sum(axis=1, keepdims=True) == 1
    each = np.where(everyone | alone, level, np.sqrt(level))
    of_row = 1.0 if everyone else exact_interval(received + exits, total, each)
    of_receivers = np.where(alone, 1.0, exact_interval(moves, received, each))
    low, high = np.where(receives, of_row * of_receivers, exact_interval(moves, total, level))
    heir = np.eye(*moves.shape)  # where no receiving cell has a move
    if withdrawn == "conservative":
        heir = np.zeros_like(heir) + (np.arange(moves.shape[1]) == moves.shape[1] - 1)
    shares = np.where(received > 0, moves * receives / np.maximum(received, 1), heir)
    seen = (received if everyone else total) > 0
    value = np.where(seen, (moves + exits * shares) / np.maximum(total, 1), np.nan)
    return Migrations(counts=counts, at_risk=total[:, 0] * 1.0, value=value, low=low, high=high)


def exact_interval(hits: np.ndarray, trials: np.ndarray, level: float | Floats) -> Floats:
    """The lower and the upper ends for binomial shares; 0 to 1 without trials."""
    tail, misses = (1 - level) / 2, trials - hits
    low = np.where(hits > 0, betaincinv(hits, misses + 1, tail), 0)
    return np.array([low, np.where(misses > 0, betaincinv(hits + 1, misses, 1 - tail), 1)])


def _receivers(size: int, withdrawn: str) -> Bools:
    row, column = np.indices((size - 1, size))
    cells = {"stay": column == row, "conservative": column > row, "liberal": column < size - 1}
    return np.asarray(cells.get(withdrawn, column >= 0))


def by_duration(
    history: RatingHistory, window: Dates, years: float, level: float, seed: int
) -> Migrations:
    """exp(years Q), where Q holds moves per year spent in a rating. A withdrawal ends a spell."""
    size, (start, end) = len(history.states), window
    state, target = history.state, np.roll(history.state, -1)
    has_next = np.append(np.diff(history.borrower) == 0, False)
    until = np.where(has_next, np.roll(history.date, -1), end)
    rated = (state != WITHDRAWN) & (state < size - 1)
    days = (until.clip(start, end) - history.date.clip(start, end)).astype(np.float64)
    at_risk = np.bincount(state[rated], days[rated], size - 1) / _DAYS_A_YEAR
    moved = rated & has_next & (target != state) & (until > start) & (until <= end)
    counts = np.zeros((size - 1, size + 1), np.int64)
    np.add.at(counts, (state[moved], target[moved]), 1)

    seen, moves = at_risk[:, None] > 0, counts[:, :-1]
    scale = years / np.where(seen, at_risk[:, None], np.inf)
    value = _exponential(moves * scale)
    # A Poisson rate's exact limits are quantiles of gamma laws with shapes N and N + 1. Drawing
    # from both carries them through exp, where a bootstrap would call an unseen move impossible.
    rng, tail = np.random.default_rng(seed), (1 - level) / 2
    draws = int(np.clip(_CELLS_DRAWN // size**2, _FEWEST_DRAWS, _DRAWS))
    drawn = (rng.gamma(moves + extra, size=(draws, *moves.shape)) for extra in (0, 1))
    ends = [np.quantile(_exponential(rates * scale), [tail, 1 - tail], axis=0) for rates in drawn]
    limits = np.concatenate([value[None], *ends])
    return Migrations(
        counts=counts,
        at_risk=at_risk,
        value=np.where(seen, value, np.nan),
        low=np.where(seen, limits.min(axis=0), 0),
        high=np.where(seen, limits.max(axis=0), 1),
    )


def _exponential(rates: Floats) -> Floats:
    """The ratings' rows of exp(Q), from those of Q. The diagonal given is not used.

    scipy's expm wakes the BLAS threads for each matrix of a batch: seconds, on a busy machine.
    """
    size = rates.shape[-1]
    generator = np.zeros((*rates.shape[:-2], size, size))
    generator[..., :-1, :] = rates
    generator[..., range(size), range(size)] -= generator.sum(axis=-1)
    halvings = int(np.log2(1 + np.abs(generator).max())) + 4  # to entries below 1/8
    step, matrix = generator / 2**halvings, np.eye(size)
    for order in range(_TAYLOR_TERMS, 0, -1):
        matrix = np.eye(size) + step @ matrix / order
    for _ in range(halvings):
        matrix = matrix @ matrix
    return np.asarray(matrix[..., :-1, :].clip(0, 1))


def completed(value: Floats) -> Floats:
    """A whole matrix. An unobserved rating stays, or defaults as its next worse neighbour does."""
    size = value.shape[1]
    matrix = np.vstack([value, np.eye(size)[-1]])
    seen = np.flatnonzero(~np.isnan(value[:, 0]))
    for row in np.flatnonzero(np.isnan(value[:, 0])):
        pd = value[seen[min(int(np.searchsorted(seen, row)), len(seen) - 1)], -1]
        matrix[row] = 0
        matrix[row, row], matrix[row, -1] = 1 - pd, pd
    return matrix
