"""Overview under importance sampling, against quadrature. Unweighted, each check is far out."""

import base64
import json
import re

import numpy as np
import pytest
from scipy import stats

LOANS, PD, CORRELATION, SCENARIOS = 400, 0.01, 0.2, 40_000
BOOK = "pd,ead,lgd\n" + f"{PD},1,1\n" * LOANS


def chance_above(losses):
    factor = np.linspace(-9, 9, 1801)[:, None]
    pds = stats.norm.cdf(
        (stats.norm.ppf(PD) - np.sqrt(CORRELATION) * factor) / np.sqrt(1 - CORRELATION)
    )
    return 0.01 * (stats.binom.sf(np.floor(losses), LOANS, pds) * stats.norm.pdf(factor)).sum(0)


def numbers(values):
    if isinstance(values, dict):
        return np.frombuffer(base64.b64decode(values["bdata"]), values["dtype"])
    return np.array(values)


def charts(dashboard):
    return [json.loads(chart.proto.spec) for chart in dashboard.app.get("plotly_chart")]


def line(chart, name):
    trace = next(trace for trace in chart["data"] if trace.get("name") == name)
    return numbers(trace["x"]), numbers(trace["y"])


def test_every_chart_shows_the_true_distribution(small):
    small.upload("portfolio", BOOK).set(scenarios=SCENARIOS).open("overview")
    assert small.result.losses.mean() > 1.5 * LOANS * PD  # as a chart without weights would have it
    histogram, tail, over_time, convergence = charts(small)

    middle, width, mass = (numbers(histogram["data"][0][key]) for key in ("x", "width", "y"))
    low, high = middle - width / 0.88 / 2, middle + width / 0.88 / 2
    true = chance_above(low) - chance_above(high)
    assert np.all(np.abs(mass - true)[:-1] < 4.5 * np.sqrt(4 * true / SCENARIOS)[:-1])
    axis = histogram["layout"]["xaxis"]
    once_in = re.search(r"right edge: about 1 in ([\d,]+)", axis["title"]["text"])[1].replace(
        ",", ""
    )
    assert 1 / int(once_in) == pytest.approx(chance_above(axis["range"][1])[0], rel=0.15)

    losses, chances = line(tail, "Simulated")
    assert np.all(chance_above(1.05 * losses + 1) < chances)
    assert np.all(chance_above(0.95 * losses - 1) > chances)

    mean = small.result.expected_loss
    assert line(over_time, "Simulated EL")[1] == pytest.approx(
        line(over_time, "Exact EL")[1], abs=4.5 * mean.stderr
    )
    counts, means = line(convergence, "EL")
    assert np.all(np.abs(means - LOANS * PD) < 4.5 * mean.stderr * np.sqrt(SCENARIOS / counts))
    assert chance_above(line(convergence, "VaR 99.9%")[1]) == pytest.approx(0.001, rel=0.3)

    plain_chances = line(charts(small.set(method="plain"))[1], "Simulated")[1]
    assert plain_chances.min() >= 10 / SCENARIOS > 30 * chances.min()
