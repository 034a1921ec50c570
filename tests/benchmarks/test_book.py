import numpy as np
import pytest

import tailbook
from benchmarks.book import synthetic_book


def test_book_has_the_stated_shares_and_exposures():
    book = synthetic_book(10_000)
    assert np.bincount(book.rating).tolist() == [300, 700, 2000, 3500, 2200, 1100, 200]
    assert np.bincount(book.sector).tolist() == [1000] * 10
    assert np.log(book.ead).mean() == pytest.approx(12, abs=4 / 100)
    assert np.log(book.ead).std() == pytest.approx(1, abs=4 / 141)


def test_borrower_pds_scatter_round_the_ratings_of_the_same_borrowers():
    rated, own = synthetic_book(10_000), synthetic_book(10_000, borrower_pds=True)
    assert np.array_equal(rated.ead, own.ead)
    single_b = own.rating == 5  # a one-year PD of 5.2% in CreditMetrics
    scatter = np.log(own.pd[single_b] / 0.052)
    stderr = 0.5 / np.sqrt(single_b.sum())
    assert scatter.mean() == pytest.approx(0, abs=4 * stderr)
    assert scatter.std() == pytest.approx(0.5, abs=4 * stderr)


@pytest.mark.parametrize("borrower_pds", [False, True])
def test_arrays_for_the_peers_describe_the_book_that_tailbook_runs(borrower_pds):
    book = synthetic_book(200, borrower_pds=borrower_pds)
    nodes = tailbook.simulate(book.project(), scenarios=200).nodes()
    by_step = 0.45 * np.diff(book.cumulative_pds(), prepend=0) * book.step_exposures()
    assert nodes["exact_expected_loss"].to_numpy() == pytest.approx(by_step.sum(axis=0).cumsum())
    assert nodes["exact_expected_loss"].iloc[-1] == pytest.approx(book.expected_loss())
