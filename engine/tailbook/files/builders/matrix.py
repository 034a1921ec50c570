"""What the three matrix tables share: named rows, named columns and a block of numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas

from tailbook.files.cells.numbers import read_numbers
from tailbook.files.layout import Sheet
from tailbook.files.tables import folded
from tailbook.model.arrays import Bools, Floats
from tailbook.model.errors import InputError


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Block:
    sheet: Sheet
    names: list[str]  # of the columns
    values: Floats  # NaN where a cell is empty or was flagged
    filled: Bools
    has_percent_signs: bool

    def flag(self, bad: Bools, code: str, message: Callable[[int, int], str], remedy: str) -> None:
        """An issue for each bad cell. `message` takes the cell's row and column positions."""
        for j in np.flatnonzero(bad.any(axis=0)).tolist():
            self.sheet.others[j].flag(bad[:, j], code, lambda i, j=j: message(i, j), remedy)  # type: ignore[misc]

    def quote(self, i: int, j: int) -> str:
        return self.sheet.others[j].quote(i)


def read_block(sheet: Sheet, limit: int, what: str) -> Block:
    """`limit` is the most columns of `what`, such as ratings, that the table may have."""
    words = [
        column
        for column in sheet.others
        if column.filled.any() and not column.matches(r"\d|^(?:-|n/?a|nan|inf)$").any()
    ]
    replace(sheet, others=words).note_ignored()
    sheet = replace(sheet, others=[column for column in sheet.others if column not in words])
    if not sheet.others:
        sheet.log.stop("empty_table", f"There are no {what}.", "Add a column for each.")
    if len(sheet.others) > limit:
        message = f"{len(sheet.others):,} {what} pass the limit of {limit:,}."
        sheet.log.stop("too_large", message, f"Merge some {what}.", sheet.header_row)
    columns = [column.without_placeholders() for column in sheet.others]
    values = np.column_stack([read_numbers(column) for column in columns])
    signed = np.array([column.matches("%$").any() for column in columns])
    block = Block(
        sheet=sheet,
        names=[column.header for column in columns],
        values=values,
        filled=np.column_stack([column.filled for column in columns]),
        has_percent_signs=bool(signed.any()),
    )
    if signed.any():
        block.flag(
            ~signed & (np.abs(values) > 0),
            "mixed_units",
            lambda i, j: f"{block.quote(i, j)} has no % sign, though other cells do.",
            "Write the whole table as percentages, or as fractions.",
        )
    return block


def row_names(sheet: Sheet, key: str) -> dict[str, int]:
    """The position of each row, by its folded name. Stops if a name is missing or repeated."""
    column = sheet.known[key]
    column.require(f"the row's {key}")
    positions: dict[str, int] = {}
    for at in np.flatnonzero(column.filled).tolist():
        first = positions.setdefault(folded(column.text(at)), at)
        if first != at:
            message = f"The {key} {column.quote(at)} is already in row {sheet.rows[first]}."
            remedy = "Delete or rename one of the rows."
            sheet.log.error(
                f"duplicate_{key}", message, remedy, sheet.rows[at], column.header or None
            )
    if len(positions) < len(sheet.rows):
        raise InputError(*sheet.log.issues)
    return positions


def matrix_frame(
    key: str, labels: Sequence[str] | Floats, names: Sequence[str], values: Floats
) -> pandas.DataFrame:
    frame = pandas.DataFrame(values, columns=list(names), copy=True)
    frame.insert(0, key, list(labels), allow_duplicates=True)
    return frame
