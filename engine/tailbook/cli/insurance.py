"""`tailbook insurance`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import tailbook
from tailbook.cli.flags import settings_given, with_setting_flags
from tailbook.cli.terminal import console, progress_on_stderr


@with_setting_flags
def insurance(
    paths: Annotated[list[Path], typer.Argument(metavar="PROJECT", help="As for the run command.")],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the figures as one JSON document.")
    ] = False,
    **flags: Any,
) -> None:
    """Losses before and after policy terms and reinsurance, term by term and by segment."""
    with progress_on_stderr() as progress:
        from tailbook.cli.insurance_output import report

        progress("Reading the project", 0)
        project = tailbook.load(*paths, **settings_given(flags))
        result = tailbook.simulate(project, progress=progress)
        found = tailbook.insurance(result, progress=progress)
        columns = found.columns if project.settings.by is None else result.settings.by or ()
        breakdowns = {column: found.by(column, progress=progress) for column in columns}
    if as_json:
        print(json.dumps(found.to_dict(columns), indent=2, allow_nan=False), flush=True)
    else:
        console().print(report(found, result, breakdowns, paths[0].resolve().name))
