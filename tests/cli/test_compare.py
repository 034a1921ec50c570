import pytest

import tailbook


def test_the_document_is_that_of_the_api(cli, book):
    document = cli("compare", book, "--model", "t4", "--seed", 9, "--json").document
    expected = tailbook.compare_models(tailbook.load(book, seed=9), ["t4"]).to_dict()
    assert [m["levels"] for m in document["models"]] == [m["levels"] for m in expected["models"]]


def test_the_table_tells_what_was_left_out(cli, book):
    out = cli("compare", book, "--copula", "t", "--model", "barrier", "--model", "gaussian").out
    assert "VaR 99.9%" in out
    assert "gaussian: copula = gaussian" in out
    assert "barrier: The t copula does not work" in out
    assert cli("compare", book, "--model", "nothing").code == 2


def test_the_calculator(cli):
    document = cli("correlation", "--pd", 0.04, "--default", 0.2, "--json").document
    assert (document["asset"], document["joint_default"]) == pytest.approx((0.515118, 0.00928))
    assert "0.03572" in cli("correlation", "--pd", 0.02, "--asset", 0.2).out
    assert "exactly one" in cli("correlation", "--pd", 0.02).err
