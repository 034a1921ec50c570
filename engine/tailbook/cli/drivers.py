"""`tailbook drivers`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import tailbook
from tailbook.cli.flags import settings_given, with_setting_flags
from tailbook.cli.terminal import console, progress_on_stderr


@with_setting_flags
def drivers(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PROJECT", help="Whatever tailbook run takes."),
    ],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print every figure as one JSON document.")
    ] = False,
    **flags: Any,
) -> None:
    """Show who drives the risk, RAROC, and a typical tail year.

    Figures are at the highest confidence level, for each column of --by.
    """
    settings = settings_given(flags)
    with progress_on_stderr() as progress:
        from tailbook.cli.drivers_output import Drivers

        progress("Reading the project", 0)
        result = tailbook.simulate(tailbook.load(*paths, **settings), progress=progress)
        found = Drivers(result, progress)
    if as_json:
        print(json.dumps(found.document(), indent=2, allow_nan=False), flush=True)
    else:
        console().print(found.report())
