"""What `tailbook insurance` prints."""

from collections.abc import Mapping

import pandas
from rich import box
from rich.console import Group, RenderableType
from rich.table import Table

from tailbook.analyses.insurance import Insurance
from tailbook.cli.terminal import plain
from tailbook.risk.result import Result
from tailbook.views import formats
from tailbook.views import insurance_tables as tables

_SEGMENTS_SHOWN = 5


def report(
    found: Insurance, result: Result, breakdowns: Mapping[str, pandas.DataFrame], title: str
) -> RenderableType:
    settings = result.settings
    run = (
        f"{formats.horizon(settings.steps * settings.step_months)} from {settings.start}; "
        f"{result.scenarios:,} scenarios; {formats.level(settings.error_confidence)} error bars"
        f"{'; amounts in ' + settings.currency if settings.currency else ''}"
    )
    sections: list[RenderableType] = [
        Group(plain(title, "bold cyan"), plain(run)),
        plain(tables.verdict(found, settings.currency)),
        _table("Loss", tables.summary(found)),
        _table("Terms, in their order", tables.waterfall(found)),
    ]
    if found.pd_set:
        sections.append(_table("Net, by PD set", tables.pd_sets(found)))
    for column, table in breakdowns.items():
        cut = f", top {_SEGMENTS_SHOWN} of {len(table):,}" * (len(table) > _SEGMENTS_SHOWN)
        words = tables.segments(table.head(_SEGMENTS_SHOWN), found.confidence)
        words.iloc[:, 1:] = words.iloc[:, 1:].replace(r" \(", "\n(", regex=True)
        sections.append(_table(f"By {tables.noun(column)}{cut}", words))
    notes = Table.grid(padding=(0, 1))
    notes.add_column()
    notes.add_column(overflow="fold")
    for note in found.notes:
        notes.add_row("-", plain(note))
    return Group(
        *(Group(part, plain("")) for part in sections), plain("Notes", "bold yellow"), notes
    )


def _table(heading: str, words: pandas.DataFrame) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column(plain(heading), overflow="fold")
    for label in words.columns[1:]:
        table.add_column(label, justify="right", overflow="fold")
    for row in words.to_numpy():
        table.add_row(*map(plain, row))
    return table
