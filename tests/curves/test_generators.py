import numpy as np
import pytest
from hypothesis import given, settings
from scipy.linalg import expm, sqrtm
from scipy.optimize import nnls

import tailbook
from tailbook.curves.generators import (
    REPAIRS,
    exponential,
    generator_of,
    projected_root,
    real_logarithm,
)
from tests.curves.published_values import DIAGONAL_GENERATOR, LOGARITHM
from tests.curves.strategies import matrices


def cells(key, **options):
    return np.array(tailbook.term_structure(key, years=1, **options).to_dict()["matrix"])


@pytest.fixture(scope="module")
def sp():
    return cells("sp-1981-2005")


@pytest.fixture(scope="module")
def moodys():
    """Kreinin and Sidelnikova (2001) add each row's shortfall to its diagonal."""
    return cells("moodys-1980-1999", withdrawn="stay")


def test_the_published_logarithm(sp):
    assert real_logarithm(sp)[:-1] == pytest.approx(LOGARITHM / 100, abs=5e-7)


def test_bluhm_and_overbecks_generator_is_the_diagonal_repair(sp):
    misses = {
        n: np.abs(generator_of(sp, n)[0][:-1] - DIAGONAL_GENERATOR / 100).max() for n in REPAIRS
    }
    assert misses["diagonal"] <= 5e-5 < misses["weighted"] < misses["qog"]


@pytest.mark.parametrize(
    ("name", "rates", "distance", "error"),
    [
        ("diagonal", [-8.725646, 8.444042], 3.2756e-4, 1.4317e-4),
        ("weighted", [-8.720439, 8.439004], 2.7262e-4, 1.4312e-4),
        ("qog", [-8.717321, 8.441961], 2.4620e-4, 1.4141e-4),
    ],
)
def test_each_repair_and_its_distance(name, rates, distance, error):
    result = tailbook.term_structure("sp-1981-2005", generator=name)
    assert 100 * np.array(result.to_dict()["generator"][0][:2]) == pytest.approx(rates, abs=5e-7)
    row = result.generators().set_index("generator").loc[name]
    assert [row["distance"], row["largest_error"]] == pytest.approx([distance, error], abs=5e-9)


@pytest.mark.parametrize(
    ("name", "distances", "largest", "mean"),
    [
        ("qog", [6.769, 0.032, 1.021, 6.475], 4.599, 0.382),
        ("weighted", [7.355, 0.036, 1.122, 7.052], 4.544, 0.395),
        ("diagonal", [8.898, 0.042, 1.351, 8.651], 6.341, 0.404),
    ],
)
def test_kreinin_and_sidelnikovas_generators(moodys, name, distances, largest, mean):
    generator, _ = generator_of(moodys, name)
    found = 1e4 * np.linalg.norm(generator - real_logarithm(moodys), axis=1)[[0, 1, 2, 6]]
    assert found == pytest.approx(distances, abs=1e-3)
    errors = 1e4 * np.abs(exponential(generator) - moodys)
    assert [errors.max(), errors.mean()] == pytest.approx([largest, mean], abs=1e-3)


def test_kreinin_and_sidelnikovas_projected_root(moodys):
    raw = [0, -0.001, -0.013, 0.554, 1.542, 3.079, 80.887, 13.952]
    assert 100 * sqrtm(moodys)[6] == pytest.approx(raw, abs=5e-4)
    result = tailbook.term_structure("moodys-1980-1999", withdrawn="stay")
    root = result.transitions(6, root=True).iloc[:, 1:].to_numpy()
    assert 100 * root[6] == pytest.approx([0, 0, 0, 0.551, 1.539, 3.076, 80.884, 13.949], abs=5e-4)
    errors = 1e4 * np.abs(root @ root - moodys)
    assert [errors.max(), errors.mean()] == pytest.approx([2.320, 0.131], abs=1e-3)


def test_qog_agrees_with_non_negative_least_squares(sp):
    generator, identity = generator_of(sp)[0], np.eye(len(sp))
    for state, row in enumerate(real_logarithm(sp)):
        moves = np.delete(identity - identity[state], state, axis=0).T
        assert generator[state] == pytest.approx(moves @ nnls(moves, row)[0], abs=1e-12)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([[0.5, 0.4, 0.1], [0.5, 0.4, 0.1]], "is singular"),
        ([[0.9, 0.1, 0], [0, 0, 1]], "is singular"),
        ([[0.2, 0.7, 0.1], [0.7, 0.1, 0.2]], "has no real logarithm"),
    ],
)
def test_without_a_logarithm_the_fallback_is_told(rows, said):
    matrix = np.array([*rows, [0, 0, 1]])
    generator, (note,) = generator_of(matrix)
    assert generator == pytest.approx(matrix - np.eye(3))
    assert said in note


def test_a_slow_rating_stays_exact_beside_a_very_fast_one():
    generator = np.array([[-0.01, 0.01, 0], [0, -1e15, 1e15], [0, 0, 0]])
    assert exponential(generator)[0, -1] == pytest.approx(-np.expm1(-0.01), rel=1e-12)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(matrices())
def test_every_generator_is_valid_and_every_matrix_stochastic(matrix):
    results = [projected_root(matrix, 1 / 12)]
    for name in REPAIRS:
        generator, _ = generator_of(matrix, name)
        assert generator[~np.eye(len(matrix), dtype=bool)].min() >= 0
        assert np.abs(generator.sum(axis=1)).max() < 1e-10
        assert not generator[-1].any()
        stack = np.multiply.outer([0, 1 / 12, 1, 30], generator)
        assert exponential(stack) == pytest.approx(expm(stack), abs=1e-9)
        results += list(exponential(stack))
    for result in results:
        if result is not None:
            assert result.min() >= 0
            assert result.sum(axis=1) == pytest.approx(1, abs=1e-12)
