import pandas
import pytest


def test_text_json_and_file_tell_the_same(cli, book, tmp_path):
    document = cli("capital", book, "--json", "--output", tmp_path / "irb.csv").document
    assets = pandas.read_csv(tmp_path / "irb.csv")
    assert assets["borrower"].tolist() == ["A", "B", "C"]
    assert assets["capital"].sum() == pytest.approx(document["irb"]["value"])
    names = document["bridge"][-2]
    text = cli("capital", book, "--currency", "[red]").out
    line = next(line for line in text.splitlines() if line.startswith("Name concentration"))
    assert f"{names['value'] / 6000:+.2%}" in line
    assert "[red]" in text


def test_the_bridge_is_at_basels_level_whatever_the_projects(cli, book):
    document = cli("capital", book, "--json", "--confidence", "0.9").document
    assert document["var"]["value"] == 3000  # all three default far more often than 1 in 1,000


def test_an_input_is_never_overwritten(cli, book):
    outcome = cli("capital", book, "--output", book / "portfolio.csv")
    assert outcome.code == 2
    assert "input tables" in outcome.err
