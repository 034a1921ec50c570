"""Numbers. The decimal mark is decided for a whole column, never cell by cell."""

from collections.abc import Sequence

import numpy as np
import pyarrow
import pyarrow.compute as pc

from tailbook.files.cells.column import Column, mask
from tailbook.files.grid import NO_TEXT
from tailbook.files.tables import says_percent
from tailbook.model import limits
from tailbook.model.arrays import Bools, Floats

_SPACE = r"\s\x{a0}\x{2009}\x{202f}"
_CURRENCY = r"[$€£¥₹]|\b(?:USD|EUR|GBP|CHF|JPY)\b"
_MARK_NAMES = {".": "point", ",": "comma"}
_SAMPLE = 1_000


def _spelling(decimal: str, thousands: str) -> str:
    mark = f"[{thousands}'’{_SPACE}]"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:{mark}\d\d)+{mark}\d{{3}}"
    return rf"^[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?$"


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def read_numbers(column: Column, *, large: bool = False, peers: Sequence[Column] = ()) -> Floats:
    """Finite numbers, with percentages as fractions. NaN where a cell is empty or was flagged.

    Only in a `large` column can 1.234 be over a thousand. If its own cells do not settle that,
    `peers`, the file's other columns of numbers, may.
    """
    values = _plain(column, large)
    if values is None:
        values = _spelt(column, large, peers)
    elif says_percent(column.header):
        values = from_percent(values)
    huge = np.abs(values) > limits.MAX_AMOUNT
    column.flag(
        huge,
        "number_too_large",
        lambda at: f"{column.quote(at)} passes the limit of {limits.MAX_AMOUNT:g}.",
        "Correct it, or use a larger unit.",
    )
    return np.where(huge, np.nan, values) + 0.0  # the sum turns -0 into 0


def read_amounts(column: Column, peers: Sequence[Column], *, signed: bool = False) -> Floats:
    values = read_numbers(column, large=True, peers=peers)
    if not signed:
        column.flag(
            values < 0,
            "negative_amount",
            lambda at: f"{column.quote(at)} is negative.",
            "Enter an amount of 0 or more, or remove the row.",
        )
    return values


def read_fractions(column: Column, name: str) -> Floats:
    """Numbers from 0 to 1. `name` is pd or lgd."""
    values = read_numbers(column)

    def remedy(at: int) -> str:
        if 1 < values[at] <= 100 and "%" not in column.text(at):
            return f"If it means {values[at]:g}%, write that, or head the column '{name} (%)'."
        return "Enter a fraction from 0 to 1, or a percentage with its % sign."

    column.flag(
        (values < 0) | (values > 1),
        f"{name}_out_of_range",
        lambda at: (
            f"The {name.upper()} {column.quote(at)} is "
            f"{'negative' if values[at] < 0 else 'above 1 (100%)'}."
        ),
        remedy,
    )
    return values


def from_percent(values: Floats) -> Floats:
    """Moves the point in the digits: 0.07 / 100 is not the float that 0.0007 is."""
    simple = (np.abs(values) > 1e-5) & (np.abs(values) < 1e9)  # written without an exponent
    digits = pyarrow.array(np.where(simple, values, 0).ravel()).cast(pyarrow.string())
    moved = _floats(pc.binary_join_element_wise(digits, "e-2", "")).reshape(values.shape)
    return np.where(simple, moved, values / 100)


def looks_numeric(cells: pyarrow.Array) -> Bools:
    fits = _fits(_bare(cells))
    return fits["."] | fits[","]


def _floats(cells: pyarrow.Array) -> Floats:
    return np.asarray(cells.cast(pyarrow.float64()).to_numpy(zero_copy_only=False))


def _plain(column: Column, large: bool) -> Floats | None:
    """The fast path: numbers as a program writes them, with nothing to decide."""
    try:
        _floats(column.cells[:_SAMPLE])  # a cast that fails is slow
        values = _floats(column.cells)
    except pyarrow.ArrowInvalid:
        return None
    if (np.isfinite(values) != column.filled).any():
        return None
    settled = not large or column.typed or _marks_shown(column.cells[:_SAMPLE])
    return values if settled or not pc.match_substring(column.cells, ".").true_count else None


