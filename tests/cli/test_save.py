"""`tailbook save`."""

import json

import tailbook
from tests.files.workbooks import zipped


def test_the_saved_file_runs_as_its_project_did(cli, book, tmp_path):
    (book / "scenarios.csv").write_text("scenario,change,value\nBad,scale_pd,2\n")
    file = tmp_path / "work.zip"
    assert cli("save", book, file, "--seed", 9).code == 0
    saved, direct = cli("run", file, "--json"), cli("run", book, "--seed", 9, "--json")
    saved, direct = json.loads(saved.out), json.loads(direct.out)
    assert {key for key in direct if saved[key] != direct[key]} <= {"seconds"}
    assert [each.name for each in tailbook.load(file).scenarios] == ["Bad"]
    assert "cannot be reproduced" in cli("save", file, file, "--precision", 0.1).out


def test_an_input_is_never_overwritten(cli, book):
    (book / "more.zip").write_bytes(zipped({"notes.txt": b"mine"}))
    for last in (book / "more.zip", book / "settings.toml"):
        before = last.read_bytes()
        assert cli("save", book / "portfolio.csv", last).code == 2
        assert last.read_bytes() == before
