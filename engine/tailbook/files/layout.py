"""Finds the table in a grid: its header, its body, and the rows that are neither."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow
import pyarrow.compute as pc

from tailbook.files.cells.column import Column, mask
from tailbook.files.grid import TEXT, Grid
from tailbook.files.log import Header, Log, listed, quoted, rows_named
from tailbook.files.tables import Schema, folded
from tailbook.model import limits
from tailbook.model.arrays import Bools, Ints
from tailbook.model.errors import InputError, suggestion

_NUMBER = re.compile(r"[-+(]?[.,]?\d[-+\d.,eE %)]*")


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Sheet:
    """A table's body. In a matrix, the one known column holds the labels."""

    known: dict[str, Column]  # by our name for them
    others: list[Column]
    header_row: int
    rows: Ints
    log: Log
    left_out: tuple[tuple[str, Ints], ...] = ()  # each reason, with its rows

    def column(self, name: str) -> Column:
        """A known column; all empty if the table lacks it."""
        if name in self.known:
            return self.known[name]
        cells = pyarrow.nulls(len(self.rows), TEXT)
        return Column(header=name, cells=cells, rows=self.rows, log=self.log)

    @property
    def columns(self) -> list[Column]:
        return [*self.known.values(), *self.others]

    def without(self, unwanted: Bools, reason: str, tell: bool = True) -> Self:
        if not unwanted.any():
            return self
        if tell:
            at = int(unwanted.argmax())
            text = next(column.text(at) for column in self.columns if column.filled[at])
            rows = rows_named(self.rows[unwanted])
            self.log.note(f"Left out as {reason}: {rows} ({quoted(text)}).")
        return replace(
            self,
            known={name: column.take(~unwanted) for name, column in self.known.items()},
            others=[column.take(~unwanted) for column in self.others],
            rows=self.rows[~unwanted],
            left_out=(*self.left_out, (reason, self.rows[unwanted])),
        )

    def note_ignored(self) -> None:
        if self.others:
            self.log.note(f"Ignored: column {listed(column.header for column in self.others)}.")

    def report_missing(self, name: str, remedy: str) -> None:
        headers = [column.header for column in self.others]
        near = suggestion(name, headers).replace("Did you mean", "Is it")
        message = f"There is no column {name} among {listed(c.header for c in self.columns)}."
        self.log.error("missing_column", message, near + remedy, self.header_row, name)


def locate(grid: Grid, schema: Schema, log: Log) -> Sheet:
    head = grid.head()
    numbers = grid.row_numbers
    top = _header_position(head, numbers, schema, log)
    sheet = _cut(grid, head[top], top, schema, log)
    if titles := [at for at in range(top) if any(head[at])]:
        rows = numbers[titles]
        text = next(cell for cell in head[titles[0]] if cell)
        log.note(f"Left out as a title above the header: {rows_named(rows)} ({quoted(text)}).")
        sheet = replace(sheet, left_out=(("a title above the header", rows),))
    sheet = _body(sheet, schema)
    if not len(sheet.rows):
        log.stop("empty_table", "There is a header but no row.", "Add at least one.", numbers[top])
    if len(sheet.rows) > limits.MAX_ROWS:
        log.stop("too_large", f"The limit is {limits.MAX_ROWS:,} rows.", "Remove some.")
    _check_widths(grid, top, sheet, schema)
    if missing := [name for name in schema.required if name not in sheet.known]:
        for name in missing:
            sheet.report_missing(name, f"The table needs {', '.join(schema.required)}.")
        raise InputError(*log.issues)
    return sheet


def _header_position(head: list[list[str]], numbers: Ints, schema: Schema, log: Log) -> int:
    rows = {at: [cell for cell in row if cell] for at, row in enumerate(head) if any(row)}
    if not rows:
        log.stop("empty_table", "The table is empty.", "Give a header and at least one row.")
    if schema.matrix:
        top = _matrix_header(rows, schema)
    else:
        scores = {at: len(set(map(schema.name_of, row)) - {None}) for at, row in rows.items()}
        top = max(scores, key=scores.__getitem__) if any(scores.values()) else None
    if top is None:
        first, cells = max(rows.items(), key=lambda item: len(item[1]))
        wanted = ", ".join(schema.columns[:10]) + (", then one a name" if schema.matrix else "")
        log.stop(
            "no_header",
            f"No row names the table's columns; this one has {listed(cells)}.",
            f"Head the columns {wanted}. Separate them with commas, semicolons, tabs or bars.",
            numbers[first],
        )
    for at, cells in rows.items():
        if at < top and len(cells) >= max(3, len(rows[top])) and _count_numbers(cells) > 1:
            message = f"This row looks like data, but the header is below it, in row {top + 1}."
            log.error("data_above_header", message, "Move the header up, or delete it.", at + 1)
    return top


def _count_numbers(cells: list[str]) -> int:
    return sum(_NUMBER.fullmatch(cell) is not None for cell in cells)


def _matrix_header(rows: dict[int, list[str]], schema: Schema) -> int | None:
    """The row with the known name at one end; else the first with a row of numbers under it."""
    for at, cells in rows.items():
        if len(cells) > 1 and (schema.name_of(cells[0]) or schema.name_of(cells[-1])):
            return at
    for (at, cells), below in zip(rows.items(), list(rows.values())[1:], strict=False):
        if 1 < len(below) <= len(cells) + 1 and 2 * _count_numbers(below[1:]) >= len(below) - 1:
            return at
    return None


