"""Finds a project's files in a folder, and reads its settings."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tailbook.files.formats.encoding import as_utf8
from tailbook.files.log import Log, listed
from tailbook.files.sources import Source, file_name, read_bytes
from tailbook.files.tables import TABLES, plain_name
from tailbook.model.errors import InputError, suggestion
from tailbook.model.settings import Settings

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_UNREAD_SUFFIXES = (".xlsx", ".xls", ".xlsm", ".ods", ".parquet", ".zip", ".gz", ".json", ".xml")


def find_files(folder: Path, log: Log) -> dict[str, Path]:
    """The path of each table found, and of "settings"."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        log.stop("unreadable_file", f"Cannot open {folder}: {error.strerror}.", "Check the path.")
    found: dict[str, Path] = {}
    unread = []
    for path in paths:
        name, suffix = plain_name(path.stem), path.suffix.lower()
        if (name, suffix) != ("settings", ".toml") and (
            name not in TABLES or suffix not in _TABLE_SUFFIXES
        ):
            unread.append(path)
        elif found.setdefault(name, path) != path:
            message = f"Both {found[name].name} and {path.name} could be the {name} table."
            log.error("duplicate_table", message, "Remove one from the folder.")
    absent = [name for name in (*TABLES, "settings") if name not in found]
    for path in unread:
        if (
            plain_name(path.stem) in set(absent) - {"settings"}
            and path.suffix.lower() in _UNREAD_SUFFIXES
        ):
            message = f"{path.name} is in a format that Tailbook does not read."
            log.error("unsupported_format", message, f"Save it as {path.stem}.csv.")
        elif path.suffix.lower() != ".md" and not path.is_dir():
            hint = suggestion(path.stem, absent)
            log.note(
                f"{path.name} was not read: it is not one of a project's files. {hint}".strip()
            )
    if "portfolio" not in found:
        held = f"only {listed(path.name for path in paths)}" if paths else "no files"
        message = f"There is no portfolio.csv in the folder, which holds {held}."
        log.stop("no_portfolio", message, "Add it, or give the path of your portfolio file.")
    return found


def lone_portfolio(path: Path, log: Log) -> dict[str, Path]:
    """As `find_files`, for a project of one file. Tells of tables beside it, which go unread."""
    beside = [f"{name}.csv" for name in TABLES[1:]] + ["settings.toml"]
    if unread := [name for name in beside if os.path.isfile(path.parent / name)]:  # noqa: PTH113
        log.note(f"Only this file was read. To use {listed(unread)} too, give the folder's path.")
    return {"portfolio": path}


def read_settings(source: Source | None, overrides: Mapping[str, Any]) -> Settings:
    """`overrides` win over the file. Issues that come from the file name it."""
    if source is None:
        return Settings(**overrides)
    log = Log(file_name(source) or "settings")
    text = as_utf8(read_bytes(source, log), log).decode()
    try:
        values = tomllib.loads(re.sub(r"\r\n?", "\n", text).replace("\xa0", " "))
    except (ValueError, RecursionError) as error:
        remedy = 'Write one setting a line, such as steps = 12 or currency = "EUR".'
        log.stop("bad_toml", f"The file is not valid TOML: {error}.", remedy)
    try:
        return Settings(**{**values, **overrides})
    except InputError as error:
        theirs: tuple[object, ...] = ()
        try:
            Settings(**overrides)
        except InputError as own:
            theirs = own.issues
        issues = (i if i in theirs else replace(i, file=log.file) for i in error.issues)
        raise InputError(*issues) from None
