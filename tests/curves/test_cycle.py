import numpy as np
import pytest

from tailbook.curves.cycle import cohort_average, quarter_of, quarterly_cohorts
from tailbook.model.history import WITHDRAWN, RatingHistory

DEFAULT = 2


def test_worked_averages():
    rates = np.array([[0.03, 0.07], [0.04, 0.06]])
    assert cohort_average(rates, np.ones(2)) == pytest.approx([0.035, 0.065])
    assert cohort_average(rates, np.array([3.0, 1.0])) == pytest.approx([0.0325, 0.0675])


def test_a_phase_has_its_probability_however_many_cohorts_it_has():
    rates = np.array([[0.01, 0.02], [0.03, 0.04], [0.10, np.nan]])
    average = cohort_average(rates, np.ones(3), np.array([0, 0, 1]), np.array([0.25, 0.75]))
    assert average == pytest.approx([0.08, 0.03])


def followed_one_by_one(events, formed, rating, last, horizons):
    def held(own, quarter):
        return next((state for when, state in reversed(own) if when <= quarter), None)

    members = [own for own in events if held(own, formed) == rating]
    size, survival, rates, moves = len(members), 1.0, [], np.full(3, np.nan)
    for quarter in range(formed + 1, formed + horizons + 1):
        ends = [DEFAULT if (quarter, DEFAULT) in own else held(own, quarter) for own in members]
        kept = [state for state in ends if state != WITHDRAWN]
        if kept:
            survival *= 1 - kept.count(DEFAULT) / len(kept)
        rates.append(1 - survival if quarter <= last and (kept or not survival) else np.nan)
        if kept and quarter == formed + 1 <= last:
            moves = np.bincount(kept, minlength=3) / len(kept)
        members = [own for own, state in zip(members, ends, strict=True) if state in (0, 1)]
    return size, rates, moves


@pytest.mark.parametrize("borrowers", [1, 4, 80])
def test_cohorts_match_following_each_borrower(borrowers):
    random = np.random.default_rng(borrowers)
    days = np.sort([random.choice(1100, 7, replace=False) for _ in range(borrowers)]).astype(
        "M8[D]"
    )
    states = random.choice([0, 1, DEFAULT, WITHDRAWN], days.shape, p=[0.35, 0.35, 0.15, 0.15])
    history = RatingHistory(
        states=("A", "B", "D"),
        borrower=np.arange(borrowers).repeat(7),
        date=days.ravel(),
        state=states.ravel(),
    )
    events = [list(zip(*own, strict=True)) for own in zip(quarter_of(days), states, strict=True)]
    cohorts = quarterly_cohorts(history, np.arange(13), last=10, horizons=5)
    for formed, rating in np.ndindex(13, 2):
        size, rates, moves = followed_one_by_one(events, formed, rating, 10, 5)
        assert cohorts.borrowers[formed, rating] == size
        assert cohorts.cumulative[formed, rating] == pytest.approx(rates, nan_ok=True)
        assert cohorts.moves[formed, rating] == pytest.approx(moves, nan_ok=True)
