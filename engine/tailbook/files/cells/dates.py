"""Dates. Whether the day or the month comes first is decided for a whole column."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow
import pyarrow.compute as pc

from tailbook.files.cells.column import Column
from tailbook.model.arrays import Bools, Dates

_NOT_A_DATE = np.datetime64("NaT", "D")
_FIRST_YEAR, _LAST_YEAR = 1900, 9999
_TIME = r"(?i)(?:T|,?\s+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[AP]M)?\s*(?:Z|UTC|[-+][\d:]+)?$"
_MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTH_NUMBERS = {
    name[:length]: number
    for language in _MONTHS
    for number, name in enumerate(language.split(), start=1)
    for length in (3, 4, 10)
    if name[:length] != "jui"  # juin or juillet
} | {"mrz": 3, "maerz": 3}
_ANSWERS = {"day-first": "dmy", "month-first": "mdy"}
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:del?|of)\b")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SERIAL_EPOCH = datetime.date(1899, 12, 30)
_SERIALS = range(25_569, 109_575)  # 1970 to 2199: smaller numbers are likelier to be day counts
_CENTURY_PIVOT = 80


def read_dates(column: Column, peers: Sequence[Column] = ()) -> Dates:
    """NaT where a cell is empty or was flagged. `peers` may show an order that it does not."""
    codes = column.distinct[1]
    if not column.filled.any():
        return np.full(len(codes), _NOT_A_DATE)
    texts, readings = _readings(column)
    if all(np.array_equal(dates[:-1], readings["ymd"][:-1]) for dates in readings.values()):
        _note_spellings(column, texts, dates := readings["ymd"][codes])  # all are plain dates
        return dates
    readings = {order: dates[codes] for order, dates in readings.items()}
    orders = _best_orders(readings)
    dates = readings[orders[0]]
    if _differ(readings, orders).any():
        dates = readings[_settle(column, readings, orders, peers)]
    fits_some = np.any([~np.isnat(reading) for reading in readings.values()], axis=0)
    column.flag(
        column.filled & ~fits_some,
        "not_a_date",
        lambda at: f"{column.quote(at)} is not a date.",
        "Write it as YYYY-MM-DD, such as 2027-12-31.",
    )
    column.flag(
        fits_some & np.isnat(dates),
        "mixed_date_orders",
        lambda at: f"{column.quote(at)} does not have the {_ORDERS[orders[0]]}, as others here do.",
        "Write the column's dates as YYYY-MM-DD.",
    )
    _note_spellings(column, texts, dates)
    return dates


def _note_spellings(column: Column, texts: pyarrow.Array, dates: Dates) -> None:
    codes = column.distinct[1]
    for pattern, what in (
        (r"^\d{5,6}(?:[.,]\d+)?$", "spreadsheet day numbers"),
        (r"^\w{1,3}\W+\w+\W+\d\d$", "two-digit years"),
    ):
        found = pc.indices_nonzero(pc.match_substring_regex(texts, pattern))
        if len(found):
            at = int(np.argmax(codes == found[0].as_py()))
            column.log.note(
                f"Column {column.header} has {what}: {column.quote(at)} was read as {dates[at]}."
            )


def _readings(column: Column) -> tuple[pyarrow.Array, dict[str, Dates]]:
    """The distinct texts without times, and their dates in each order, with NaT appended."""
    texts = pc.replace_substring_regex(column.distinct[0], _TIME, "")
    with suppress(pyarrow.ArrowInvalid):  # the usual case, first for speed
        plain = texts.cast(pyarrow.date32()).to_numpy(zero_copy_only=False)
        if (plain >= np.datetime64(f"{_FIRST_YEAR}-01-01")).all():
            return texts, dict.fromkeys(_ORDERS, np.append(plain, _NOT_A_DATE))
    days = texts.dictionary_encode()
    parsed = [_parse(text) for text in days.dictionary.to_pylist()]
    return texts, {
        order: np.append(
            np.array([dates.get(order) for dates in parsed], "M8[D]")[days.indices.to_numpy()],
            _NOT_A_DATE,
        )
        for order in _ORDERS
    }


def _best_orders(readings: dict[str, Dates]) -> list[str]:
    misses = {order: np.isnat(dates).sum() for order, dates in readings.items()}
    return [order for order in readings if misses[order] == min(misses.values())]


def _differ(readings: dict[str, Dates], orders: list[str]) -> Bools:
    """The cells that are a date in each of the orders, but not the same one."""
    dates = np.array([readings[order] for order in orders])
    return np.asarray(((dates != dates[0]).any(axis=0)) & ~np.isnat(dates).any(axis=0))


def _settle(
    column: Column, readings: dict[str, Dates], orders: list[str], peers: Sequence[Column]
) -> str:
    at = int(_differ(readings, orders).argmax())
    if (answer := _ANSWERS.get(column.log.settings.date_order)) in orders:
        return str(answer)
    left = orders
    for peer in peers:
        left = [order for order in left if order in _best_orders(_readings(peer)[1])]
    if len(left) > 1 and "dmy" in left and "." in column.text(at)[:3]:
        return "dmy"  # where dates are written with dots, the day comes first
    if len(left) == 1:
        column.log.note(
            f"Column {column.header} was read with the {_ORDERS[left[0]]}, like the file's other "
            f"dates: {column.quote(at)} is {readings[left[0]][at]}."
        )
        return left[0]
    meanings = {order: str(readings[order][at]) for order in orders}
    message = (
        f"Nothing shows whether the day or the month comes first: {column.quote(at)} could be "
        f"{' or '.join(dict.fromkeys(meanings.values()))}."
    )
    remedy, place = "write the column's dates as YYYY-MM-DD.", (column.rows[at], column.header)
    if answer:  # which fits none of the orders left
        column.log.error("ambiguous_date", message, remedy[0].upper() + remedy[1:], *place)
    else:
        choices = {name: meanings[order] for name, order in _ANSWERS.items() if order in orders}
        column.log.ask("ambiguous_date", message, "date_order", choices, *place, f"Or {remedy}")
    return orders[0]


def _parse(text: str) -> dict[str, datetime.date | None]:
    """The date that a text means under each order."""
    if iso := _ISO.fullmatch(text):
        return dict.fromkeys(_ORDERS, _date(iso.groups(), "ymd"))
    text = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text[:60].casefold()))
    text = _WEEKDAY.sub("", text)
    if serial := re.fullmatch(r"([0-9]{5,6})(?:[.,][0-9]+)?", text):
        days = int(serial[1])
        date = _SERIAL_EPOCH + datetime.timedelta(days) if days in _SERIALS else None
        return dict.fromkeys(_ORDERS, date)
    if compact := re.fullmatch(r"((?:19|2[01])\d\d)([01]\d)(\d\d)", text):
        return dict.fromkeys(_ORDERS, _date(compact.groups(), "ymd"))
    if compact := re.fullmatch(r"(\d\d)(\d\d)(20\d\d)", text):
        return {order: _date(compact.groups(), order) for order in ("dmy", "mdy")}
    parts = re.findall(r"\d+|[a-z]+", _FILLER.sub("", text))
    if len(parts) != 3:
        return {}
    if parts[0].isalpha():
        only = "mdy"
    elif len(parts[0]) == 4:
        only = "ymd"
    elif parts[1].isalpha():
        only = "dmy"
    else:
        dates = {order: _date(parts, order) for order in ("dmy", "mdy")}
        return dates | ({"ymd": _date(parts, "ymd")} if "-" in text else {})
    return dict.fromkeys(_ORDERS, _date(parts, only))


def _date(parts: Sequence[str], order: str) -> datetime.date | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        number = int(year)
        if len(year) == 2:
            number += 2000 if number < _CENTURY_PIVOT else 1900
        date = datetime.date(number, _MONTH_NUMBERS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date if _FIRST_YEAR <= date.year <= _LAST_YEAR else None
