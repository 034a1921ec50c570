"""Run this file to write the synthetic rating history and default counts."""

from pathlib import Path

import numpy as np
import pandas
from scipy.special import ndtr, ndtri

from tailbook.model.arrays import Floats, Ints

STATES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "D", "NR")
# Made-up moves a year, from each rating to each state.
RATES = np.array(
    [
        [0, 0.09, 0.008, 0, 0, 0, 0, 0, 0.03],
        [0.01, 0, 0.09, 0.006, 0, 0, 0, 0, 0.03],
        [0, 0.025, 0, 0.065, 0.004, 0, 0, 0.0004, 0.04],
        [0, 0.002, 0.045, 0, 0.05, 0.006, 0, 0.0015, 0.05],
        [0, 0, 0.003, 0.065, 0, 0.09, 0.008, 0.005, 0.06],
        [0, 0, 0, 0.003, 0.065, 0, 0.07, 0.03, 0.07],
        [0, 0, 0, 0, 0.01, 0.2, 0, 0.35, 0.08],
    ]
)
PDS = {"A": 0.0008, "BBB": 0.0025, "BB": 0.01, "B": 0.045, "CCC": 0.22}
CORRELATION = 0.12
_FIRST_DAY = np.datetime64("2015-12-31")


def rating_history(
    rates: Floats, states: tuple[str, ...], borrowers: int, years: int, seed: int
) -> pandas.DataFrame:
    """A Markov chain in continuous time. Borrowers start evenly spread over the ratings."""
    rng, leaving = np.random.default_rng(seed), rates.sum(axis=1)
    who = np.arange(borrowers)
    state, day, parts = who % len(rates), np.zeros(borrowers, np.int64), []
    while len(who):
        dates = _FIRST_DAY + day.astype("m8[D]")
        parts.append(
            pandas.DataFrame({"borrower": who + 1, "date": dates, "rating": np.take(states, state)})
        )
        who, state, day = (column[state < len(rates)] for column in (who, state, day))
        day = day + np.ceil(rng.exponential(365.25 / leaving[state])).astype(np.int64)
        drawn = rng.random(len(who)) * leaving[state]
        state = (drawn[:, None] > rates.cumsum(axis=1)[state]).sum(axis=1)
        who, state, day = (column[day <= 365.25 * years] for column in (who, state, day))
    return pandas.concat(parts).sort_values(["borrower", "date"], ignore_index=True)


def default_counts(pds: Floats, correlation: float, borrowers: Ints, seed: int) -> Ints:
    """In the one-factor Gaussian model. `borrowers` has a row a year and a column a rating."""
    rng = np.random.default_rng(seed)
    factor = rng.standard_normal((len(borrowers), 1))
    given = ndtr((ndtri(pds) - correlation**0.5 * factor) / (1 - correlation) ** 0.5)
    return np.asarray(rng.binomial(borrowers, given))


def write_samples(folder: Path) -> None:
    history = rating_history(RATES, STATES, borrowers=2_000, years=10, seed=1)
    history.to_csv(folder / "rating_history.csv", index=False, lineterminator="\n")
    borrowers = np.outer(np.linspace(1, 2, 30), [700, 800, 500, 450, 60]).astype(np.int64)
    defaults = default_counts(np.array(list(PDS.values())), CORRELATION, borrowers, seed=2)
    counts = pandas.DataFrame({"year": np.arange(1996, 2026)})
    for at, rating in enumerate(PDS):
        counts[f"{rating} borrowers"], counts[f"{rating} defaults"] = (
            borrowers[:, at],
            defaults[:, at],
        )
    counts.to_csv(folder / "default_counts.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    write_samples(Path(__file__).parent / "term_structures")
