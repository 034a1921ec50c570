"""Checks the tables against each other and the settings, and joins them into `Inputs`."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from tailbook.curves.published import CREDITMETRICS, CREDITMETRICS_CREDIT
from tailbook.files.builders.portfolio import Book
from tailbook.files.builders.schedules import Schedule, by_asset_and_date
from tailbook.files.builders.transitions import DEFAULT_NAMES
from tailbook.files.cells.labels import read_labels, respelt
from tailbook.files.log import Log, listed, quoted, rows_named
from tailbook.files.reading import Reading
from tailbook.files.tables import folded
from tailbook.model.arrays import Bools
from tailbook.model.credit import PdCurves, TransitionMatrix
from tailbook.model.errors import InputError, Issue, suggestion
from tailbook.model.inputs import Inputs
from tailbook.model.market import SectorCorrelations
from tailbook.model.portfolio import Cashflows, Exposures, Portfolio
from tailbook.model.settings import Settings

_SCHEDULES = {"cashflows": Cashflows, "exposures": Exposures}


def link(
    readings: Mapping[str, Reading],
    settings: Settings,
    notes: Sequence[str] = (),
    issues: Sequence[Issue] = (),
) -> Inputs:
    """Raises the issues given, the tables' own and those between tables, all at once.

    A check is skipped when a table that it needs could not be read.
    """
    issues = [*issues, *(issue for reading in readings.values() for issue in reading.issues)]
    values = {name: reading.value for name, reading in readings.items()}
    unread = {name for name, value in values.items() if value is None}
    if "portfolio" in unread:
        raise InputError(*issues)
    book: Book = values["portfolio"]
    portfolio, log = book.portfolio, Log(book.portfolio.source)
    logs, schedules, scheduled = [log], {}, {}
    for name, kind in _SCHEDULES.items():
        if values.get(name):
            logs.append(Log(readings[name].file or name))
            columns = _place(values[name], book, logs[-1])
            schedules[name] = kind(**columns)
            scheduled[name] = np.bincount(columns["asset"], minlength=len(portfolio)) > 0
    if not unread & set(_SCHEDULES):
        portfolio = _choose_loss_sources(book, scheduled, log)
    matrix = values.get("transitions")
    matrix = matrix and replace(matrix, months=settings.transition_months)
    if not unread & {"transitions", "pd_curves"}:
        portfolio, matrix = _rate(book, portfolio, matrix, values.get("pd_curves"), settings, log)
    if values.get("correlations"):
        portfolio = _place_in_sectors(book, portfolio, values["correlations"], log)
    _check_starts(book, settings, log)
    portfolio, settings = _offer_aggregators(book, portfolio, settings, log)
    if issues := [*issues, *(issue for log in logs for issue in log.issues)]:
        raise InputError(*issues)
    told = [*notes, *(note for part in (*readings.values(), *logs) for note in part.notes)]  # type: ignore[attr-defined]
    return Inputs(
        portfolio=portfolio,
        settings=settings,
        transitions=matrix,
        pd_curves=values.get("pd_curves"),
        correlations=values.get("correlations"),
        yield_curve=values.get("yield_curve"),
        notes=tuple(dict.fromkeys(told)),
        **schedules,
    )


def _place(schedule: Schedule, book: Book, log: Log) -> dict[str, Any]:
    """The schedule's columns, sorted, with each asset as its position in the portfolio."""
    column, assets = replace(schedule.asset, log=log), book.sheet.column("asset")
    texts, codes = schedule.asset.distinct
    found = pc.index_in(texts, assets.cells).fill_null(-1).to_numpy()
    positions = np.append(found, -1)[codes].astype(np.int64)
    if assets.filled.any():
        column.flag(
            column.filled & (positions < 0),
            "unknown_asset",
            lambda at: f"The asset {column.quote(at)} is not in {book.portfolio.source}.",
            "Spell it as there, with the same letter case and leading zeros, or add it there.",
        )
    else:
        message = f"{book.portfolio.source} names no assets for these rows to belong to."
        log.error("unknown_asset", message, "Give it a column asset.", column=column.header)
    order = by_asset_and_date(positions, schedule.date)
    order = order[positions[order] >= 0]
    columns = {"asset": positions, "date": schedule.date, **schedule.values}
    return {name: values[order] for name, values in columns.items()}


