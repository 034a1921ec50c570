import itertools
import json

import numpy as np
import pandas
import pytest
from scipy.linalg import expm

from tailbook import InputError, regime_curves

GOOD = np.array([[0.94, 0.05, 0.01], [0.10, 0.86, 0.04], [0, 0, 1]])
BAD = np.array([[0.85, 0.12, 0.03], [0.04, 0.84, 0.12], [0, 0, 1]])


def table(matrix, names=("A", "B", "D")):
    return pandas.DataFrame(matrix, columns=names).assign(rating=names)[["rating", *names]]


def yearly(result, label):
    return result.pd_curves(label).iloc[11::12, 1:].to_numpy()


def test_worked_values():
    result = regime_curves(table(GOOD), table(BAD), (0.15, 0.40), years=4)
    good, bad = (yearly(result, label)[[0, 1, 3], 0] for label in ("expansion", "recession"))
    assert good == pytest.approx([0.013, 0.029986, 0.071615], abs=6e-7)
    assert bad == pytest.approx([0.022, 0.045484, 0.093635], abs=6e-7)
    assert yearly(result, None)[[0, 1, 3], 0] == pytest.approx((8 * good + 3 * bad) / 11)
    assert result.switching()["mean_years"].tolist() == pytest.approx([1 / 0.15, 2.5])
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["ratings"] == ["A", "B"]


@pytest.mark.parametrize("down, up", [(0.15, 0.4), (0.3, 0.7), (1, 1), (0, 0.5)])
def test_curves_equal_the_sum_over_every_path_of_regimes(down, up):
    chain = np.array([[1 - down, down], [up, 1 - up]])
    expected = sum(
        chain[(1, *path[:-1]), path].prod() * np.linalg.multi_dot([(GOOD, BAD)[r] for r in path])
        for path in itertools.product((0, 1), repeat=5)
    )
    result = regime_curves(table(GOOD), table(BAD), (down, up), years=5)
    assert yearly(result, "recession")[-1] == pytest.approx(expected[:2, -1])
    assert (result.pd_curves("recession").diff().iloc[1:] > 0).all(axis=None)


def test_switching_is_counted_in_order_of_time_and_not_across_gaps():
    labels = pandas.DataFrame(
        {"year": [2001, 2002, 2003, 2004, 2005, 2006, 2009, 2010], "regime": list("UUURRURU")}
    )
    switching = regime_curves(table(GOOD), table(BAD), labels[::-1]).switching()
    assert switching["switch_probability"].tolist() == pytest.approx([1 / 3, 2 / 3])
    assert switching["standard_error"].tolist() == pytest.approx([(2 / 27) ** 0.5] * 2)


def test_quarterly_labels_switch_yearly_matrices_each_quarter():
    rates = np.array([[-0.06, 0.05, 0.01], [0.1, -0.14, 0.04], [0, 0, 0]])
    quarters = pandas.period_range("2001Q1", periods=7, freq="Q").astype(str)
    labels = pandas.DataFrame({"quarter": quarters, "regime": list("UUUURRU")})
    from_years = regime_curves(table(expm(rates)), table(expm(3 * rates)), labels)
    given = regime_curves(
        table(expm(rates / 4)), table(expm(3 * rates / 4)), (0.25, 0.5), transition_months=3
    )
    assert yearly(from_years, "recession") == pytest.approx(yearly(given, "recession"))
    assert any("converted to 3 months" in note for note in from_years.notes)


def test_swapped_matrices_are_pointed_out():
    assert "swapped" in " ".join(regime_curves(table(BAD), table(GOOD), (0.1, 0.5)).notes)
    assert "swapped" not in " ".join(regime_curves(table(GOOD), table(BAD), (0.1, 0.5)).notes)


@pytest.mark.parametrize(
    "recession, switching, code",
    [
        (table(BAD, ("A", "C", "D")), (0.1, 0.5), "different_ratings"),
        (table(BAD), (15, 40), "bad_setting"),
        (table(BAD), (0.1,), "bad_setting"),
        (table(BAD), (0, 0), "no_switching"),
        (table(BAD), pandas.DataFrame({"year": [2001, 2002], "regime": "U"}), "regime_not_seen"),
    ],
)
def test_bad_input(recession, switching, code):
    with pytest.raises(InputError) as error:
        regime_curves(table(GOOD), recession, switching)
    assert error.value.issues[0].code == code


NO_GENERATOR = np.array([[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0, 1]])


def test_labels_of_several_periods_keep_the_matrices_own_pds():
    labels = pandas.DataFrame({"year": range(2000, 2006), "regime": list("UURRUU")})
    quarterly = table(NO_GENERATOR)
    result = regime_curves(quarterly, quarterly, labels, years=2, transition_months=3)
    expected = [np.linalg.matrix_power(NO_GENERATOR, power)[:2, -1] for power in (4, 8)]
    assert yearly(result, None) == pytest.approx(np.array(expected), abs=1e-14)


def test_labels_of_part_of_a_period_tell_how_far_pds_drift():
    quarters = [f"{2000 + at // 4}Q{at % 4 + 1}" for at in range(6)]
    labels = pandas.DataFrame({"quarter": quarters, "regime": list("UURRUU")})
    result = regime_curves(table(NO_GENERATOR), table(NO_GENERATOR), labels, years=1)
    moved = f"PD of 'A' from 0% to {yearly(result, None)[0, 0]:.3%}"
    assert sum(moved in note for note in result.notes) == 2
