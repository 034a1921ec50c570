"""`tailbook dashboard`."""

import os
import socket
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from tailbook.model.errors import InputError, Issue

_LOOPBACK = "127.0.0.1"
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


def dashboard(port: Port = None) -> None:
    """Open the dashboard in a browser. Only this machine can reach it."""
    in_wheel = _PACKAGE / "_dashboard" / "app.py"
    script = in_wheel if in_wheel.is_file() else _PACKAGE.parents[1] / "app.py"
    # A flag, because STREAMLIT_SERVER_ADDRESS would outrank our config.toml.
    arguments = ["run", str(script), "--server.address", _LOOPBACK]
    if port is not None:
        _check_free(port)
        arguments += ["--server.port", str(port)]
    # Streamlit is started as a program; the engine uses none of its API.
    program = import_module("streamlit.web.cli").main
    # Calling it directly would report Ctrl-C as a failure.
    with program.make_context("streamlit", arguments) as context:
        program.invoke(context)


def _check_free(port: int) -> None:
    try:
        socket.create_server((_LOOPBACK, port)).close()
    except OSError as error:
        raise InputError(
            Issue(
                code="port_unavailable",
                message=f"Port {port} cannot be used: {os.strerror(error.errno or 0)}.",
                remedy="Choose another, or leave --port out to take a free one.",
            )
        ) from None
