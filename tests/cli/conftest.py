import json
import sys
from typing import NamedTuple

import pytest

from tailbook.cli import main

# The same entry point as the installed command, in a process of its own.
COMMAND = [sys.executable, "-c", "from tailbook.cli import main; main()"]


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def document(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    for forces_colour in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(forces_colour, raising=False)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def book(tmp_path):
    """Exposure 6,000; exact expected loss 50 + 200 + 450 = 700."""
    folder = tmp_path / "book"
    folder.mkdir()
    (folder / "portfolio.csv").write_text(
        "borrower,sector,region,pd,ead,lgd\n"
        "A,Energy,North,0.1,1000,0.5\n"
        "B,Energy,South,0.2,2000,0.5\n"
        "C,Retail,South,0.3,3000,0.5\n"
    )
    (folder / "settings.toml").write_text(
        'start = 2026-12-31\nscenarios = 2000\nseed = 5\ncurrency = "EUR"\n'
    )
    return folder
