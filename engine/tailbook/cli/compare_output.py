"""What `tailbook compare` prints."""

from collections.abc import Iterable

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table

from tailbook.analyses.comparison import Comparison
from tailbook.cli.terminal import plain
from tailbook.model.settings import Settings
from tailbook.views import comparison as views


def report(found: Comparison, settings: Settings, title: str) -> RenderableType:
    figures, level = found.table(), max(settings.confidence)
    words = views.readable(figures, level)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for at, label in enumerate(words.columns):
        table.add_column(label, justify="right" if at else "left", overflow="fold")
    for name, *cells in words.to_numpy():
        table.add_row(plain(name), *map(_stacked, cells))
    amounts = f" Amounts in {settings.currency}." if settings.currency else ""
    models = [f"{name}: {views.written(each)}" for name, each in found.models.items() if each]
    return Group(
        plain(title, "bold cyan"),
        plain(views.verdict(figures, level, settings.currency)),
        plain(""),
        table,
        plain(""),
        plain(views.about_errors(settings.error_confidence) + amounts),
        *_list("Models", models),
        *_list("Left out", (f"{name}: {why}" for name, why in found.left_out.items())),
        *_list("Notes", found.notes),
    )


def _stacked(cell: str) -> RenderableType:
    """A figure over its error bar, so that the table fits 80 columns."""
    first, *rest = cell.replace(" (", " · (").split(" · ")
    return Group(plain(first), *(plain(part.replace(" / ", "/"), "dim") for part in rest))


def _list(heading: str, lines: Iterable[str]) -> list[RenderableType]:
    grid = Table.grid(padding=(0, 1))
    grid.add_column()
    grid.add_column(overflow="fold")
    for line in lines:
        grid.add_row("-", plain(line))
    return [plain(""), plain(heading, "bold yellow"), grid] if grid.rows else []
