import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailbook.curves.published import CREDITMETRICS
from tailbook.curves.survival import matrix_curves, rating_curves, through_points
from tailbook.model.credit import PdCurves, TransitionMatrix


def matrix(rows, months=12):
    states = (*"ABCEFG"[: len(rows) - 1], "D")
    return TransitionMatrix(states=states, probabilities=np.array(rows, float), months=months)


def test_points_are_joined_and_extended_by_constant_hazards():
    found = through_points(np.array([1.0, 2]), np.array([0.02, 0.05]), np.array([0, 0.5, 1.5, 3]))
    assert found == pytest.approx([0, 0.0100505, 0.0351166, 0.0790816], abs=5e-8)


def test_a_curve_may_reach_one():
    found = through_points(np.array([1.0, 2]), np.array([0.5, 1]), np.array([0, 1, 1.5, 2, 3]))
    assert found == pytest.approx([0, 0.5, 0.75, 1, 1])


def test_the_creditmetrics_bbb_curve():
    curves, notes = matrix_curves(CREDITMETRICS, np.array([6, 12, 18, 24, 60, 120]))
    expected = [0.075479, 0.18, 0.314925, 0.480917, 2.106011, 6.615149]
    assert 100 * curves[3] == pytest.approx(expected, abs=5e-7)
    assert not curves[0, :2].any()  # the generator alone would give AAA a PD
    assert not notes


def test_a_matrix_whose_monthly_root_is_negative():
    curves, _ = matrix_curves(matrix([[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0, 1]]), np.arange(25))
    assert curves[:2, [12, 24]].ravel() == pytest.approx([0, 0.01, 0.1, 0.18])
    assert (np.diff(curves) >= 0).all()


@pytest.mark.parametrize(
    "rows",
    [
        [[0.45, 0.45, 0.1], [0.45, 0.45, 0.1], [0, 0, 1]],
        [[0.1, 0.8, 0.1], [0.8, 0.1, 0.1], [0, 0, 1]],
    ],
    ids=["singular", "negative eigenvalue"],
)
def test_a_matrix_with_no_usable_logarithm(rows):
    curves, notes = matrix_curves(matrix(rows), np.array([6, 12, 24]))
    assert curves[0] == pytest.approx([0.1 * np.expm1(-0.05) / np.expm1(-0.1), 0.1, 0.19])
    assert "no real logarithm" in notes[0]


def test_pd_curves_win_over_the_matrix_and_may_have_gaps():
    points = np.array([[np.nan], [0.19]])
    given_curves = PdCurves(ratings=("B",), years=np.array([1.0, 2]), cumulative=points)
    curves, notes = rating_curves(["B", "BB"], CREDITMETRICS, given_curves, np.array([12, 36]))
    assert [*curves[0], curves[1, 0]] == pytest.approx([0.1, 0.271, 0.0106])
    assert "last hazard" in notes[0]


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from([1, 3, 12, 60]))
def test_any_matrix_gives_rising_curves_through_its_own_powers(seed, ratings, period):
    rng = np.random.default_rng(seed)
    rows = rng.integers(0, 4, (ratings + 1, ratings + 1)) + np.eye(ratings + 1) * rng.choice(
        [1, 40]
    )
    rows[-1, :-1] = 0
    rows /= rows.sum(axis=1, keepdims=True)
    curves, _ = matrix_curves(matrix(rows, period), np.arange(3 * period + 1))
    assert (np.diff(curves) >= 0).all()
    assert curves[:, -1] == pytest.approx(np.linalg.matrix_power(rows, 3)[:, -1], abs=1e-12)
    assert curves[:, period] == pytest.approx(rows[:, -1], abs=1e-12)
