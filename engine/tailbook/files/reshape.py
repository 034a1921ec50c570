"""Gives a matrix the header and the row labels that it lacks, and keeps one of several blocks.

No cell changes its column or its row number, so messages still point into the user's file. Lists
and tables on their side are turned later, as numbers: see `builders/matrix.py`.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow

from tailbook.files.grid import HEADER_SEARCH_ROWS, TEXT, Grid
from tailbook.files.log import Log, listed, rows_named
from tailbook.files.lookalikes import lookalike
from tailbook.files.states import DEFAULT_NAMES, is_state, usual_scales
from tailbook.files.tables import SCHEMAS, folded
from tailbook.model.errors import InputError

_TITLES = {
    "transitions": "a transition matrix",
    "correlations": "a table of correlations",
    "pd_curves": "a table of cumulative PDs",
}
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?(?= ?%?$)")
_NOTHING = ("", "-", "–", "—")
_POSITION = re.compile(r"(?:[VX]|Column ?)?(\d{1,4})")
_STACK_HEADER = ["from states", "to states", "periods"]
_MOST_CELLS = 1_100_000  # more than any matrix within the limits


@dataclass(frozen=True, slots=True)
class _Line:
    """A row that has text, from the grid's first used column to its own last."""

    at: int
    cells: list[str]

    @property
    def is_data(self) -> bool:
        """Numbers, perhaps after a label."""
        rest = [cell for cell in self.cells[1:] if cell not in _NOTHING]
        return bool(self.cells[0] and rest) and all(map(_NUMBER.match, rest))

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def numbers(self, skip: int) -> list[float]:
        found = map(_NUMBER.match, self.cells[skip:])
        return [float(number[0].replace(",", ".")) if number else 0.0 for number in found]


def reshape(table: str, grid: Grid, log: Log) -> Grid:
    if table not in _TITLES:
        return grid
    lines = _lines(grid, HEADER_SEARCH_ROWS)
    if not lines:
        return grid
    first = max(lines[:5], key=lambda line: len(line.filled))
    labels = {line.cells[0] for line in lines if line is not first}
    if labels.isdisjoint(first.filled[1:]) and (other := lookalike(first.cells)):
        message = f"This looks like {other[0]}, not {_TITLES[table]}."
        log.stop("not_a_matrix", message, other[1], _row(grid, first))
    if table == "pd_curves" or len(grid.widths) * len(grid.columns) > _MOST_CELLS:
        return grid
    key = SCHEMAS[table].columns[0]
    if _is_bare_list(lines, key):
        log.note("The list has no header. Its columns were read as from, to and value.")
        return _rebuilt(grid, None, ["from", "to", "value"], _lines(grid))
    if table == "correlations":
        return _correlations(grid, lines, log)
    lines = _lines(grid)
    if [folded(cell) for cell in first.cells[:3]] == _STACK_HEADER:
        return _stacked(grid, lines[lines.index(first) + 1 :], log)
    kept = _without_repeat(grid, lines, log)
    return _transitions(grid, kept, log) or (grid if kept is lines else _cut(grid, kept[-1].at + 1))


def _margin(grid: Grid) -> int:
    return next(at for at, cells in enumerate(grid.columns) if cells.null_count < len(cells))


def _lines(grid: Grid, most: int | None = None) -> list[_Line]:
    if all(cells.null_count == len(cells) for cells in grid.columns):
        return []
    columns = [cells[:most].to_pylist() for cells in grid.columns[_margin(grid) :]]
    lines = []
    for at, row in enumerate(zip(*columns, strict=True)):
        if any(row):
            end = max(place for place, cell in enumerate(row) if cell) + 1
            lines.append(_Line(at, [cell or "" for cell in row[:end]]))
    return lines


def _row(grid: Grid, line: _Line) -> int:
    return line.at + 1 if grid.rows is None else int(grid.rows[line.at])


def _cut(grid: Grid, end: int) -> Grid:
    return replace(
        grid,
        columns=[cells[:end] for cells in grid.columns],
        widths=grid.widths[:end],
        rows=None if grid.rows is None else grid.rows[:end],
    )


def _rebuilt(
    grid: Grid,
    above: _Line | None,
    header: list[str],
    body: list[_Line],
    labels: list[str] | None = None,
) -> Grid:
    """`header` over `body`. New `labels` go last, so that the other columns keep their places."""
    rows = [header, *(line.cells for line in body)]
    width, margin = max(map(len, rows)), _margin(grid)
    texts = [[None] * len(rows)] * margin + [
        [row[at] or None if at < len(row) else None for row in rows] for at in range(width)
    ]
    columns = [pyarrow.array(column, TEXT) for column in texts]
    if labels:
        columns.append(pyarrow.array(["rating", *labels], TEXT))
    return replace(
        grid,
        columns=columns,
        widths=np.full(len(rows), len(columns)),
        rows=np.array([_row(grid, line) for line in (above or body[0], *body)]),
        typed=frozenset(at for at in grid.typed if at < margin + width),
    )