def _choose_loss_sources(book: Book, scheduled: Mapping[str, Bools], log: Log) -> Portfolio:
    """Each asset needs exactly one. An ead of 0 is a placeholder, and gives way to a schedule."""
    sheet = replace(book.sheet, log=log)
    ead, lgd = sheet.column("ead"), sheet.column("lgd")
    sources = {"ead or lgd here": (ead.filled | lgd.filled) & (book.portfolio.ead != 0)}
    sources |= {f"rows in the {name} table": has for name, has in scheduled.items()}
    count = np.sum(list(sources.values()), axis=0)
    log.flag(
        count > 1,
        sheet.rows,
        ead.header,
        "several_loss_sources",
        lambda at: f"The asset has {' and '.join(k for k, has in sources.items() if has[at])}.",
        "Keep only one of them: empty ead and lgd, or delete the other rows.",
    )
    plain = ~np.any([np.zeros(len(count), bool), *scheduled.values()], axis=0)
    for name, column, applies in (("ead", ead, plain), ("lgd", lgd, plain & ead.filled)):
        if name not in sheet.known and not scheduled:
            sheet.report_missing(name, "Add it or rename yours, or give cashflows or exposures.")
            continue
        log.flag(
            applies & ~column.filled,
            sheet.rows,
            column.header,
            f"missing_{name}",
            f"The asset has no {name}, and no cashflows or exposures in its place.",
            f"Enter its {name}. If the row is a total or a heading, delete it.",
        )
    if (unused := ~plain & sheet.column("maturity").filled).any():
        log.note(
            "An asset's cashflows or exposures decide when it ends, not its maturity and "
            f"amortisation ({rows_named(sheet.rows[unused])})."
        )
    return replace(
        book.portfolio,
        ead=np.where(plain, book.portfolio.ead, np.nan),
        lgd=np.where(plain, book.portfolio.lgd, np.nan),
    )


def _match(portfolio: Portfolio, label: str, known: Sequence[str]) -> tuple[Portfolio, Bools]:
    """With the label spelt as in `known`, whose earlier names win; and the assets found there."""
    spellings = {folded(name): name for name in reversed(known)}
    labels = portfolio.labels[label]
    names = labels.categories.tolist()
    found = np.array([folded(name) in spellings for name in names])[labels.codes]
    labels = respelt(labels, [spellings.get(folded(name), name) for name in names])
    return replace(portfolio, labels={**portfolio.labels, label: labels}), found


