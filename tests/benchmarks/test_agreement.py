import numpy as np
import pytest

from benchmarks import agreement, dense
from benchmarks.book import synthetic_book


@pytest.mark.parametrize("borrower_pds", [False, True])
def test_dense_baseline_gives_the_exact_expected_loss(borrower_pds):
    book = synthetic_book(200, borrower_pds=borrower_pds)
    value, stderr = agreement.expected_loss(dense.runner(book, 50_000, 2)(1).losses)
    assert stderr < 0.01 * value
    assert value == pytest.approx(book.expected_loss(), abs=4 * stderr)


def test_error_of_var_matches_the_exponential_distributions():
    losses = np.random.default_rng(1).exponential(size=1_000_000)
    value, stderr = agreement.value_at_risk(losses, 0.99)
    assert stderr == pytest.approx(np.sqrt(0.99 / 0.01 / len(losses)), rel=0.2)
    assert value == pytest.approx(np.log(100), abs=4 * stderr)


@pytest.mark.parametrize(
    ("distort", "figure"),
    [
        (lambda losses: 1.03 * losses, "Expected loss"),
        (lambda losses: 1 + 0.9 * (losses - 1), "VaR"),  # the same mean, a thinner tail
        (lambda losses: np.nan * losses, "Expected loss"),
    ],
)
def test_another_distribution_voids_the_timings(distort, figure):
    theirs, ours = np.random.default_rng(2).exponential(size=(2, 100_000))
    agreement.check_agreement("peer", theirs, ours, 1)
    with pytest.raises(agreement.BenchmarkError, match=figure):
        agreement.check_agreement("peer", distort(theirs), ours, 1)
