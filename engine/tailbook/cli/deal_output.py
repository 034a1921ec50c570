"""What `tailbook deal` prints."""

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table

from tailbook.analyses.deal import Deal
from tailbook.cli.terminal import plain
from tailbook.risk.result import Result
from tailbook.views import deal as words
from tailbook.views import formats


def report(found: Deal, result: Result, title: str) -> RenderableType:
    settings, figures = result.settings, words.table(found)
    run = (
        f"{formats.horizon(settings.steps * settings.step_months)} from {settings.start}; "
        f"{result.scenarios:,} scenarios; {formats.level(settings.error_confidence)} error bars"
        f"{'; amounts in ' + settings.currency if settings.currency else ''}"
    )
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for at, label in enumerate(figures.columns):
        table.add_column(label, justify="right" if at else "left", overflow="fold")
    for row in figures.to_numpy():
        table.add_row(*map(plain, row))
    notes = Table.grid(padding=(0, 1))
    for note in (words.TAIL_CAPITAL, *found.notes, *result.notes):
        notes.add_row("-", plain(note))
    notes.columns[1].overflow = "fold"
    sections = (
        Group(plain(title, "bold cyan"), plain(run)),
        plain(words.verdict(found, settings.currency)),
        table,
    )
    return Group(
        *(Group(part, plain("")) for part in sections), plain("Notes", "bold yellow"), notes
    )
