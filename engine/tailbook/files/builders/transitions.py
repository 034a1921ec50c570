"""The transition matrix."""

import re

import numpy as np
import pandas

from tailbook.curves.cleaning import rounding_tolerance, without_withdrawals
from tailbook.files.builders.matrix import Block, matrix_frame, read_block, row_names
from tailbook.files.cells.numbers import from_percent
from tailbook.files.layout import Sheet
from tailbook.files.log import listed, quoted
from tailbook.files.tables import folded
from tailbook.model import limits
from tailbook.model.arrays import Bools, Floats
from tailbook.model.credit import TransitionMatrix
from tailbook.model.errors import InputError

DEFAULT_NAMES = ("default", "defaulted", "def", "d")  # the surest first: D may be a mere grade
_WITHDRAWN = re.compile(r"n\.?r\.?|wr|wd|not rated|unrated|withdraw.*|paid off")
_SUMS = ("total", "sum")
_EXACT = 1e-12
_LEAST_SUM = 0.5  # a row that lacks more is likelier mistyped than withdrawn


def build_transitions(sheet: Sheet) -> TransitionMatrix:
    """Of 12 months: the settings give the period."""
    block = read_block(sheet, limits.MAX_RATINGS, "ratings")
    rows, keys, log = row_names(sheet, "rating"), list(map(folded, block.names)), sheet.log
    values = np.nan_to_num(block.values)
    sums = [j for j, key in enumerate(keys) if key in _SUMS and key not in rows]
    withdrawn = [j for j, key in enumerate(keys) if _WITHDRAWN.fullmatch(key)]
    withdrawn = [j for j in withdrawn if keys[j] not in rows or _absorbs(values[rows[keys[j]]], j)]
    states = [j for j in range(len(keys)) if j not in withdrawn and j not in sums]
    if sums:
        log.note(f"Ignored as a sum: column {listed(block.names[j] for j in sums)}.")
        values[:, sums] = 0
    default = _default_column(block, values, rows, states)
    live = [j for j in states if j != default][:: -1 if default == states[0] else 1]
    _check_names(block, rows, live)
    order = [rows[keys[j]] for j in live]
    _refuse_if_transposed(sheet, values[:, states])
    if not block.has_percent_signs and np.median(values[order].sum(axis=1)) > 2:
        values = from_percent(values)
        log.note("The matrix was read as percentages.")
    block.flag(
        values < 0,
        "negative_probability",
        lambda i, j: f"The probability {block.quote(i, j)} is negative.",
        "Enter 0 or more.",
    )
    if not block.filled[np.ix_(order, states)].all():
        log.note("Empty cells were read as 0.")
    moves = values[np.ix_(order, [*live, default])]
    unreadable = np.logical_or.reduce((block.filled & ~(block.values >= 0))[order], axis=1)
    gaps = np.logical_or.reduce(~block.filled[np.ix_(order, states)], axis=1)
    names = [block.names[j] for j in (*live, default)]
    moves = _whole_rows(sheet, names, order, moves, values[order][:, withdrawn], unreadable, gaps)
    if withdrawn:
        log.note(
            f"Withdrawn ratings (column {listed(block.names[j] for j in withdrawn)}) were shared "
            "pro rata among the other states, default included."
        )
    if len(falls := np.flatnonzero(np.diff(moves[:, -1]) < 0)):
        log.note(
            f"The PD of {listed(names[at + 1] for at in falls)} is below that of the rating "
            "before. The matrix was used as given."
        )
    absorbing = np.eye(len(names))[-1]
    return TransitionMatrix(states=tuple(names), probabilities=np.vstack([moves, absorbing]))


def transitions_frame(matrix: TransitionMatrix) -> pandas.DataFrame:
    return matrix_frame("rating", matrix.states, matrix.states, matrix.probabilities)


def _absorbs(row: Floats, own: int) -> bool:
    return not np.delete(row, own).any()


