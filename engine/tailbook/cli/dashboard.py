"""`tailbook dashboard`."""

import errno
import os
import re
import socket
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from tailbook.model.errors import InputError, Issue

_LOOPBACK = "127.0.0.1"
_EVERY_NETWORK = ("0.0.0.0", "::", "")
_PACKAGE = Path(__file__).resolve().parents[1]

Port = Annotated[
    int | None,
    typer.Option(
        min=1,
        max=65_535,
        metavar="N",
        help="The dashboard's port. The first free one from 8501 if not given.",
    ),
]
Host = Annotated[
    str,
    typer.Option(
        metavar="ADDRESS",
        help="The address to listen on, such as 0.0.0.0 for every network. Set up a sign-in first.",
    ),
]
Names = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="A name that browsers use for this server, such as risk.example.com. Repeat for more.",
    ),
]


def dashboard(port: Port = None, host: Host = _LOOPBACK, allow_host: Names = None) -> None:
    """Open the dashboard in a browser. Only this machine can reach it, unless --host is given."""
    in_wheel = _PACKAGE / "_dashboard" / "app.py"
    script = in_wheel if in_wheel.is_file() else _PACKAGE.parents[1] / "app.py"
    # A flag, because STREAMLIT_SERVER_ADDRESS would outrank our config.toml.
    arguments = ["run", str(script), "--server.address", host]
    if host != _LOOPBACK or allow_host:
        names = _names(host, allow_host or [])
        arguments += ["--server.headless", "true"]
        for name in dict.fromkeys([*names, _LOOPBACK, "localhost"]):
            arguments += ["--server.allowedHosts", name]
        if shown := [name for name in names if "*" not in name]:
            arguments += ["--browser.serverAddress", shown[0]]
    _check_free(host, port or 0)
    if port is not None:
        arguments += ["--server.port", str(port)]
    # Streamlit is started as a program; the engine uses none of its API.
    program = import_module("streamlit.web.cli").main
    # Calling it directly would report Ctrl-C as a failure.
    with program.make_context("streamlit", arguments) as context:
        program.invoke(context)


def _names(host: str, given: list[str]) -> list[str]:
    """Streamlit serves no other name, which stops a web page from posing as this server."""
    if not all(re.fullmatch(r"(\*\.)?[\w.-]+|[\da-fA-F]*(:[\da-fA-F]*){2,}", n) for n in given):
        raise typer.BadParameter(
            "give a name alone, such as risk.example.com, with no https:// and no port",
            param_hint="--allow-host",
        )
    if host not in _EVERY_NETWORK:
        return [*given, host]
    if not given:
        raise typer.BadParameter(
            "also give the name that browsers will use, as in --allow-host risk.example.com",
            param_hint="--host",
        )
    return given


def _check_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except (OSError, TypeError) as error:
        if not isinstance(error, OSError) or error.errno not in (errno.EADDRINUSE, errno.EACCES):
            message = f"{host} is not an address of this machine"
            raise typer.BadParameter(message, param_hint="--host") from None
        raise InputError(
            Issue(
                code="port_unavailable",
                message=f"Port {port} cannot be used: {os.strerror(error.errno or 0)}.",
                remedy="Choose another, or leave --port out to take a free one.",
            )
        ) from None
