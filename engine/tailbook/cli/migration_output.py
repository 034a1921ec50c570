"""What `tailbook migration` prints."""

import pandas
from rich import box
from rich.console import Group, RenderableType
from rich.table import Table

from tailbook.analyses.migration import Migration
from tailbook.cli.terminal import plain
from tailbook.risk.result import Result
from tailbook.views import formats, migration_tables


def report(found: Migration, result: Result, title: str) -> RenderableType:
    settings = result.settings
    run = (
        f"{formats.horizon(settings.steps * settings.step_months)} from {settings.start}; "
        f"{result.scenarios:,} scenarios; {formats.level(settings.error_confidence)} error bars"
        f"{'; amounts in ' + settings.currency if settings.currency else ''}"
    )
    notes = Table.grid(padding=(0, 1))
    for note in found.notes:
        notes.add_row("-", plain(note))
    notes.columns[1].overflow = "fold"
    sections = (
        Group(plain(title, "bold cyan"), plain(run)),
        plain(migration_tables.verdict(found, settings.currency)),
        _table("Value at the horizon", migration_tables.summary(found)),
        _table("Percentile of the value", migration_tables.percentiles(found)),
        _table("Loss by cause", migration_tables.split(found)),
        _table("Ratings at the horizon", migration_tables.mix(found)),
    )
    return Group(
        *(Group(part, plain("")) for part in sections), plain("Notes", "bold yellow"), notes
    )


def _table(heading: str, words: pandas.DataFrame) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column(heading, min_width=20, overflow="fold")
    for label in words.columns[1:]:
        table.add_column(label, justify="right", overflow="fold")
    for row in words.to_numpy():
        table.add_row(*map(plain, row))
    return table