def _bare(cells: pyarrow.Array) -> pyarrow.Array:
    """Without currency and percent signs, and with any negative written as -1."""
    for pattern, replacement in (
        (rf"[{_SPACE}]*(?:{_CURRENCY}|%$)[{_SPACE}]*", ""),
        (r"^[−–]", "-"),
        (r"^\((.+)\)$", r"-\1"),
        (r"^(.+)-$", r"-\1"),
    ):
        if pc.match_substring_regex(cells, pattern).true_count:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def _fits(bare: pyarrow.Array) -> dict[str, Bools]:
    return {mark: mask(pc.match_substring_regex(bare, form)) for mark, form in _SPELLINGS.items()}


def _marks_shown(cells: pyarrow.Array) -> set[str]:
    """The decimal marks that some cell cannot be read without."""
    fits = _fits(_bare(cells))
    return {mark for mark, other in (".,", ",.") if (fits[mark] & ~fits[other]).any()}


def _spelt(column: Column, large: bool, peers: Sequence[Column]) -> Floats:
    texts, codes = column.distinct

    def by_row(truths: Bools) -> Bools:
        return np.append(truths, False)[codes]

    bare = _bare(texts)
    fits = _fits(bare)
    if not large:  # nothing here reaches a thousand, so any mark is a decimal mark
        for mark, other in (".,", ",."):
            fits[mark] &= ~mask(pc.match_substring(bare, other))
    points, commas = by_row(fits["."] & ~fits[","]), by_row(fits[","] & ~fits["."])
    two_ways = by_row(fits["."] & fits[","] & mask(pc.match_substring_regex(bare, "[.,]")))
    if points.any() or commas.any() or not two_ways.any():
        mark = "." if points.sum() >= commas.sum() else ","
    else:
        mark = _mark_from_outside(column, int(two_ways.argmax()), peers)
    column.flag(
        commas if mark == "." else points,
        "mixed_decimal_marks",
        lambda at: f"{column.quote(at)} does not fit this column's decimal {_MARK_NAMES[mark]}.",
        "Use one decimal mark in the whole column.",
    )
    column.flag(
        by_row(~fits["."] & ~fits[","]),
        "not_a_number",
        lambda at: f"{column.quote(at)} is not a finite number.",
        "Enter a number, such as 1250000 or 0.45.",
    )
    digits = pc.replace_substring_regex(
        pc.if_else(fits[mark], bare, NO_TEXT), rf"[^-+\deE{mark}]", ""
    )
    values = np.append(_floats(pc.replace_substring(digits, ",", ".")), np.nan)[codes]
    _refuse_mixed_currencies(column)
    return _with_percentages(column, values, by_row(mask(pc.ends_with(texts, "%"))), large)


def _mark_from_outside(column: Column, example: int, peers: Sequence[Column]) -> str:
    shown = {mark for peer in peers for mark in _marks_shown(peer.distinct[0])}
    if not shown and column.point_is_usual:
        shown = {"."}
    if len(shown) != 1:
        column.log.error(
            "ambiguous_number",
            f"Nothing shows whether the mark in {column.quote(example)} is a decimal mark or "
            "separates thousands.",
            "Remove the thousands separators, or add a 0 after the decimals.",
            column.rows[example],
            column.header,
        )
        return "."
    mark = shown.pop()
    if mark == "," or "," in column.text(example) or not column.point_is_usual:
        role = "is a decimal mark" if mark in column.text(example) else "separates thousands"
        column.log.note(
            f"Column {column.header} could be read in two ways. To match the rest of the file, "
            f"the mark in {column.quote(example)} {role}."
        )
    return mark


def _refuse_mixed_currencies(column: Column) -> None:
    found = pc.extract_regex(column.distinct[0], f"(?P<sign>{_CURRENCY})").drop_null()
    signs = pc.unique(found.field("sign")).to_pylist()
    if len(signs) > 1:
        message = f"The amounts are in several currencies: {', '.join(signs)}."
        column.log.error("mixed_currencies", message, "Convert them to one.", column=column.header)


def _with_percentages(column: Column, values: Floats, signed: Bools, large: bool) -> Floats:
    if large:
        column.flag(
            signed,
            "not_an_amount",
            lambda at: f"{column.quote(at)} is a percentage.",
            "Enter an amount of money.",
        )
    if says_percent(column.header):
        return from_percent(values)
    if large or not signed.any():
        return values
    column.flag(
        ~signed & (np.abs(values) > 0),
        "mixed_units",
        lambda at: f"{column.quote(at)} has no % sign, though other cells of the column do.",
        "Write the whole column as percentages, or as fractions.",
    )
    return np.where(signed, from_percent(values), values)
