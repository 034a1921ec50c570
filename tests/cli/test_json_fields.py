"""The JSON fields that scripts read. Later releases may add to them, and must keep these."""

import pytest

ESTIMATE = dict.fromkeys(("value", "stderr", "low", "high"), float)
MOMENTS = {"exposure": float, "expected_loss": ESTIMATE, "std_dev": ESTIMATE}
LEVEL = {"confidence": float, "var": ESTIMATE, "es": ESTIMATE, "economic_capital": ESTIMATE}
SHARES = {"var_contribution": ESTIMATE, "es_contribution": ESTIMATE}
RUN = {
    **MOMENTS,
    **dict.fromkeys(("format", "borrowers", "assets", "scenarios"), int),
    "settings": {"start": str, "seed": int, "confidence": [float]},
    "seconds": dict.fromkeys(("read", "simulate", "total"), float),
    "exact_expected_loss": float,
    "levels": [LEVEL],
    "nodes": [{"date": str, "expected_loss": ESTIMATE}],
    "aggregators": {"sector": [{"name": str, **MOMENTS, "levels": [LEVEL | SHARES]}]},
    "notes": [str],
}
CURVES = {
    "format": int,
    "ratings": [str],
    "years": [int],
    "cumulative_pd": {"A": [float], "B": [float]},
    "matrix": [[float]],
    "generator": [[float]],
    "notes": [str],
}
FIT = {"alpha": {"A": float}, "beta": {"A": float}, "error": float, "homogeneous_error": float}
TABLES = {
    "portfolio": "rating,sector,ead,lgd A,X,100,0.5 B,X,200,0.5 B,Y,350,0.5",
    "transitions": "rating,A,B,D A,90,9,1 B,10,80,10 D,0,0,100",
    "pd_curves": "years,A,B 1,0.01,0.1 2,0.03,0.18 3,0.05,0.24",
}


@pytest.fixture
def printed(tmp_path, monkeypatch, cli):
    for name, rows in TABLES.items():
        (tmp_path / f"{name}.csv").write_text(rows.replace(" ", "\n"))
    monkeypatch.chdir(tmp_path)

    def document(command):
        found = cli(*command.split(), "--json").document
        assert found["format"] == 1
        return found

    return document


def assert_shape(found, shape, path=""):
    if isinstance(shape, dict):
        assert shape.keys() <= found.keys(), path
        for key, inner in shape.items():
            assert_shape(found[key], inner, f"{path}.{key}")
    elif isinstance(shape, list):
        assert isinstance(found, list), path
        assert found, path
        for each in found:
            assert_shape(each, shape[0], f"{path}[]")
    else:
        assert isinstance(found, shape), path


def test_run(printed):
    assert_shape(printed("run . --scenarios 4000"), RUN)


def test_curves(printed):
    plain = printed("curves transitions.csv --years 3")
    assert_shape(plain, CURVES)
    assert "fit" not in plain
    fitted = printed("curves transitions.csv --years 3 --observed pd_curves.csv")
    assert_shape(fitted, CURVES | {"fit": FIT})
