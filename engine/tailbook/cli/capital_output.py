"""What `tailbook capital` prints."""

import pandas
from rich import box
from rich.console import Group, RenderableType
from rich.table import Table

from tailbook.analyses.capital import Capital
from tailbook.cli.terminal import plain
from tailbook.views import formats
from tailbook.views.capital import readable, verdict


def report(capital: Capital, title: str) -> RenderableType:
    document, summary = capital.to_dict(), capital.summary()
    settings = document["settings"]
    run = (
        f"{document['scenarios']:,} scenarios; {formats.level(settings['error_confidence'])} error "
        f"bars{'; amounts in ' + settings['currency'] if settings['currency'] else ''}"
    )
    bridge = _table("Bridge", capital.bridge())
    bridge.rows[0].style = bridge.rows[-1].style = "bold"
    behind = _table("Behind it", summary[~summary["measure"].isin(["irb", "economic_capital"])])
    notes = Table.grid(padding=(0, 1))
    for note in capital.notes:
        notes.add_row("-", plain(note))
    notes.columns[1].overflow = "fold"
    heading = Group(plain(title, "bold cyan"), plain(run))
    sections = (heading, plain(verdict(document)), bridge, behind)
    return Group(
        *(Group(part, plain("")) for part in sections), plain("Notes", "bold yellow"), notes
    )


def _table(heading: str, figures: pandas.DataFrame) -> Table:
    words = readable(figures)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column(heading, min_width=25)
    for label in words.columns[1:]:
        table.add_column(label, justify="right", overflow="fold")
    for row in words.to_numpy():
        table.add_row(*map(plain, row))
    return table
