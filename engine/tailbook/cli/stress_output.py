"""What `tailbook stress` prints."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas
from rich import box
from rich.console import Group, RenderableType
from rich.table import Table

from tailbook.analyses.stress import Stress
from tailbook.analyses.stress_presets import presets
from tailbook.analyses.tornado import Tornado
from tailbook.cli.terminal import plain
from tailbook.model.whatifs import Scenario
from tailbook.risk.result import Result
from tailbook.views import stress as views
from tailbook.views import stress_tornado
from tailbook.views.figures import ranges


def report(
    found: Stress, scenarios: Sequence[Scenario], result: Result, title: str = "Scenarios"
) -> RenderableType:
    """`found` is `stress(result, scenarios)`."""
    settings, level = result.settings, max(result.settings.confidence)
    table, said = found.table(level), views.about_errors(settings.error_confidence)
    amounts = f" Amounts in {settings.currency}." if settings.currency else ""
    assumed = [f"{each.name}: {views.assumptions(each)}" for each in scenarios]
    ours = not set(scenarios).isdisjoint(presets(result))
    return Group(
        plain(title, "bold cyan"),
        plain(views.verdict(table, level, settings.currency)),
        plain(""),
        _table(views.readable(table, level)),
        plain(said + amounts),
        *_list("Assumptions", [*assumed, *[views.ABOUT_PRESETS] * ours]),
        *_list("Notes", found.notes),
    )


def waterfall_report(scenario: Scenario, steps: pandas.DataFrame, result: Result) -> RenderableType:
    level = max(result.settings.confidence)
    words = {"Change": list(map(views.describe, scenario.changes))}
    for measure in views.MEASURES:
        changes = ranges(steps, f"{measure}_change")
        words[views.label(measure, level)] = list(map(views.signed, changes))
    title = plain(f"{scenario.name}, by change", "bold cyan")
    return Group(plain(""), title, _table(pandas.DataFrame(words)))


def tornado_report(found: Tornado, result: Result) -> RenderableType:
    level, currency = max(result.settings.confidence), result.settings.currency
    table = found.table(level)
    return Group(
        plain(""),
        plain("Tornado", "bold cyan"),
        plain(stress_tornado.verdict(table, found.base(level), level, currency)),
        plain(""),
        _table(stress_tornado.readable(table, level), stacked=False),
        plain(""),
        plain(stress_tornado.ABOUT),
        *_list("Left out", (f"{name}: {why}" for name, why in found.left_out.items())),
        *_list("Notes", found.notes),
    )


def records(table: pandas.DataFrame) -> list[dict[Any, Any]]:
    """Rows for JSON, which has no NaN."""
    named = table.reset_index() if table.index.name else table
    return [
        {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}
        for row in named.to_dict("records")
    ]


def _table(words: pandas.DataFrame, *, stacked: bool = True) -> Table:
    """If `stacked`, each figure stands over its error bar, so that the table fits 80 columns."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for at, label in enumerate(words.columns):
        table.add_column(label, justify="right" if at else "left", overflow="fold")
    for name, *cells in words.to_numpy():
        table.add_row(plain(name), *map(_stacked if stacked else plain, cells), end_section=stacked)
    return table


def _stacked(cell: str) -> RenderableType:
    parts = cell.replace(" (", " · (").replace(" / ", "/").split(" · ")
    return Group(*(plain(part, "dim" if part.startswith("(") else "") for part in parts))


def _list(heading: str, lines: Iterable[str]) -> list[RenderableType]:
    grid = Table.grid(padding=(0, 1))
    grid.add_column()
    grid.add_column(overflow="fold")
    for line in lines:
        grid.add_row("-", plain(line))
    return [plain(""), plain(heading, "bold yellow"), grid] if grid.rows else []
