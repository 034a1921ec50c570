"""One table's way in: source, grid of text, located sheet, model value."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas

from tailbook.files.builders import correlations, curves, portfolio, schedules, transitions
from tailbook.files.layout import Sheet, locate
from tailbook.files.log import Header, Log
from tailbook.files.reshape import reshape
from tailbook.files.sources import Source, file_name, read_grid
from tailbook.files.tables import SCHEMAS
from tailbook.model.errors import InputError, Issue
from tailbook.model.settings import Settings

# For each table: from a sheet to its value, and from that value to a clean DataFrame.
_BUILDERS: dict[str, tuple[Callable[[Sheet], Any], Callable[[Any], pandas.DataFrame]]] = {
    "portfolio": (portfolio.build_portfolio, portfolio.portfolio_frame),
    "cashflows": (schedules.build_cashflows, schedules.schedule_frame),
    "exposures": (schedules.build_exposures, schedules.schedule_frame),
    "transitions": (transitions.build_transitions, transitions.transitions_frame),
    "pd_curves": (curves.build_pd_curves, curves.pd_curves_frame),
    "correlations": (correlations.build_correlations, correlations.correlations_frame),
    "yield_curve": (curves.build_yield_curve, curves.yield_curve_frame),
}


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Reading:
    """A table on its own. With issues, `value` is None or fit only for finding more issues."""

    table: str
    file: str | None
    value: Any
    notes: tuple[str, ...]
    issues: tuple[Issue, ...]
    header: Header | None

    def frame(self) -> pandas.DataFrame:
        return _BUILDERS[self.table][1](self.value)


def read_table(table: str, source: Source, settings: Settings | None = None) -> Reading:
    file, schema = file_name(source), SCHEMAS[table]
    log = Log(file or table, settings)
    try:
        grid = read_grid(source, schema, log)
        if schema.matrix:
            grid = reshape(table, grid, log)
        value = _BUILDERS[table][0](locate(grid, schema, log))
    except InputError:  # raised from the log, which still has the issues
        value = None
    return Reading(
        table=table,
        file=file,
        value=value,
        notes=tuple(log.notes),
        issues=tuple(log.issues),
        header=log.header,
    )
