"""How much of each limit on exposure or capital a book uses."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas

from tailbook.analyses.arguments import level_of, require_result
from tailbook.model.arrays import Floats
from tailbook.model.errors import InputError, Issue
from tailbook.model.portfolio import BLANK
from tailbook.model.progress import Progress, silent
from tailbook.model.risk_limits import Limit
from tailbook.risk.estimate import SUFFIXES, Estimate, columns
from tailbook.risk.result import Result, measures_of
from tailbook.simulation.aggregators import Aggregator, aggregator_of, find_column
from tailbook.simulation.book import Book
from tailbook.simulation.workers import Workers

STATUSES = BREACH, CLOSE, ABSENT, WITHIN = (
    "breach",
    "too close to call",
    "not in the book",
    "within",
)
_CAPITAL = "economic_capital_contribution"
_ROUNDING = 1e-12  # a sum that meets its limit exactly is no breach


def check_limits(
    result: Result,
    limits: Iterable[Limit] | Limit,
    confidence: float | None = None,
    *,
    progress: Progress | None = None,
) -> pandas.DataFrame:
    """One row for each limit and segment that it covers, the worst first.

    `status` is "breach", "within", "too close to call" where the error bar straddles the limit,
    or "not in the book". Capital is the Euler contribution at `confidence`, by default the
    highest in the settings. In the column `borrower`, a connected group counts as one name.
    """
    require_result(result, "check_limits")
    level, book = level_of(result.settings, confidence), measures_of(result).plan.book
    listed = list(limits) if isinstance(limits, Iterable) else [limits]
    if not all(isinstance(each, Limit) for each in listed):
        remedy = "Give a list such as [Limit('sector', 'exposure_share', 0.2)]."
        raise InputError(Issue(code="bad_limit", message="These are not limits.", remedy=remedy))
    by_column: dict[str, dict[str, list[Limit]]] = {}
    for each in dict.fromkeys(listed):
        measures = by_column.setdefault(find_column(book.portfolio, each.column), {})
        measures.setdefault(each.measure, []).append(each)

    parts = [_rows("", "", [], np.empty(0), np.empty((0, 4)))]
    for column, measures in by_column.items():
        aggregator, places = _segments(book, column)
        amounts = {"exposure": np.outer(aggregator.sums(book.exposure), [1, 0, 1, 1])}
        wholes = {"exposure": Estimate(result.exposure, 0, result.exposure, result.exposure)}
        if any(measure.startswith("capital") for measure in measures):
            amounts["capital"] = _capital(result, aggregator, level, progress)
            wholes["capital"] = result.economic_capital(level)
        for measure, some in measures.items():
            kind = measure.removesuffix("_share")
            values = amounts[kind] if kind == measure else _shares(amounts[kind], wholes[kind])
            parts += _covered(column, some, aggregator.names, places, values)
    table = pandas.concat(parts, ignore_index=True)
    order = np.lexsort([-table["utilisation"], table["status"].map(STATUSES.index).astype(int)])
    return table.iloc[order].reset_index(drop=True)


def _segments(book: Book, column: str) -> tuple[Aggregator, Mapping[str, int]]:
    """A column's segments, and the place of each name by which a limit may call one."""
    plain = aggregator_of(book, column)
    if column != "borrower" or "group" not in book.portfolio.labels:
        return plain, {name: at for at, name in enumerate(plain.names)}
    groups = aggregator_of(book, "group")
    alone = np.array([name == BLANK for name in groups.names])[groups.segment]
    codes = np.where(alone, plain.segment, len(plain) + groups.segment.astype(np.int64))
    used, segment = np.unique(codes, return_inverse=True)
    every = [*plain.names, *(f"{name} (group)" for name in groups.names)]
    names = tuple(every[code] for code in used)
    of_borrower = np.empty(len(plain), dtype=np.int64)
    of_borrower[plain.segment] = segment
    places = {groups.names[c - len(plain)]: at for at, c in enumerate(used) if c >= len(plain)}
    places |= dict(zip(plain.names, of_borrower.tolist(), strict=True))
    places |= {name: at for at, name in enumerate(names)}
    return Aggregator("", names, segment.astype(np.uint32)), places


def _capital(
    result: Result, aggregator: Aggregator, level: float, progress: Progress | None
) -> Floats:
    if aggregator.column:  # the result may have it at hand
        frame = result.by(aggregator.column, level, progress=progress)
        return np.asarray(frame.loc[list(aggregator.names), [_CAPITAL + end for end in SUFFIXES]])
    workers = Workers(result.settings.threads, progress or silent)
    return measures_of(result).segments(aggregator, (level,), workers)[_CAPITAL, level]


def _shares(parts: Floats, whole: Estimate) -> Floats:
    """NaN unless the whole is clearly above 0.

    A part and the whole err the same way, so adding their errors as if independent is cautious.
    """
    if whole.low <= 0:
        return np.full(parts.shape, np.nan)
    if len(parts) == 1:
        return np.array([[1.0, 0, 1, 1]])
    value, stderr, low, high = parts.T / whole.value
    ratio = value / whole.value
    below = np.hypot(value - low, ratio * (whole.high - whole.value))
    above = np.hypot(high - value, ratio * (whole.value - whole.low))
    error = np.hypot(stderr, ratio * whole.stderr)
    return np.column_stack([value, error, value - below, value + above])


def _covered(
    column: str,
    limits: list[Limit],
    names: tuple[str, ...],
    places: Mapping[str, int],
    values: Floats,
) -> list[pandas.DataFrame]:
    """The rows of the limits on one measure of one column."""
    folded = {name.casefold(): at for name, at in places.items()}
    free = np.array([column != "group" or name != BLANK for name in names])
    measure, parts = limits[0].measure, []
    for each in limits:
        if each.segment is None:
            continue
        at, cap = (
            places.get(each.segment, folded.get(each.segment.casefold())),
            np.array([each.limit]),
        )
        if at is None:
            rows = _rows(column, measure, [each.segment], cap, np.zeros((1, 4)))
            parts.append(rows.assign(status=ABSENT))
        else:
            free[at] = False
            parts.append(_rows(column, measure, [names[at]], cap, values[[at]]))
    if general := [each.limit for each in limits if each.segment is None]:
        rest = [names[at] for at in np.flatnonzero(free)]
        parts.append(_rows(column, measure, rest, np.full(len(rest), min(general)), values[free]))
    return parts


def _rows(
    column: str, measure: str, names: list[str], caps: Floats, values: Floats
) -> pandas.DataFrame:
    most = caps * (1 + _ROUNDING)
    with np.errstate(divide="ignore", invalid="ignore"):
        used = np.where(values == 0, 0, values / caps[:, None])
    status = np.select([values[:, 2] > most, values[:, 3] <= most], [BREACH, WITHIN], CLOSE)
    table = {"column": column, "segment": pandas.array(names, "str"), "measure": measure}
    return pandas.DataFrame(
        {
            **table,
            "limit": caps,
            **columns("value", values),
            **columns("utilisation", used),
            "headroom": caps - values[:, 0],
            "status": status,
        }
    )
