from xml.etree import ElementTree

import pytest

from benchmarks import ccruncher
from benchmarks.agreement import BenchmarkError
from benchmarks.book import synthetic_book


def test_xml_holds_the_books_expected_loss_and_correlations():
    book = synthetic_book(100)
    root = ElementTree.fromstring(ccruncher.as_xml(book))
    pds = {(row.get("rating"), row.get("t")): float(row.get("value")) for row in root.iter("dprob")}
    expected_loss = 0
    for obligor in root.iter("obligor"):
        before = 0
        for row in obligor.iter("values"):
            by_now = pds[obligor.get("rating"), row.get("t")]
            expected_loss += (by_now - before) * float(row.get("ead")) * float(row.get("lgd"))
            before = by_now
    assert expected_loss == pytest.approx(book.expected_loss())

    (loading,) = {float(factor.get("loading")) for factor in root.iter("factor")}
    between = [float(pair.get("value")) * loading**2 for pair in root.iter("correlation")]
    assert loading**2 == pytest.approx(0.2)
    assert between == pytest.approx([0.1] * 45)


def test_only_the_simulation_stage_is_timed():
    log = (
        "  elapsed time parsing data     00:00:09.000\n"
        "  simulations realized          4096\n"
        "  elapsed time                  00:01:02.500\n"
        "total elapsed time              00:01:12.000\n"
    )
    assert ccruncher.simulation_seconds(log) == 62.5
    with pytest.raises(BenchmarkError, match="no time"):
        ccruncher.simulation_seconds(log.splitlines()[0])


def test_borrower_pds_are_refused():
    with pytest.raises(ValueError, match="ratings"):
        ccruncher.as_xml(synthetic_book(10, borrower_pds=True))
