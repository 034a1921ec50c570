import pandas
import pytest

from tailbook.curves.published import MATRICES, OBSERVED


@pytest.fixture
def matrix(tmp_path):
    path = tmp_path / "matrix.csv"
    path.write_text(",A,B,D,NR\nA,80,10,2,8\nB,5,75,10,10\n")
    return path


def test_the_json_document(cli, matrix):
    document = cli("curves", matrix, "--years", 2, "--withdrawn", "stay", "--json").document
    assert (document["format"], document["ratings"], document["years"]) == (1, ["A", "B"], [1, 2])
    assert document["cumulative_pd"]["A"] == pytest.approx([0.02, 0.02 + 0.88 * 0.02 + 0.1 * 0.1])
    assert document["matrix"][1] == pytest.approx([0.05, 0.85, 0.1])
    assert document["generator"][2] == [0, 0, 0]
    assert "fit" not in document
    assert any("withdrawn = stay" in note for note in document["notes"])


def test_a_fit_is_printed_and_written(cli, tmp_path):
    arguments = ["curves", "sp-1981-2016", "--observed", "sp-1981-2016", "--withdrawn", "liberal"]
    document = cli(*arguments, "--json", "--output", tmp_path / "pd_curves.csv").document
    assert set(document["fit"]) == {"alpha", "beta", "error", "homogeneous_error"}
    assert list(document["fit"]["alpha"]) == document["ratings"]
    written = pandas.read_csv(tmp_path / "pd_curves.csv", index_col="years")
    assert list(written.loc[document["years"], "B"]) == pytest.approx(
        document["cumulative_pd"]["B"]
    )
    out = cli(*arguments).out
    assert "Error 0.0346" in out
    assert f"{100 * document['cumulative_pd']['B'][-1]:.3f}" in out


def test_the_reading_flags(cli, tmp_path):
    (path := tmp_path / "bare.csv").write_text("0.9,0.1,0\n0,0.9,0.1\n0,0,1\n")
    flags = ["--states", "[red]", "--states", "=1+1", "--states", "D", "--transition-months", 6]
    document = cli("curves", path, *flags, "--json").document
    assert document["cumulative_pd"]["=1+1"][0] == pytest.approx(0.19)
    assert "\n[red] " in cli("curves", path, *flags, "--pd-floor", 0.001).out


def test_the_help_names_every_built_in_table(cli):
    unwrapped = "".join(cli("curves", "--help").out.split())
    assert all(key in unwrapped for key in [*MATRICES, *OBSERVED])


@pytest.mark.parametrize("name", ["matrix.csv", "curves.xlsx", "absent/curves.csv"])
def test_a_bad_destination_loses_nothing(cli, matrix, name):
    before = matrix.read_text()
    code, out, err = cli("curves", matrix, "--output", matrix.parent / name)
    assert (code, out) == (2, "")
    assert "cannot be written" in err
    assert list(matrix.parent.iterdir()) == [matrix]
    assert matrix.read_text() == before


def test_a_bad_row_is_named(cli, matrix):
    matrix.write_text(",A,B,D\nA,90,8,12\nB,5,85,10\n")
    code, out, err = cli("curves", matrix, "--json")
    assert (code, out) == (2, "")
    assert "matrix.csv, row 2" in err
    assert "110%" in err
