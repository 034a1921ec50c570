"""`tailbook run`."""

import json
import time
from pathlib import Path
from typing import Annotated, Any

import typer

import tailbook
from tailbook.cli.flags import settings_given, with_setting_flags
from tailbook.cli.terminal import console, progress_on_stderr


@with_setting_flags
def run(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="PROJECT",
            help="A folder, a zip, a workbook, a CCruncher file, or one or more tables.",
        ),
    ],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print every figure as one JSON document.")
    ] = False,
    losses: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Also write each scenario's loss and weight here."),
    ] = None,
    **flags: Any,
) -> None:
    """Simulate a project and print its risk figures.

    A flag wins over the same setting in the project's settings.toml.
    """
    settings = settings_given(flags)
    with progress_on_stderr() as progress:
        from tailbook.cli.losses import write_losses
        from tailbook.cli.output import check_destination
        from tailbook.cli.summary import summary

        load, simulate = tailbook.load, tailbook.simulate  # imported here, off the clock
        began = time.perf_counter()
        progress("Reading the project", 0)
        project = load(*paths, **settings)
        read = time.perf_counter() - began
        if losses is not None:
            check_destination(losses, paths, project, "--losses")
        result = simulate(project, progress=progress)
        if losses is not None:
            write_losses(losses, result, progress)
        if as_json:
            document = result.to_dict()
            document["seconds"].update(read=read, total=time.perf_counter() - began)
        else:
            report = summary(result, title=paths[0].resolve().name, progress=progress)
    if as_json:
        print(json.dumps(document, indent=2, allow_nan=False), flush=True)
    else:
        console().print(report)