def _rate(
    book: Book,
    portfolio: Portfolio,
    matrix: TransitionMatrix | None,
    curves: PdCurves | None,
    settings: Settings,
    log: Log,
) -> tuple[Portfolio, TransitionMatrix | None]:
    column = book.sheet.column("rating")
    rated = column.filled & ~book.sheet.column("pd").filled
    if not rated.any():
        if matrix or curves:
            log.note(
                "Every asset has a PD, so no transition matrix or PD curve affects the losses."
            )
        return portfolio, matrix
    scale = " or ".join(k for k, given in (("PD curves", curves), ("matrix", matrix)) if given)
    if not scale:
        matrix, scale = CREDITMETRICS, "built-in matrix"
        log.note(
            "The ratings came with no transition matrix or PD curves, so a built-in matrix "
            f"is used: {CREDITMETRICS_CREDIT.rstrip('.')}."
        )
        if settings.transition_months != matrix.months:
            log.note("transition_months does not apply to the built-in matrix, of 12 months.")
    curved = curves.ratings if curves else ()
    live = [*curved, *(matrix.states[:-1] if matrix else ())]
    defaults = [*(matrix.states[-1:] if matrix else ()), *DEFAULT_NAMES]
    alive = _match(portfolio, "rating", live)[1]
    defaulted = rated & ~alive & _match(portfolio, "rating", defaults)[1]
    on_curve = _match(portfolio, "rating", curved)[1]
    portfolio = _match(portfolio, "rating", [*live, *defaults[: bool(matrix)]])[0]
    log.flag(
        rated & ~alive & ~defaulted,
        portfolio.rows,
        column.header,
        "unknown_rating",
        lambda at: f"The rating {column.quote(at)} is not in the {scale}.",
        lambda at: (
            f"{suggestion(column.text(at), live)}Use one of {listed(dict.fromkeys(live))}; or give "
            "the row a pd, or a matrix or PD curves with that rating."
        ),
    )
    if defaulted.any():
        log.note(
            f"Rated as in default, and so given a PD of 1: {rows_named(portfolio.rows[defaulted])}."
        )
    if curves and matrix:
        rest = sorted(set(portfolio.labels["rating"][rated & alive & ~on_curve]))
        log.note(
            "The PD curves are used in place of the transition matrix"
            + (f", except for {listed(rest)}, which they lack." if rest else ".")
        )
    return replace(portfolio, pd=np.where(defaulted, 1.0, portfolio.pd)), matrix


def _place_in_sectors(
    book: Book, portfolio: Portfolio, table: SectorCorrelations, log: Log
) -> Portfolio:
    if "sector" not in portfolio.labels:
        remedy = f"{table.source} needs each borrower's sector: add it, or remove that table."
        replace(book.sheet, log=log).report_missing("sector", remedy)
        return portfolio
    column = book.sheet.column("sector")
    portfolio, found = _match(portfolio, "sector", table.sectors)
    log.flag(
        ~found,
        portfolio.rows,
        column.header,
        "unknown_sector",
        lambda at: (
            f"The sector {column.quote(at)} is not in {table.source}."
            if column.filled[at]
            else f"The row has no sector, which {table.source} needs."
        ),
        lambda at: (
            f"{suggestion(column.text(at), table.sectors)}Use one of {listed(table.sectors)}, or "
            "add the sector to that table."
        ),
    )
    return portfolio


def _check_starts(book: Book, settings: Settings, log: Log) -> None:
    """A maturity in years counts from the run's start, which only the settings know."""
    portfolio, begin = book.portfolio, np.datetime64(settings.start or datetime.date.today(), "D")
    wait = (portfolio.start - begin) / np.timedelta64(366, "D")
    log.flag(
        wait > portfolio.maturity_years,
        portfolio.rows,
        book.sheet.column("start").header,
        "start_after_maturity",
        lambda at: (
            f"The asset starts on {portfolio.start[at]}, after it matures "
            f"{portfolio.maturity_years[at]:g} years from the run's start ({begin})."
        ),
        "Correct start, or give the maturity as a date.",
    )


def _offer_aggregators(
    book: Book, portfolio: Portfolio, settings: Settings, log: Log
) -> tuple[Portfolio, Settings]:
    """Lets `by` name a column in any letter case, even a column of numbers such as branch codes."""
    labels, spare, by = dict(portfolio.labels), dict(book.spare), []
    for wanted in settings.by or ():
        name = next((n for n in (*labels, *spare) if folded(n) == folded(wanted)), wanted)
        if name in spare:
            labels[name] = read_labels(spare.pop(name))
        by.append(name)
    if spare:
        log.note(
            f"Ignored as numbers with no known meaning: column {listed(spare)}. To break the risk "
            f"down by one, such as {quoted(next(iter(spare)))}, name it in the setting by."
        )
    if settings.by and tuple(by) != settings.by:
        settings = settings.replace(by=by)
    return replace(portfolio, labels=labels), settings
