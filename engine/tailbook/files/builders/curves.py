"""The tables that run along `years`: cumulative PDs and the yield curve."""

import numpy as np
import pandas

from tailbook.files.builders.matrix import matrix_frame, read_block
from tailbook.files.cells.column import Column, first_of_its_kind
from tailbook.files.cells.numbers import from_percent, read_numbers
from tailbook.files.layout import Sheet
from tailbook.files.log import quoted
from tailbook.files.tables import SCHEMAS, says_percent
from tailbook.model import limits
from tailbook.model.arrays import Floats
from tailbook.model.credit import PdCurves
from tailbook.model.market import YieldCurve

MAX_YEARS = 1_000
_HIGH_RATE = 0.25


def build_pd_curves(sheet: Sheet) -> PdCurves:
    key = sheet.known["years"]
    if key.header and not SCHEMAS["pd_curves"].name_of(key.header):
        sheet.log.stop(
            "missing_column",
            f"The first column is {quoted(key.header)}, not years.",
            "Give one row a horizon, in years, and one column a rating.",
            sheet.header_row,
        )
    block, years = read_block(sheet, limits.MAX_RATINGS, "ratings"), _years(key)
    values = block.values
    # One or two values above 1 in a table of fractions are slips, and must not rescale the rest.
    above = (values > 1).sum()
    if not block.has_percent_signs and above >= max(2, (values > 0).sum() / 5):
        values = from_percent(values)
        sheet.log.note("The PDs were read as percentages.")
    outside = (values < 0) | (values > 1)
    block.flag(
        outside,
        "pd_out_of_range",
        lambda i, j: f"The PD {block.quote(i, j)} is not between 0 and 1 (100%).",
        "Enter a fraction, or write the whole table with % signs.",
    )
    block.flag(
        (years == 0)[:, None] & (values > 0),
        "pd_at_time_zero",
        lambda i, j: f"The PD at 0 years is {block.quote(i, j)}.",
        "Enter 0, or delete the row. Give cumulative PDs, not survival probabilities.",
    )
    order = np.argsort(years)[: (years >= 0).sum()]
    order = order[years[order] > 0]
    falls = np.zeros(values.shape, bool)
    ordered = np.where(outside, np.nan, values)[order]
    falls[order] = ordered < np.fmax.accumulate(ordered)
    block.flag(
        falls,
        "falling_pd_curve",
        lambda i, j: f"The PD falls to {block.quote(i, j)} at {years[i]:g} years.",
        "Give cumulative PDs, which never fall; not yearly PDs or survival probabilities.",
    )
    for j in np.flatnonzero(~block.filled[years != 0].any(axis=0)):
        message = f"The rating {quoted(block.names[j])} has no PD after time 0."
        remedy = "Enter at least one, or delete the column."
        sheet.log.error("empty_curve", message, remedy, sheet.header_row, block.names[j])
    if not block.filled[order].all():
        sheet.log.note(
            "Empty cells were filled in from the rating's other PDs, at constant hazard."
        )
    return PdCurves(ratings=tuple(block.names), years=years[order], cumulative=values[order])


def build_yield_curve(sheet: Sheet) -> YieldCurve:
    sheet.note_ignored()
    column = sheet.known["rate"]
    column.require("a rate")
    years, rates = _years(sheet.known["years"]), read_numbers(column)
    explicit = column.matches("%$") | says_percent(column.header)
    column.flag(
        (rates <= -1) | (rates >= 1),
        "rate_out_of_range",
        lambda at: f"{column.quote(at)} would be a rate of {100 * rates[at]:g}% a year.",
        "Enter a fraction such as 0.035, write 3.5%, or head the column 'rate (%)'.",
    )
    if (high := (np.abs(rates) > _HIGH_RATE) & ~explicit).any():
        at = int(high.argmax())
        sheet.log.note(
            f"Rates were read as fractions: {column.quote(at)} is {100 * rates[at]:g}% a year. If "
            "they are percentages, head the column 'rate (%)'."
        )
    order = np.argsort(years)
    return YieldCurve(years=years[order], rates=rates[order])


def pd_curves_frame(curves: PdCurves) -> pandas.DataFrame:
    return matrix_frame("years", curves.years, curves.ratings, curves.cumulative)


def yield_curve_frame(curve: YieldCurve) -> pandas.DataFrame:
    return pandas.DataFrame({"years": curve.years, "rate": curve.rates}, copy=True)


def _years(column: Column) -> Floats:
    column.require("a number of years")
    years = read_numbers(column)
    column.flag(
        (years < 0) | (years > MAX_YEARS),
        "years_out_of_range",
        lambda at: f"{column.quote(at)} is not a number of years from 0 to {MAX_YEARS:,}.",
        "Enter the time from the run's start, such as 0.5 or 10.",
    )
    first = first_of_its_kind(np.unique(years, return_inverse=True)[1])
    column.flag(
        (first != np.arange(len(years))) & ~np.isnan(years),
        "duplicate_years",
        lambda at: f"{column.quote(at)} years is already in row {column.rows[first[at]]}.",
        "Delete one of the rows.",
    )
    return np.where(years < 0, np.nan, years)