def _cut(grid: Grid, headers: list[str], top: int, schema: Schema, log: Log) -> Sheet:
    rows = grid.row_numbers[top + 1 :]
    row, positions = int(grid.row_numbers[top]), {}
    bodies = [cells[top + 1 :] for cells in grid.columns]
    used = [at for at, cells in enumerate(bodies) if headers[at] or cells.null_count < len(cells)]
    if schema.matrix and _lacks_corner(headers, bodies[used[-1]], used, schema):
        headers = ["", *headers]
    if (
        schema.matrix
        and len(used) > 1
        and not headers[used[0]]
        and schema.name_of(headers[used[1]])
    ):
        used = used[1:]  # row numbers, saved before the labels
    key = next((at for at in (used[0], used[-1]) if schema.name_of(headers[at])), used[0])
    known: dict[str, Column] = {}
    others, seen, nameless = [], set(), []
    for at in used:
        column = Column(
            header=" ".join(headers[at].split()),
            cells=bodies[at],
            rows=rows,
            log=log,
            typed=at in grid.typed,
            point_is_usual=grid.point_is_usual,
        )
        if schema.matrix:
            name = schema.columns[0] if at == key else None
        else:
            name = schema.name_of(column.header)
        identity = (name, None) if name else (None, folded(column.header))
        if not name and not column.header:
            nameless.append(at + 1)
        elif identity in seen:
            message = f"Two columns are headed {quoted(name or column.header)}."
            log.error("duplicate_column", message, "Rename or delete one.", row, column.header)
        elif name:
            known[name], positions[name] = column, at
        else:
            others.append(column)
        seen.add(identity)
    texts = tuple(" ".join(text.split()) for text in headers[: len(bodies)])
    log.header = Header(row=row, texts=texts, positions=positions)
    if nameless and schema.matrix:
        log.stop("no_header", f"Column {nameless[0]} has no header.", "Name or delete it.", row)
    if nameless:
        log.note(f"Ignored for lack of a header: column number {listed(nameless, quote=False)}.")
    return Sheet(known=known, others=others, header_row=row, rows=rows, log=log)


def _lacks_corner(headers: list[str], last: pyarrow.Array, used: list[int], schema: Schema) -> bool:
    """R writes no header cell above the row labels, which shifts every header to the left."""
    first = headers[used[0]]
    shifted = bool(first) and not headers[used[-1]] and not schema.name_of(first)
    return shifted and 2 * last.null_count < len(last)


def _body(sheet: Sheet, schema: Schema) -> Sheet:
    filled = np.zeros(len(sheet.rows), np.int16)
    for column in sheet.columns:
        filled += column.filled
    sheet, filled = sheet.without(filled == 0, "empty", tell=False), filled[filled > 0]
    remark = np.zeros(len(filled), bool)
    if (filled == 1).any() and len(sheet.columns) > 1:
        below = np.arange(len(filled)) > np.flatnonzero(filled > 1).max(initial=-1)
        for column in sheet.columns:
            lone = column.only(filled == 1)
            remark |= lone.matches(r"^(?:#|```)") | (below & lone.matches(r"\pL.*\s|\s.*\pL|^\*"))
    sheet = sheet.without(remark, "a remark")
    if "asset" not in schema.columns and schema.columns[0] in sheet.known:
        headers = {folded(column.header) for column in sheet.others}
        if "total" not in headers:  # no row of these tables is an amount to reconcile
            sheet = sheet.without(sheet.known[schema.columns[0]].matches("^total:?$"), "a total")
    repeated = np.full(len(sheet.rows), len(sheet.columns) > 1 and not schema.matrix)
    for column in sheet.columns:
        if repeated.any():
            repeated &= mask(pc.equal(column.cells, pyarrow.scalar(column.header, TEXT)))
    return sheet.without(repeated, "a repeat of the header")


def _check_widths(grid: Grid, top: int, sheet: Sheet, schema: Schema) -> None:
    """A stray or missing separator moves every later cell of its row under the wrong header."""
    body = sheet.rows - 1 if grid.rows is None else np.isin(grid.rows, sheet.rows)
    if grid.rows is not None and body.sum() != len(sheet.rows):
        return  # a table that was laid out anew has no rows of its own to check
    header, widths = grid.widths[top], grid.widths[body]
    long = widths > max(header, np.bincount(widths).argmax())
    if not schema.matrix:
        for cells in grid.columns[header:]:
            long |= mask(cells.is_valid())[body]
    sheet.log.flag(
        long,
        sheet.rows,
        None,
        "too_many_cells",
        lambda at: f"The row has {widths[at]} cells, but the header has {header}.",
        "Put quotation marks round any name or number that holds the separator.",
    )
    named = max(at for at, cells in enumerate(grid.columns) if cells[top].is_valid)
    if (short := widths <= named).any():
        sheet.log.note(
            f"Fewer cells than the header in {rows_named(sheet.rows[short])}: the last columns "
            "were taken as empty."
        )
