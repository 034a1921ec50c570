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
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("Model", overflow="fold")
    for label in (words.columns[1], words.columns[2], words.columns[4]):
        table.add_column(label, justify="right", overflow="fold")
    for name, loss, var, var_change, es, es_change in words.to_numpy():
        table.add_row(*map(plain, (name, loss, var, es)))
        if var_change:  # beneath its figure, so that the table fits 80 columns
            cells = (change.replace(" · ", "\n").split("\n") for change in (var_change, es_change))
            table.add_row("", "", *(Group(*(plain(s, "dim") for s in cell)) for cell in cells))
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


def _list(heading: str, lines: Iterable[str]) -> list[RenderableType]:
    grid = Table.grid(padding=(0, 1))
    grid.add_column()
    grid.add_column(overflow="fold")
    for line in lines:
        grid.add_row("-", plain(line))
    return [plain(""), plain(heading, "bold yellow"), grid] if grid.rows else []
