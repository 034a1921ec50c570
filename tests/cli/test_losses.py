import errno
import os

import pandas
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tailbook
from tailbook.cli import losses


def test_file_holds_every_scenario_exactly(cli, book, tmp_path, monkeypatch):
    monkeypatch.setattr(losses, "_CELLS_AT_ONCE", 1_234)
    (book / "yield_curve.csv").write_text("years,rate\n1,0.04\n")  # losses with many digits
    assert cli("run", book, "--losses", tmp_path / "out.csv").code == 0
    table = pandas.read_csv(tmp_path / "out.csv")
    assert list(table) == ["loss", "weight", "sector=Energy", "sector=Retail"]
    result = tailbook.simulate(tailbook.load(book))
    assert_array_equal(table["loss"], result.losses)
    assert_allclose(table["weight"], result.weights, rtol=1e-11)
    assert_allclose(table["weight"].sum(), 1)
    assert_allclose(table["weight"] @ table["loss"], result.expected_loss.value)
    assert_allclose(table["sector=Energy"] + table["sector=Retail"], table["loss"], rtol=1e-6)


def test_headers_are_quoted_and_no_formula(cli, book, tmp_path):
    (book / "portfolio.csv").write_text('=desk,pd,ead,lgd\n"a, b",0.1,100,0.5\n')
    assert cli("run", book, "--by", "=desk", "--losses", tmp_path / "out.csv").code == 0
    _, _, segment = pandas.read_csv(tmp_path / "out.csv")
    assert segment == "'=desk=a, b"


@pytest.mark.parametrize(
    ("project", "destination", "message"),
    [
        ("book", "missing/out.csv", "folder does not exist"),
        ("book", "folder.csv", "not an ordinary file"),
        ("book", "out.xlsx", "ends in .csv"),
        ("book", "x" * 300 + ".csv", "cannot be written"),
        ("book", "book/portfolio.csv", "input tables"),
        ("book", "book/cashflows.csv", "input tables"),
        ("book/portfolio.csv", "book/../book/portfolio.csv", "input tables"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_path_is_refused_before_the_run(cli, book, tmp_path, project, destination, message):
    (tmp_path / "folder.csv").mkdir()
    before = (book / "portfolio.csv").read_text()
    code, _, err = cli("run", tmp_path / project, "--losses", tmp_path / destination)
    assert code == 2
    assert message in err
    assert "Simulating" not in err
    assert (book / "portfolio.csv").read_text() == before


@pytest.mark.parametrize(
    ("fault", "code"),
    [(OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)), 2), (KeyboardInterrupt(), 130)],
)
def test_a_failed_write_keeps_the_old_file(cli, book, tmp_path, monkeypatch, fault, code):
    def fail(*arguments):
        raise fault

    monkeypatch.setattr("pyarrow.csv.write_csv", fail)
    (tmp_path / "out.csv").write_text("yesterday")
    assert cli("run", book, "--losses", tmp_path / "out.csv").code == code
    assert (tmp_path / "out.csv").read_text() == "yesterday"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["book", "out.csv"]
