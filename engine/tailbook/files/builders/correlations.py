"""The sector correlations."""

import numpy as np
import pandas

from tailbook.files.builders.matrix import matrix_frame, read_block, row_names
from tailbook.files.cells.numbers import from_percent
from tailbook.files.layout import Sheet
from tailbook.files.log import quoted
from tailbook.files.tables import folded
from tailbook.model import limits
from tailbook.model.errors import InputError
from tailbook.model.market import SectorCorrelations

_FLOAT_NOISE = 1e-9


def build_correlations(sheet: Sheet) -> SectorCorrelations:
    block = read_block(sheet, limits.MAX_SECTORS, "sectors")
    rows = row_names(sheet, "sector")
    _check_names(sheet, rows, block.names)
    row_of = np.array([rows[folded(name)] for name in block.names])
    column_of = np.argsort(row_of)
    values = block.values
    if not block.has_percent_signs and (np.diag(values[row_of]) > 1 + _FLOAT_NOISE).all():
        typical = np.median(np.diag(values[row_of]))
        if typical >= 2:  # 1.2 is likelier a slip than 1.2%
            values = from_percent(values)
            sheet.log.note("The correlations were read as percentages.")
    mirror = values[row_of].T[column_of]
    block.flag(
        np.abs(values) > 1 + _FLOAT_NOISE,
        "correlation_out_of_range",
        lambda i, j: f"The correlation {block.quote(i, j)} is not between -1 and 1.",
        "Enter a fraction, or write the whole table with % signs.",
    )
    lower = column_of[:, None] >= np.arange(len(rows))
    block.flag(
        lower & ~block.filled & ~block.filled[row_of].T[column_of],
        "missing_value",
        lambda i, j: "The cell has no value.",
        "Enter the correlation; write 0 if there is none.",
    )
    block.flag(
        lower & (np.abs(values - mirror) > _FLOAT_NOISE),
        "asymmetric_correlations",
        lambda i, j: (
            f"{quoted(block.names[column_of[i]])} and {quoted(block.names[j])} have the "
            f"correlation {block.quote(i, j)} here, but {block.quote(row_of[j], column_of[i])} in "
            f"row {sheet.rows[row_of[j]]}."
        ),
        "Make the two cells equal.",
    )
    if not block.filled.all():
        sheet.log.note("Empty cells were filled from across the diagonal.")
    symmetric = (np.fmin(values, mirror) + np.fmax(values, mirror)) / 2
    return SectorCorrelations(
        source=sheet.log.file,
        rows=tuple(sheet.rows[row_of].tolist()),
        sectors=tuple(block.names),
        values=np.clip(symmetric[row_of], -1, 1),
    )


def correlations_frame(table: SectorCorrelations) -> pandas.DataFrame:
    return matrix_frame("sector", table.sectors, table.sectors, table.values)


def _check_names(sheet: Sheet, rows: dict[str, int], names: list[str]) -> None:
    column, keys = sheet.known["sector"], set(map(folded, names))
    if keys == set(rows):
        return
    column.flag(
        np.array([key not in keys for key in rows]),
        "row_without_column",
        lambda at: f"The sector {column.quote(at)} has a row but no column.",
        "Start each row with a sector, spelt as in the header.",
    )
    for name in names:
        if folded(name) not in rows:
            message = f"The sector {quoted(name)} has a column but no row."
            remedy = "Add its row, or delete the column."
            sheet.log.error("column_without_row", message, remedy, sheet.header_row, name)
    raise InputError(*sheet.log.issues)