def _is_bare_list(lines: list[_Line], key: str) -> bool:
    kinds = {tuple(bool(_NUMBER.match(cell)) for cell in line.filled) for line in lines}
    return len(lines) > 1 and kinds == {(False, False, True)} and folded(lines[0].cells[0]) != key


def _split(lines: list[_Line], least: int) -> tuple[_Line | None, list[_Line]]:
    """The header if there is one, and the rows of numbers; none if words come among those."""
    data = [at for at, line in enumerate(lines) if line.is_data and len(line.cells) > least]
    if not data:
        return None, []
    body = [line for line in lines[data[0] :] if line.is_data]
    if any(len(line.filled) > 1 and not line.is_data for line in lines[data[0] : data[-1]]):
        return None, []
    above = [line for line in lines[: data[0]] if len(line.filled) > 1]
    if above:
        return above[-1], body
    names, labels = body[0].cells, {line.cells[0] for line in body[1:]}
    # States may be numbers, and then the header too is a row of numbers.
    named = len(labels) == len(body) - 1 and 2 * len(labels.intersection(names[1:])) > len(labels)
    if len(body) > 1 and ((named and not _NUMBER.match(names[0])) or _are_positions(names)):
        return body[0], body[1:]
    return None, body


def _are_positions(cells: list[str]) -> bool:
    found = [int(match[1]) for match in map(_POSITION.fullmatch, cells) if match]
    return len(cells) > 1 and found in (list(range(len(cells))), list(range(1, len(cells) + 1)))


def _correlations(grid: Grid, head: list[_Line], log: Log) -> Grid:
    header, body = _split(head, 1)
    labels = {folded(line.cells[0]) for line in head}
    if header and not header.cells[0] and labels.intersection(map(folded, header.filled)):
        return _with_corner(grid, header)
    if header or not body:
        return grid
    body = _split(_lines(grid), 1)[1]
    names = [line.cells[0] for line in body]
    if not body or max(len(line.cells) for line in body) != len(body) + 1:
        return grid
    if any(map(_NUMBER.match, names)):
        return grid
    log.note("There is no header: the columns were taken to be in the order of the rows.")
    return _rebuilt(grid, None, ["sector", *names], body)


def _with_corner(grid: Grid, header: _Line) -> Grid:
    """A triangle's first row may have no number, and then only the corner marks the header."""
    margin = _margin(grid)
    cells = grid.columns[margin].to_pylist()
    cells[header.at] = "sector"
    columns = list(grid.columns)
    columns[margin] = pyarrow.array(cells, TEXT)
    return replace(grid, columns=columns)


def _without_repeat(grid: Grid, lines: list[_Line], log: Log) -> list[_Line]:
    """Drops a second copy of the matrix, which may be in the other unit."""
    data = [line for line in lines if line.is_data and not _NUMBER.match(line.cells[0])]
    half = len(data) // 2
    first, second = data[:half], data[half:]
    shapes = [[(line.cells[0], len(line.cells)) for line in part] for part in (first, second)]
    if half < 2 or shapes[0] != shapes[1]:
        return lines
    one, two = (np.concatenate([line.numbers(1) for line in part]) for part in (first, second))
    if not any(np.allclose(one, two * unit, rtol=1e-6, atol=0) for unit in (1, 100, 0.01)):
        return lines
    rows = rows_named([_row(grid, line) for line in second])
    log.note(f"Left out as a second copy of the same matrix: {rows}.")
    return lines[: lines.index(first[-1]) + 1]


def _transitions(grid: Grid, lines: list[_Line], log: Log) -> Grid | None:
    """None if the matrix has both its header and its labels, or is beyond this help."""
    header, body = _split(lines, 2)
    if not body:
        return None
    labels, width = [line.cells[0] for line in body], max(len(line.cells) for line in body)
    all_numbers = all(map(_NUMBER.match, labels))
    if header is None:
        if all_numbers and not _are_positions(labels):
            return _unlabelled(grid, None, body, log)
        if folded(labels[0]) == "rating" or len(set(labels)) < len(labels):
            return None
        return _rebuilt(grid, None, ["rating", *_column_names(grid, body, log)], body)
    if _are_positions(header.cells[1:]) and labels == header.cells[1 : len(labels) + 1]:
        if len(names := _answer(log)) != len(header.cells) - 1:
            return None
        log.note(f"The numbered states were named {listed(names)}.")
        named = [_Line(old.at, [n, *old.cells[1:]]) for n, old in zip(names, body, strict=False)]
        return _rebuilt(grid, header, ["rating", *names], named)
    known = len(set(labels)) == len(labels) and set(labels) <= set(header.cells[1:])
    known &= not _NUMBER.match(header.cells[0])
    if not all_numbers or known or _are_positions(labels) or len(header.filled) != width:
        return None
    if _are_positions(header.cells):
        return _unlabelled(grid, header, body, log)
    states = [at for at, name in enumerate(header.cells) if is_state(name)][: len(body)]
    if len(states) < len(body) or not _mostly_stay(body, states):
        return None
    log.note("The rows have no labels: they were taken to be in the order of the columns.")
    return _rebuilt(grid, header, header.cells, body, [header.cells[at] for at in states])


