import json

import numpy as np
import pandas
import pytest

from tailbook import InputError, cycle_curves


def cohort(name, rated, defaults, size=100, rating="B"):
    """`defaults` maps a day to how many default on it."""
    days = [day for day, count in defaults.items() for _ in range(count)]
    rows = [(f"{name}{n}", rated, rating) for n in range(size)]
    rows += [(f"{name}{n}", day, "D") for n, day in enumerate(days)]
    return pandas.DataFrame(rows, columns=["borrower", "date", "rating"])


# 3 and 7 of the first 100 default within one and two quarters; 4 and 6 of the 100 two years later.
HISTORY = pandas.concat(
    [
        cohort("a", "2001-03-31", {"2001-05-01": 3, "2001-08-01": 4}),
        cohort("b", "2003-03-31", {"2003-05-01": 4, "2003-09-30": 2}, size=7),
    ]
)
LABELS = pandas.DataFrame(
    {"quarter": ["2001Q1", "2003Q1"], "regime": "recession", "phase": ["early", "late"]}
)


def recession(result, column):
    return result.cohorts().query("label == 'recession'")[column].tolist()


@pytest.mark.parametrize(
    "labels, options, expected",
    [
        (LABELS, {}, [0.035, 0.065]),
        (LABELS.assign(weight=[3, 1]), {}, [0.0325, 0.0675]),
        (LABELS, {"phase_weights": {"Early": 0.75, "late": 0.25}}, [0.0325, 0.0675]),
    ],
)
def test_worked_values(labels, options, expected):
    result = cycle_curves(HISTORY, labels, quarters=2, **options)
    assert recession(result, "observed") == pytest.approx(expected)
    assert recession(result, "fitted") == pytest.approx(expected, abs=1e-5)
    assert recession(result, "borrowers") == [200, 200]
    assert result.generator("recession")["D"][0] == pytest.approx(-np.log(1 - expected[0]))
    assert result.transitions("recession")["D"][0] == pytest.approx(1 - (1 - expected[0]) ** 4)
    assert result.labels == ("all quarters", "recession")


def test_only_whole_quarters_count_and_a_dip_is_levelled():
    history = pandas.concat([HISTORY, cohort("c", "2003-01-31", {"2003-06-30": 100})])
    result = cycle_curves(history, LABELS, quarters=3, end="2003-09-29", by_phase=True)
    assert recession(result, "cohorts") == [2, 1, 1]
    assert recession(result, "average") == pytest.approx([0.275, 0.07, 0.07])
    assert recession(result, "observed") == pytest.approx([0.275] * 3)
    assert "running maximum" in " ".join(result.notes)
    assert result.pd_curves("recession, late")["years"].max() == 0.25


def test_a_rating_that_a_label_lacks_borrows_the_overall_rates():
    history = pandas.concat([HISTORY, cohort("c", "2003-01-31", {"2003-06-30": 1}, rating="BB")])
    result = cycle_curves(history, LABELS.assign(regime=["R", "U"]), quarters=2)
    assert result.pd_curves("recession")["BB"][2] == pytest.approx(0.01)
    assert "No cohort has 'BB'" in " ".join(result.notes)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["ratings"] == ["BB", "B"]


def test_own_rates_stand_beside_the_economy_s():
    economy = cohort("e", "2001-03-31", {"2001-05-01": 1, "2001-09-30": 1})
    both = cycle_curves(HISTORY, LABELS, quarters=2, economy=economy).comparison()
    assert both.query("label == 'recession'")["ratio"].tolist() == pytest.approx([3.5, 3.25])


def test_known_hazards_are_recovered_from_a_generated_history():
    quarters = pandas.period_range("2001Q1", periods=25, freq="Q")
    bad = np.arange(25) // 4 % 2 == 1
    hazard, size = np.where(bad, 0.05, 0.01), 6000
    falls = np.random.default_rng(1).random((size, 24)) < hazard[:-1]
    days = quarters[1:].end_time.strftime("%Y-%m-%d")
    defaults = dict(zip(days, np.bincount(falls.argmax(axis=1)[falls.any(axis=1)]), strict=True))
    labels = pandas.DataFrame({"quarter": quarters.astype(str), "recession": bad.astype(int)})
    result = cycle_curves(cohort("x", "2001-03-31", defaults, size), labels, quarters=4)
    survivors = (~falls.any(axis=1)).sum()
    for label, chosen in (("recession", bad), ("expansion", ~bad)):
        for horizon in (1, 4):
            starts = np.flatnonzero(chosen[: 25 - horizon])
            true = np.mean([1 - np.prod(1 - hazard[at : at + horizon]) for at in starts])
            error = np.sqrt(true / (survivors * len(starts) / horizon))  # cohorts overlap
            fitted = result.pd_curves(label)["B"][3 * horizon - 1]
            assert fitted == pytest.approx(true, abs=3 * error)


@pytest.mark.parametrize(
    "labels, options, code",
    [
        (LABELS.assign(quarter=["1990Q1", "1990Q2"]), {}, "no_cohorts"),
        (LABELS.assign(quarter=["2001-03", "2001-04"]), {}, "not_quarters"),
        (LABELS.drop(columns="phase"), {"by_phase": True}, "no_phases"),
        (LABELS, {"phase_weights": {"mid": 1}}, "unknown_phase"),
        (LABELS, {"quarters": 2.5}, "bad_setting"),
        (LABELS, {"end": "soon"}, "bad_setting"),
        (LABELS, {"withdrawn": "stay"}, "bad_setting"),
    ],
)
def test_bad_input(labels, options, code):
    with pytest.raises(InputError) as error:
        cycle_curves(HISTORY, labels, **options)
    assert error.value.issues[0].code == code
