import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailbook import InputError, point_in_time
from tailbook.curves.shift import shifted_curves

CURVES = pandas.DataFrame({"years": [1, 2, 5], "A": [0.01, 0.03, 0.1], "B": [0.2, np.nan, 0.5]})
MONTHLY = np.array([1 - np.exp(-0.002 * np.arange(61) ** 1.2), np.minimum(np.arange(61) / 30, 1)])


def test_the_first_year_is_basel_s_stressed_pd_and_later_forward_pds_are_kept():
    # Basel's corporate risk weight of 92.32% at PD 1%, LGD 45% and 2.5 years implies 14.03%.
    curve = point_in_time(CURVES, -3.090232, 0.192784).pd_curves()["A"]
    adjustment = 1 / (1 - 1.5 * (0.11852 - 0.05478 * np.log(0.01)) ** 2)
    assert 12.5 * 0.45 * (curve[11] - 0.01) * adjustment == pytest.approx(0.9232, abs=5e-5)
    assert (1 - curve[59]) / (1 - curve[11]) == pytest.approx(0.9 / 0.99)


@pytest.mark.parametrize("years", [0.25, 1, 3, 10])
def test_the_average_over_the_factor_is_the_input(years):
    factors, weights = np.polynomial.hermite_e.hermegauss(60)
    shifted = [shifted_curves(MONTHLY, factor, 0.3, years) for factor in factors]
    assert np.average(shifted, axis=0, weights=weights) == pytest.approx(MONTHLY, abs=1e-9)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.floats(-8, 7), st.floats(0, 0.999), st.integers(1, 80))
def test_curves_rise_with_time_and_fall_with_the_factor(factor, correlation, months):
    bad, good = (shifted_curves(MONTHLY, z, correlation, months / 12) for z in (factor, factor + 1))
    assert (np.diff(bad) >= 0).all() and (bad[:, 0] == 0).all() and (bad <= 1).all()
    assert (bad >= good - 1e-12).all()


def test_a_result_can_be_shifted_and_the_user_is_told_what_was_done():
    result = point_in_time(point_in_time(CURVES, 1, 0), -2, 0.2, years=2)
    assert result.pd_curves("input")["A"][[11, 23, 59]].tolist() == pytest.approx([0.01, 0.03, 0.1])
    assert "first 24 months" in " ".join(result.notes)
    assert "adds its own systematic risk" in result.notes[-1]
    with pytest.raises(InputError, match="point in time"):
        result.pd_curves("recession")


@pytest.mark.parametrize(
    "wrong",
    [{"factor": np.nan}, {"factor": "x"}, {"correlation": 20}, {"years": 0}, {"years": 0.3}],
)
def test_bad_numbers_are_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        point_in_time(CURVES, **{"factor": -1, "correlation": 0.2} | wrong)
