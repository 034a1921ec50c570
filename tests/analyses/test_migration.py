"""The CreditMetrics Technical Document's examples (1997), and the rating mix by enumeration."""

import json

import numpy as np
import pandas
import pytest
from scipy.special import ndtri

import tailbook
from tests import books, rated
from tests.rated import MATRIX, RATINGS
from tests.simulation.models import both_normal

# The document's one-year forward zero rates, in percent, at 1 to 4 years.
FORWARD = {
    "AAA": [3.60, 4.17, 4.73, 5.12],
    "AA": [3.65, 4.22, 4.78, 5.17],
    "A": [3.72, 4.32, 4.93, 5.32],
    "BBB": [4.10, 4.67, 5.25, 5.63],
    "BB": [5.55, 6.02, 6.78, 7.27],
    "B": [6.05, 7.02, 8.03, 8.52],
    "CCC": [15.05, 15.02, 14.03, 13.52],
}
SPREADS = {"years": [1, 2, 3, 4], **{name: np.divide(row, 100) for name, row in FORWARD.items()}}
ENDS = [f"value_{name}" for name in (*RATINGS, "D")]
BBB = [109.37, 109.19, 108.66, 107.55, 102.02, 98.10, 83.64, 51.13]
A = [106.59, 106.49, 106.30, 105.64, 103.15, 101.39, 88.71, 51.13]
TWO = rated.bonds(["BBB", "A"], coupon=[0.06, 0.05], maturity=[5, 3], lgd=0.4887)


def analysed(rows, confidence=None, scenarios=400_000, **tables):
    result = tailbook.simulate(rated.project(rows, SPREADS, **tables), scenarios=scenarios)
    return result, tailbook.migration(result, confidence)


def joint_law():
    """Of the two bonds' final states."""
    edges = [ndtri(np.append(MATRIX[at, ::-1].cumsum()[::-1], 0).clip(0, 1)) for at in (3, 2)]
    below = [[both_normal(a, b, 0.3) for b in edges[1].clip(-9, 9)] for a in edges[0].clip(-9, 9)]
    return np.diff(np.diff(below, axis=0), axis=1)


def percentile(found, chance):
    return found.percentiles().set_index("probability")["value"][chance]


def test_one_bond():
    _, found = analysed(pandas.DataFrame(TWO).head(1))
    # The document's values come from rates with more digits than it prints.
    assert found.assets()[ENDS].to_numpy()[0] == pytest.approx(BBB, abs=0.025)
    assert found.to_dict()["exact_mean"]["value"] == pytest.approx(107.09, abs=0.025)
    books.assert_near(found.std_dev, 2.99)
    assert percentile(found, 0.01) == pytest.approx(98.10, abs=0.025)


def test_one_bond_with_a_random_recovery():
    _, found = analysed(pandas.DataFrame(TWO).head(1).assign(lgd_std=0.2545))
    books.assert_near(found.std_dev, 3.18)


def test_two_bonds():
    result, found = analysed(TWO)
    assert found.assets()[ENDS].to_numpy() == pytest.approx(np.array([BBB, A]), abs=0.025)
    assert result.weights[result.losses == 0].sum() == pytest.approx(0.7969, abs=0.003)
    assert percentile(found, 0.01) == pytest.approx(204.40, abs=0.025)
    assert found.to_dict()["exact_mean"]["value"] == pytest.approx(213.285, abs=0.025)
    books.assert_near(found.std_dev, 3.374)


def test_three_bonds():
    rows = rated.bonds(["BBB", "A", "CCC"], borrower=["F1", "F2", "F3"], ead=[4, 2, 1])
    rows |= {"coupon": [0.06, 0.05, 0.1], "maturity": [5, 3, 2], "lgd": [0.46875, 0.4887, 0.449]}
    table = {"borrower": rows["borrower"], "F1": [1, 0.3, 0.1], "F2": [0.3, 1, 0.2]}
    _, found = analysed(rows, correlations=table | {"F3": [0.1, 0.2, 1]})
    printed = [
        [4.375, 4.368, 4.346, 4.302, 4.081, 3.924, 3.346, 2.125],
        [2.132, 2.130, 2.126, 2.113, 2.063, 2.028, 1.774, 1.023],
        [1.162, 1.161, 1.161, 1.157, 1.142, 1.137, 1.056, 0.551],
    ]
    assert found.assets()[ENDS].to_numpy() == pytest.approx(np.array(printed), abs=0.0012)
    assert found.mean.value == pytest.approx(7.38, abs=0.005)
    assert found.std_dev.value == pytest.approx(0.247, abs=0.003)  # the printed 0.305 is a slip


def test_the_tails_mix_and_split_match_an_enumeration():
    _, found = analysed(TWO, 0.99)
    values, law = found.assets()[ENDS].to_numpy(), joint_law()
    assert law[3, 2] == pytest.approx(0.79691, abs=1e-5)
    order = np.argsort(np.add.outer(*values), axis=None)
    tail = np.zeros(64)
    tail[order] = np.diff(law.ravel()[order].cumsum().clip(max=0.01), prepend=0) / 0.01
    each = np.array([tail.reshape(8, 8).sum(axis=axis) for axis in (1, 0)])
    mix = found.mix().tail(8)
    assert mix["expected"].to_numpy() == pytest.approx(MATRIX[2:4].mean(axis=0))
    assert (np.abs(mix["tail"] - each.mean(axis=0)) <= 2 * (mix["tail_high"] - mix["tail"])).all()
    assert mix["tail_stderr"].max() < 0.01
    lost = each * (values[[0, 1], [3, 2]][:, None] - values)
    split = found.split()
    truth = [lost[:, -1].sum(), lost[:, :-1].sum(), lost.sum()]
    assert (np.abs(split["tail_mean"] - truth) <= 4 * split["tail_mean_stderr"]).all()


def test_the_tails_error_bars_match_the_scatter_between_seeds():
    rows = rated.bonds(RATINGS * 6, ead=np.arange(42.0) + 20, pd=[0.05] + [np.nan] * 41)
    project = rated.project(rows).with_settings(steps=4, step_months=6, scenarios=5000)
    mixes = [
        tailbook.migration(tailbook.simulate(project, seed=seed), 0.99).mix() for seed in range(30)
    ]
    for measure in ("expected", "tail"):
        assert mixes[0].groupby("date")[measure].sum().tolist() == pytest.approx([1, 1, 1])
    scatter = np.std([mix["tail"][9:] for mix in mixes], axis=0, ddof=1)
    ratios = scatter / np.mean([mix["tail_stderr"][9:] for mix in mixes], axis=0)
    assert ratios.mean() == pytest.approx(1, abs=0.15)
    assert np.abs(np.log(ratios)).max() < 0.5


def test_the_document_is_json_and_other_results_are_refused():
    result, found = analysed(TWO, scenarios=2000)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["mix"][0]["date"] == books.START
    for other in (result.channel("default"), tailbook.simulate(books.like_borrowers(3, 0.1, 0.2))):
        with pytest.raises(tailbook.InputError, match="migration mode"):
            tailbook.migration(other)
