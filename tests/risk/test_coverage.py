"""Error bars mean what they say."""

import numpy as np
import pytest

import tailbook
from tests import books, naive


@pytest.mark.parametrize("antithetic", [True, False])
def test_95_percent_intervals_cover_the_truth_over_200_seeds(antithetic):
    rng = np.random.default_rng(8)
    losses = rng.lognormal(6, 0.7, 40).round()
    pds = rng.choice([0.005, 0.02, 0.05], 40)
    law = naive.one_factor_law(losses, pds, 0.2)
    mean, std_dev, var, es = naive.measures(np.arange(len(law)), law, 0.999)
    truth = np.array([mean, std_dev, var, es, var - mean])

    book = books.project({"pd": pds, "ead": losses, "lgd": 1.0})
    chosen = {"scenarios": 100_000, "confidence": 0.999, "antithetic": antithetic, "steps": 1}
    runs = [
        tailbook.simulate(book, seed=seed, step_months=12, method="plain", **chosen).summary()
        for seed in range(200)
    ]
    value, stderr, low, high = (
        np.array([run[column] for run in runs]) for column in ("value", "stderr", "low", "high")
    )
    covered = ((low <= truth) & (truth <= high)).mean(axis=0)
    assert ((covered >= 0.90) & (covered <= 0.99)).all(), covered
    # The spread of 200 values is itself uncertain by 5%.
    assert np.sqrt((stderr**2).mean(axis=0)) / value.std(axis=0) == pytest.approx(1, abs=0.2)
