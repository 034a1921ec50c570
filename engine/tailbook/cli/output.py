"""Files that a command writes: checked before the work, and written whole or not at all."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import pandas

from tailbook.files.export import csv_bytes
from tailbook.files.project import Project, source_name
from tailbook.files.tables import TABLES
from tailbook.model.errors import InputError, Issue


def check_destination(
    path: Path, inputs: Iterable[Path], project: Project | None = None, flag: str = "--output"
) -> None:
    """Refuses now what would fail, or do harm, after a long run."""
    other = f"Give {flag} another path."
    if path.suffix.lower() != ".csv":
        raise _refusal(path, "it is written as CSV", "Give a name that ends in .csv.")
    target = Path(os.path.realpath(path))
    try:
        if any(_is_input(target, given, project) for given in inputs):
            raise _refusal(path, "that name belongs to one of the input tables", other)
        if target.exists() and not target.is_file():
            raise _refusal(path, "it exists, and is not an ordinary file", other)
        if target.exists() and not os.access(target, os.W_OK):
            raise _refusal(path, "it is read-only", other)
        if not target.parent.is_dir():
            raise _refusal(path, "its folder does not exist", "Create the folder first.")
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise _refusal(path, error.strerror or str(error), other) from None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A draft that takes the file's place once it is complete."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".tailbook-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        remedy = "Close it in other programs and check the disk's free space, then run again."
        raise _refusal(path, error.strerror or str(error), remedy) from None
    finally:
        draft.unlink(missing_ok=True)


def write_table(path: Path, table: pandas.DataFrame) -> None:
    with replacing(path) as file:
        file.write(csv_bytes(table))


def _is_input(target: Path, given: Path, project: Project | None) -> bool:
    files = [given]
    if project is not None and given.is_dir():
        if target.parent == given.resolve() and target.stem.lower() in TABLES:
            return True
        files = [given / name for table in TABLES if (name := source_name(project, table))]
    return target.exists() and any(file.exists() and target.samefile(file) for file in files)


def _refusal(path: Path, reason: str, remedy: str) -> InputError:
    message = f"This file cannot be written: {reason}."
    return InputError(Issue(code="cannot_write", file=str(path), message=message, remedy=remedy))
