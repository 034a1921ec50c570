"""`tailbook compare`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import tailbook
from tailbook.cli.flags import settings_given, with_setting_flags
from tailbook.cli.terminal import console, progress_on_stderr

_ABOUT_MODELS = (
    "A model to compare with the project's own: t8, t4, gaussian, random-correlations, "
    "three-level, beta-lgd, downturn-lgd, fixed-severity, period, barrier, first-passage, "
    "one-draw, migration, default-mode, or all; or settings, as in copula=t,degrees_of_freedom=5. "
    "Repeat the flag for several. A few quick ones if not given."
)


@with_setting_flags
def compare(
    paths: Annotated[list[Path], typer.Argument(metavar="PROJECT", help="As for the run command.")],
    model: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_ABOUT_MODELS)] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the figures as one JSON document.")
    ] = False,
    **flags: Any,
) -> None:
    """Run one book under several models, and compare VaR and ES."""
    settings = settings_given(flags)
    with progress_on_stderr() as progress:
        from tailbook.cli.compare_output import report

        progress("Reading the project", 0)
        project = tailbook.load(*paths, **settings)
        found = tailbook.compare_models(project, model or None, progress=progress)
    if as_json:
        print(json.dumps(found.to_dict(), indent=2, allow_nan=False), flush=True)
    else:
        console().print(report(found, project.settings, paths[0].resolve().name))
