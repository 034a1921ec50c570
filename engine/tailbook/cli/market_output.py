"""What `tailbook market` prints."""

from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.table import Table

from tailbook.analyses.market import Approximation, MarketExposure
from tailbook.cli.migration_output import _table
from tailbook.cli.terminal import plain
from tailbook.risk.result import Result
from tailbook.views import formats, market_tables

_COUNTERPARTIES = 10


def report(
    found: MarketExposure,
    made: Approximation | None,
    notes: Sequence[str],
    result: Result,
    title: str,
) -> RenderableType:
    settings = result.settings
    run = (
        f"{formats.horizon(settings.steps * settings.step_months)} from {settings.start}; "
        f"{formats.level(settings.error_confidence)} error bars"
        f"{'; amounts in ' + settings.currency if settings.currency else ''}"
    )
    sections: list[RenderableType] = [
        Group(plain(title, "bold cyan"), plain(run)),
        plain(market_tables.verdict(found, settings.currency)),
        _table("Loss, by exposure", market_tables.summary(found)),
        _table("Exposure of the book", market_tables.profile(found)),
        _table("Largest counterparties", market_tables.counterparties(found, _COUNTERPARTIES)),
    ]
    if made is not None:
        sections.append(plain(market_tables.approximation_verdict(made)))
        sections.append(_table("Loss, by method", market_tables.approximation(made)))
    listed = Table.grid(padding=(0, 1))
    for note in (*notes, *(made.notes if made else ())):
        listed.add_row("-", plain(note))
    listed.columns[1].overflow = "fold"
    return Group(
        *(Group(part, plain("")) for part in sections), plain("Notes", "bold yellow"), listed
    )
