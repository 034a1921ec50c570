"""The file behind `--losses`: one row a scenario, written whole or not at all."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import pandas
import pyarrow
import pyarrow.csv

from tailbook.files.export import csv_bytes
from tailbook.files.project import Project, source_name
from tailbook.files.tables import TABLES
from tailbook.model.errors import InputError, Issue
from tailbook.model.progress import Progress
from tailbook.risk.result import Result, stored_segments

_CELLS_AT_ONCE = 1_000_000


def check_destination(path: Path, project: Project, given: Sequence[Path]) -> None:
    """Refuse now what would fail, or do harm, after a long run."""
    if path.suffix.lower() != ".csv":
        raise _refusal(path, "losses are written as CSV", "Give a name that ends in .csv.")
    target = Path(os.path.realpath(path))
    try:
        if any(_is_input(target, project, item) for item in given):
            raise _refusal(path, "that name belongs to one of the project's input tables")
        if target.exists() and not target.is_file():
            raise _refusal(path, "it exists, and is not an ordinary file")
        if target.exists() and not os.access(target, os.W_OK):
            raise _refusal(path, "it is read-only")
        if not target.parent.is_dir():
            raise _refusal(path, "its folder does not exist", "Create the folder first.")
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise _refusal(path, error.strerror or str(error)) from None


def write_losses(path: Path, result: Result, progress: Progress) -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".tailbook-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            _write_rows(file, result, progress)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        remedy = "Close it in other programs and check the disk's free space, then run again."
        raise _refusal(path, error.strerror or str(error), remedy) from None
    finally:
        draft.unlink(missing_ok=True)


def _write_rows(file: BinaryIO, result: Result, progress: Progress) -> None:
    segments = stored_segments(result)
    names = ["loss", "weight", *(f"{column}={name}" for column, name in segments)]
    columns = [result.losses, result.weights, *segments.values()]
    file.write(csv_bytes(pandas.DataFrame(columns=names)).rstrip(b"\r\n") + b"\n")
    options = pyarrow.csv.WriteOptions(include_header=False)
    rows, at_once = len(result.losses), max(1, _CELLS_AT_ONCE // len(columns))
    for first in range(0, rows, at_once):
        progress("Writing the losses", first / rows)
        chunk = pyarrow.table([column[first : first + at_once] for column in columns], names=names)
        pyarrow.csv.write_csv(chunk, file, options)


def _is_input(target: Path, project: Project, project_path: Path) -> bool:
    if not project_path.is_dir():
        return target.exists() and target.samefile(project_path)
    if target.parent == project_path.resolve() and target.stem.lower() in TABLES:
        return True
    inputs = [project_path / name for table in TABLES if (name := source_name(project, table))]
    return target.exists() and any(file.exists() and target.samefile(file) for file in inputs)


def _refusal(path: Path, reason: str, remedy: str = "Give --losses another path.") -> InputError:
    return InputError(
        Issue(
            code="cannot_write",
            file=str(path),
            message=f"This file cannot be written: {reason}.",
            remedy=remedy,
        )
    )