def _default_column(block: Block, values: Floats, rows: dict[str, int], states: list[int]) -> int:
    log, keys = block.sheet.log, list(map(folded, block.names))
    named = [j for name in DEFAULT_NAMES for j in states if keys[j] == name]
    if len(states) < 2:
        log.stop("no_default_state", "The matrix needs a rating and default.", "Add their columns.")
    candidates = [*named, states[-1]]
    final = [j for j in candidates if keys[j] not in rows or _absorbs(values[rows[keys[j]]], j)]
    if not final:
        _refuse_if_transposed(block.sheet, values[:, states])
        log.stop(
            "default_not_absorbing" if named else "no_default_state",
            f"The state {quoted(block.names[candidates[0]])} is not default: borrowers leave it.",
            "Give the matrix a column D for default, with no row or with 100% in that column.",
            block.sheet.rows[rows[keys[candidates[0]]]],
        )
    if final[0] not in named:
        log.note(f"The last state, {quoted(block.names[final[0]])}, was taken as default.")
    return final[0]


def _refuse_if_transposed(sheet: Sheet, values: Floats) -> None:
    for unit in (1, 100):
        across, down = (np.abs(values.sum(axis=axis) / unit - 1) for axis in (1, 0))
        if any(down.max() <= slack < across.max() for slack in (0.001, 0.03)):
            sheet.log.stop(
                "transposed_matrix",
                "The columns add up to 100%, but the rows do not.",
                "Transpose the matrix: a row is the rating that a borrower starts from.",
            )


def _check_names(block: Block, rows: dict[str, int], live: list[int]) -> None:
    sheet, keys = block.sheet, set(map(folded, block.names))
    column = sheet.known["rating"]
    # A row for default may be spelt unlike its column.
    strays = np.array([key not in keys and key not in DEFAULT_NAMES for key in rows])
    column.flag(
        strays,
        "row_without_column",
        lambda at: f"The rating {column.quote(at)} has a row but no column.",
        "Start each row with a rating, spelt as in the header.",
    )
    missing = [block.names[j] for j in live if folded(block.names[j]) not in rows]
    for name in missing:
        message = f"The rating {quoted(name)} has a column but no row."
        remedy = "Add its row. Head the column D if it is default, or NR if it is withdrawals."
        sheet.log.error("column_without_row", message, remedy, sheet.header_row, name)
    if missing or strays.any():
        raise InputError(*sheet.log.issues)


def _whole_rows(
    sheet: Sheet,
    names: list[str],
    order: list[int],
    moves: Floats,
    withdrawn: Floats,
    unreadable: Bools,
    gaps: Bools,
) -> Floats:
    """Rows that add up to 1. Rounding and withdrawals are mended; anything more is refused."""
    whole = np.hstack([moves, withdrawn])
    sums, tolerance = whole.sum(axis=1), rounding_tolerance(whole) + _EXACT
    short = ~unreadable & (sums < 1 - tolerance)
    wrong = ~unreadable & (sums > 1 + tolerance)
    # What a row lacks may belong in its empty cell, perhaps the PD.
    wrong |= short if withdrawn.size else short & (gaps | (sums < _LEAST_SUM))
    sheet.log.flag(
        wrong,
        sheet.rows[order],
        None,
        "bad_row_sum",
        lambda at: f"The row of {quoted(names[at])} adds up to {100 * sums[at]:.6g}%, not 100%.",
        "Correct its probabilities. If they are counts, divide them by the row's sum.",
    )
    if wrong.any() or unreadable.any():
        return moves

    def some(which: Bools) -> str:
        shown = (f"{quoted(names[at])} {100 * sums[at]:.6g}%" for at in np.flatnonzero(which))
        return listed(shown, quote=False)

    if (rounded := ~short & (np.abs(sums - 1) > _EXACT)).any():
        sheet.log.note(f"Rows that miss 100% by rounding were rescaled: {some(rounded)}.")
    if short.any():
        sheet.log.note(
            f"Rows fall short of 100% by more than rounding: {some(short)}. The rest was taken as "
            "withdrawn ratings and shared pro rata, default included."
        )
    if len(gone := np.flatnonzero(~moves.any(axis=1))):
        sheet.log.note(
            f"Every rating of {listed(names[at] for at in gone)} was withdrawn, so such borrowers "
            "are taken to keep their rating and never default."
        )
    exact = np.abs(moves.sum(axis=1, keepdims=True) - 1) <= _EXACT
    return np.where(exact, moves, without_withdrawals(moves))
