"""What `tailbook insurance` prints."""

from collections.abc import Mapping

import pandas
from rich.console import RenderableType

from tailbook.analyses.insurance import Insurance
from tailbook.cli.layout import heading, table_of, with_notes
from tailbook.cli.terminal import plain
from tailbook.risk.result import Result
from tailbook.views import insurance_tables as tables

_SEGMENTS_SHOWN = 5


def report(
    found: Insurance, result: Result, breakdowns: Mapping[str, pandas.DataFrame], title: str
) -> RenderableType:
    settings = result.settings
    sections: list[RenderableType] = [
        heading(title, settings, result.scenarios),
        plain(tables.verdict(found, settings.currency)),
        table_of(tables.summary(found), "Loss"),
        table_of(tables.waterfall(found), "Terms, in their order"),
    ]
    if found.pd_set:
        sections.append(table_of(tables.pd_sets(found), "Net, by PD set"))
    for column, table in breakdowns.items():
        cut = f", top {_SEGMENTS_SHOWN} of {len(table):,}" * (len(table) > _SEGMENTS_SHOWN)
        words = tables.segments(table.head(_SEGMENTS_SHOWN), found.confidence)
        words.iloc[:, 1:] = words.iloc[:, 1:].replace(r" \(", "\n(", regex=True)
        sections.append(table_of(words, f"By {tables.noun(column)}{cut}"))
    return with_notes(sections, found.notes)
