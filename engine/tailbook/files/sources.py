"""Where a table comes from, and which format reads it."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import pandas

from tailbook.files.formats.delimited import read_delimited
from tailbook.files.formats.frames import read_frame
from tailbook.files.grid import Grid
from tailbook.files.log import Log
from tailbook.files.tables import Schema
from tailbook.model import limits


@dataclass(frozen=True)
class Upload:
    """A file that exists only in memory."""

    name: str
    content: bytes = field(repr=False)


Source: TypeAlias = pandas.DataFrame | str | os.PathLike[str] | Upload

_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1": "a Parquet file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
    b"<?xml": "an XML document",
}


def file_name(source: object) -> str | None:
    if isinstance(source, Upload):
        return source.name
    return Path(source).name if isinstance(source, str | os.PathLike) else None


def read_grid(source: Source, schema: Schema, log: Log) -> Grid:
    if isinstance(source, pandas.DataFrame):
        return read_frame(source, schema, log)
    content = read_bytes(source, log)
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            log.stop("unsupported_format", f"This is {kind}.", "Save the table as CSV.")
    return read_delimited(content, schema, log)


def read_bytes(source: object, log: Log) -> bytes:
    if isinstance(source, Upload):
        _check_bytes(len(source.content), log)
        return source.content
    if not isinstance(source, str | os.PathLike):
        message = f"A value of type {type(source).__name__} is not a table."
        log.stop("bad_source", message, "Give a pandas DataFrame or the path of a CSV file.")
    path = Path(source)
    try:
        size = path.stat().st_size
        _check_bytes(size, log)
        with path.open("rb") as file:
            # Pipes and devices state no size, and may never end.
            content = file.read() if size else file.read(limits.MAX_FILE_BYTES + 1)
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        log.stop("unreadable_file", f"Cannot open {path}: {reason}.", "Check the path.")
    _check_bytes(len(content), log)
    return content


def _check_bytes(size: int, log: Log) -> None:
    if size > limits.MAX_FILE_BYTES:
        log.stop(
            "too_large",
            f"The file passes the limit of {limits.MAX_FILE_BYTES / 2**30:g} GiB.",
            "Remove the rows or columns that the run does not need.",
        )
