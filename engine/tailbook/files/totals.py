"""Rows that add up other rows, and would count their loans twice."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from tailbook.files.cells.column import Column, mask
from tailbook.files.cells.numbers import read_numbers
from tailbook.files.layout import Sheet
from tailbook.files.log import Log, rows_named
from tailbook.model.arrays import Bools, Floats

_WORD = r"(?:(?:grand|sub)[- ]?)?(?:tota(?:ls?|le|al|ux)|sum|summe|suma|somme|gesamt\w*)"
_VALUE_COLUMNS = ("pd", "ead", "lgd", "cashflow", "recovery")
_ROUNDING = 1e-4


def without_totals(sheet: Sheet, amount: str, needed: Sequence[Sequence[str]]) -> Sheet:
    """Leaves out rows that are called a total and equal one; tells of any that are in doubt.

    A real row fills a column from each group of `needed`. Total is also a company's name, so the
    word alone decides nothing.
    """
    called, only_word, no_name = np.zeros((3, len(sheet.rows)), bool)
    fills = [np.any([sheet.column(name).filled for name in names], axis=0) for names in needed]
    complete = np.logical_and.reduce(fills)
    values = [sheet.known[name] for name in _VALUE_COLUMNS if name in sheet.known]
    for column in sheet.columns:
        if column not in values:
            searched = column
        elif not complete.all():
            searched = column.only(~complete)  # far fewer texts to search
        else:
            continue
        if (found := _matches(searched, rf"^\W*{_WORD}\b|\b{_WORD}\W*$")).any():
            called |= found
            only_word |= _matches(searched, rf"^\W*{_WORD}\W*$")
            no_name |= _matches(searched, r"^\W*(?:grand|sub)[- ]?total\W*$")
    if not called.any():
        return sheet
    # The builder reads this column again, and reports on it then.
    quiet = replace(sheet.column(amount), log=Log(""))
    amounts = read_numbers(quiet, large=True, peers=list(sheet.known.values()))
    summed = _rows_summed(np.nan_to_num(amounts), called, ~complete)
    total = (
        called & ~complete & ((summed > 0) | (only_word & ~quiet.filled & ~np.any(fills, axis=0)))
    )
    total |= only_word & (summed > 1)
    sheet.log.flag(
        called & ~total & (summed > 1),
        sheet.rows,
        quiet.header,
        "possible_total",
        "The row is named like a total, and equals the sum of other rows.",
        "Delete it if it is a total; rename it if it is not.",
    )
    sheet.log.flag(
        called & ~total & (summed < 2) & (no_name | ~complete) & (np.abs(amounts) > 0),
        sheet.rows,
        quiet.header,
        "wrong_total",
        lambda at: f"The row looks like a total, but {quiet.quote(at)} is not the rows' sum.",
        "Check that no row is missing, then delete this one.",
    )
    if (kept := called & ~total).any():
        sheet.log.note(
            f"Counted, though named like a total: {rows_named(sheet.rows[kept])}. The amount is "
            "not the sum of the rows above. Delete any that is a total."
        )
    sheet = sheet.without(total, "a total of other rows")
    if not len(sheet.rows):
        sheet.log.stop("empty_table", "There is no row but a total.", "Add at least one.")
    return sheet


def note_unnamed_total(column: Column, amounts: Floats) -> None:
    """A first or last amount that equals all the others may be a total without a label."""
    whole = np.nansum(amounts)
    for at in (0, -1) if len(amounts) > 2 else ():
        if amounts[at] > 0 and abs(2 * amounts[at] - whole) <= 1e-6 * whole:
            column.log.note(
                f"Row {column.rows[at]} was counted as an asset, though its {column.header} equals "
                "the sum of all the others. Delete it if it is a total."
            )


def _matches(column: Column, pattern: str) -> Bools:
    texts, codes = column.distinct
    return np.append(mask(pc.match_substring_regex(texts, pattern, ignore_case=True)), False)[codes]


def _rows_summed(amounts: Floats, called: Bools, incomplete: Bools) -> np.ndarray:
    """For each row called a total, how many others it is the sum of; 0 if it is no such sum."""
    summed = np.zeros(len(amounts), np.int64)
    plain = np.where(called & incomplete, 0, amounts)
    sums = np.append(0, np.cumsum(plain))
    counts = np.append(0, np.cumsum(~(called & incomplete)))
    marks = np.flatnonzero(called).tolist()
    since, dropped = 0, 0.0  # after the last total; what complete totals have added to `sums`
    for at, following in zip(marks, [*marks[1:], len(amounts)], strict=True):
        for value, rows in (
            (sums[at] - sums[since], counts[at] - counts[since]),
            (sums[at] - dropped, counts[at]),
            (sums[-1] - dropped - plain[at], counts[-1] - (not incomplete[at])),
            (sums[following] - sums[at + 1], (counts[following] - counts[at + 1]) * incomplete[at]),
        ):
            if rows and amounts[at] and abs(amounts[at] - value) <= _ROUNDING * abs(value):
                summed[at] = max(summed[at], rows)
        if summed[at]:
            since, dropped = at + 1, dropped + plain[at]
    return summed
