"""What Streamlit is asked to do. `.ci/check_install.py` starts the real one."""

import socket
from pathlib import Path

import pytest

LAUNCH = ["run", str(Path(__file__).resolve().parents[2] / "app.py")]
ON_LOOPBACK = ["--server.address", "127.0.0.1"]


@pytest.fixture
def launches(monkeypatch):
    calls = []
    monkeypatch.setattr(
        "streamlit.web.cli.main.parse_args", lambda _, arguments: calls.append(arguments)
    )
    monkeypatch.setattr("streamlit.web.cli.main.invoke", lambda _: None)
    return calls


@pytest.mark.parametrize("command", [[], ["dashboard"]])
def test_starts_on_loopback(cli, launches, command):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    assert cli(*command).code == 0
    assert cli(*command, "--port", port).code == 0
    assert launches == [LAUNCH + ON_LOOPBACK, [*LAUNCH, *ON_LOOPBACK, "--server.port", port]]


def test_ctrl_c_is_no_failure(cli, launches, monkeypatch):
    def interrupt(context):
        raise KeyboardInterrupt

    monkeypatch.setattr("streamlit.web.cli.main.invoke", interrupt)
    assert cli() == (130, "", "")


def test_a_busy_port_is_named(cli, launches):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        code, _, err = cli("--port", port)
    assert (code, launches) == (2, [])
    assert f"Port {port} cannot be used" in err


@pytest.mark.parametrize("arguments", ["--port 70000", "--port x", "--port 9000 dashboard"])
def test_a_bad_port_is_refused(cli, launches, arguments):
    code, _, err = cli(*arguments.split())
    assert (code, launches) == (2, [])
    assert "--port" in err
