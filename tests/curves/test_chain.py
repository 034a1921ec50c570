import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import tailbook
from tailbook.curves import chain
from tailbook.curves.chain import chain_curves, fit_chain
from tailbook.curves.generators import exponential, generator_of
from tests.curves.published_values import ALPHA, BETA
from tests.curves.strategies import matrices

YEARS = np.arange(1.0, 16)
SMALL = np.array([[-0.12, 0.1, 0.02], [0.05, -0.2, 0.15], [0, 0, 0]])
DEFECTIVE = np.array([[-0.1, 0.1, 0], [0, -0.1, 0.1], [0, 0, 0]])  # it has no eigenbasis


@pytest.fixture(scope="module")
def rates():
    result = tailbook.term_structure("sp-1981-2005", generator="diagonal")
    return np.array(result.to_dict()["generator"])


def test_one_rating_has_a_closed_form():
    found = chain_curves(np.array([[-0.02, 0.02], [0, 0]]), [0.5], [0.6], np.array([0, 1, 3]))
    assert found[:, 0] == pytest.approx([0, 1 - np.exp(-0.02), 0.0734969], abs=5e-8)


def test_bluhm_and_overbecks_bbb_curve(rates):
    years = np.array([0.25, 5, 15])
    found = 100 * chain_curves(rates, ALPHA, BETA, years)[:, 3]
    assert found == pytest.approx([0.041139, 3.177501, 9.902883], abs=5e-7)
    homogeneous = 100 * chain_curves(rates, 0 * ALPHA, 0 * BETA, years)[:, 3]
    assert homogeneous == pytest.approx([0.058342, 2.832049, 14.963012], abs=5e-7)


def test_curves_that_the_chain_made_are_recovered_despite_gaps(rates):
    truth = chain_curves(rates, ALPHA, BETA, YEARS)
    observed = np.where(np.random.default_rng(1).random(truth.shape) < 0.2, np.nan, truth)
    fit = fit_chain(rates, YEARS, observed)
    assert fit.error < 1e-3 < 0.3 < fit.homogeneous_error
    assert chain_curves(rates, fit.alpha, fit.beta, YEARS) == pytest.approx(truth, abs=3e-4)


@pytest.mark.parametrize("generator", [SMALL, DEFECTIVE])
def test_known_parameters_are_recovered(generator):
    alpha, beta = np.array([0.3, 1.5]), np.array([0.7, 0.25])
    times = YEARS[:, None] ** beta * np.expm1(-alpha * YEARS[:, None]) / np.expm1(-alpha)
    observed = np.array([expm(np.diag([*time, 0]) @ generator)[:2, 2] for time in times])
    fit = fit_chain(generator, YEARS, observed)
    assert [*fit.alpha, *fit.beta] == pytest.approx([*alpha, *beta], abs=1e-5)
    assert not fit.on_bound.any()


@pytest.mark.parametrize("generator", [SMALL, DEFECTIVE])
def test_the_slopes_agree_with_differences(generator):
    times = np.array([[3.0, 3.0], [1.0, 40.0]])
    for time, slopes in zip(times, chain._slopes(generator, times), strict=True):
        for j, step in enumerate(1e-5 * np.eye(2)):
            up, down = (expm(np.diag([*time * np.exp(s), 0]) @ generator) for s in (step, -step))
            assert slopes[:, j] == pytest.approx((up - down)[:2, 2] / 2e-5, abs=1e-6)


def test_flat_rates_end_on_a_bound_and_an_unobserved_rating_shares_a_clock():
    observed = np.column_stack([np.full(15, np.nan), np.full(15, exponential(SMALL)[1, 2])])
    fit = fit_chain(SMALL, YEARS, observed)
    assert fit.on_bound.all()
    assert (fit.alpha[0], fit.beta[0]) == (fit.alpha[1], fit.beta[1])


@settings(max_examples=60, derandomize=True, deadline=None)
@given(matrices(), st.lists(st.floats(0, 6), min_size=10, max_size=10))
def test_every_curve_rises_and_keeps_the_generators_first_pd(matrix, parameters):
    generator, periods = generator_of(matrix)[0], np.array([0, 0.1, 0.5, 1, 2, 5, 15, 100, 1200])
    alpha, beta = np.reshape(parameters, (2, 5))[:, : len(matrix) - 1]
    found = chain_curves(generator, alpha, beta, periods)
    # Before chain_curves levels rounding errors, or this could not fail.
    assert np.diff(chain._pds(generator, chain.clocks(alpha, beta, periods)), axis=0).min() > -1e-12
    assert not found[0].any()
    assert found.max() <= 1
    assert found[3] == pytest.approx(expm(generator)[:-1, -1], abs=1e-10)


@settings(max_examples=8, derandomize=True, deadline=None)
@given(matrices())
def test_absurd_rates_over_a_century_of_months_still_give_a_fit(matrix):
    observed = np.random.default_rng(1).random((3, len(matrix) - 1))
    with np.errstate(over="raise", invalid="raise"):
        fit = fit_chain(generator_of(matrix)[0], np.array([0.1, 60, 1200]), observed)
    assert fit.error <= fit.homogeneous_error + 1e-3