def _mostly_stay(body: list[_Line], own: list[int], skip: int = 0) -> bool:
    """Whether most rows are largest in the column thought to be their own."""
    peaks = [skip + int(np.argmax(line.numbers(skip))) for line in body]
    return 2 * sum(peak == at for peak, at in zip(peaks, own, strict=True)) > len(body)


def _answer(log: Log) -> list[str]:
    return [name.strip() for entry in log.settings.states for name in entry.split(",")]


def _column_names(grid: Grid, body: list[_Line], log: Log) -> list[str]:
    """For rows that have labels but no header."""
    labels, width = [line.cells[0] for line in body], max(len(line.cells) for line in body) - 1
    if len(answer := _answer(log)) == width:
        log.note(f"There is no header: the columns were named {listed(answer)}.")
        return answer
    has_default = any(folded(label) in DEFAULT_NAMES for label in labels)
    extra = width - len(labels)
    in_order = _mostly_stay(body, list(range(1, len(body) + 1)), skip=1)
    if in_order and not answer and (extra == 0 or (extra == 1 and not has_default)):
        log.note(
            "There is no header: the columns were taken to be in the order of the rows"
            f"{', then default' if extra else ''}. The setting states names them otherwise."
        )
        return [*labels, "D"][:width]
    endings = [["NR"]] if has_default else [["D"], ["D", "NR"], ["NR", "D"]]
    choices = [labels + ending for ending in endings if len(ending) == extra]
    raise _states_question(_row(grid, body[0]), width, choices, log)


def _unlabelled(grid: Grid, header: _Line | None, body: list[_Line], log: Log) -> Grid:
    width, names = max(len(line.cells) for line in body), _answer(log)
    row = _row(grid, header or body[0])
    if not 0 <= width - len(body) <= 3:
        log.stop(
            "no_header",
            f"Nothing names these {len(body):,} rows of {width:,} numbers, and they do not have "
            "the shape of one transition matrix.",
            "Give one matrix, with the ratings above its columns and before its rows.",
            row,
        )
    if len(names) != width:
        endings = (["D"], ["D", "NR"], ["NR", "D"])
        choices = [scale + end for end in endings for scale in usual_scales(width - len(end))]
        raise _states_question(row, width, choices + ([header.cells] if header else []), log)
    labels = [name for name in names if is_state(name)] + [n for n in names if not is_state(n)]
    log.note(f"The rows and columns were named by the setting states: {listed(names)}.")
    return _rebuilt(grid, header, names, body, labels[: len(body)])


def _states_question(row: int, width: int, choices: list[list[str]], log: Log) -> InputError:
    given = f", and the setting states has {len(_answer(log))} names" if _answer(log) else ""
    log.ask(
        "unnamed_states",
        f"The matrix does not name its {width} columns{given}. Which states are they, in order?",
        "states",
        {",".join(names): "" for names in choices},
        row,
        otherwise="Call default D, and withdrawn ratings NR.",
    )
    return InputError(*log.issues)


def _stacked(grid: Grid, lines: list[_Line], log: Log) -> Grid:
    """Open Risk's layout: the sizes and the horizons in years, then a block for each horizon."""
    body = [line for line in lines[1:] if line.is_data]
    sizes = lines[0].numbers(0) if lines else []
    years = sizes[3:]
    whole = all(1 <= size <= len(body) and size.is_integer() for size in sizes[:1])
    if not years or not whole or max(years) > 100 or sizes[0] * len(years) != len(body):
        log.stop(
            "no_header",
            "The first rows announce a matrix for each of several horizons, but the rows below "
            "do not add up to those.",
            "Keep one matrix, with the ratings above its columns and before its rows.",
        )
    months, size = [round(12 * horizon) for horizon in years], int(sizes[0])
    if log.settings.transition_months not in months:
        log.ask(
            "unknown_period",
            f"None of the file's matrices is for {log.settings.transition_months} months.",
            "transition_months",
            {str(count): f"the {count / 12:g}-year matrix" for count in months},
            _row(grid, lines[0]),
        )
        raise InputError(*log.issues)
    at = months.index(log.settings.transition_months)
    body = body[at * size : (at + 1) * size]
    log.note(
        f"The file holds a matrix for each of {listed((f'{y:g}' for y in years), quote=False)} "
        f"years. As transition_months is {months[at]}, the one in rows {_row(grid, body[0])} to "
        f"{_row(grid, body[-1])} was used."
    )
    return _unlabelled(grid, None, body, log)
