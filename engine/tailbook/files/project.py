"""A portfolio with its assumptions and settings, read and checked."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import pandas

from tailbook.files.folder import find_files, lone_portfolio, read_settings
from tailbook.files.linking import link
from tailbook.files.log import Log
from tailbook.files.reading import Reading, read_table
from tailbook.files.sources import Source
from tailbook.files.tables import TABLES
from tailbook.model.errors import InputError, Issue, suggestion
from tailbook.model.inputs import Inputs
from tailbook.model.settings import Settings


class Project:
    """Tables and settings that are ready to simulate. Immutable.

    Each table is a DataFrame or the path of a CSV file; only `portfolio` is required. Bad input
    raises `InputError`, whose `issues` list the problems of all the tables.
    """

    __slots__ = ("_folder_notes", "_inputs", "_readings")
    _folder_notes: tuple[str, ...]
    _inputs: Inputs
    _readings: dict[str, Reading]

    def __init__(
        self,
        portfolio: Source,
        *,
        cashflows: Source | None = None,
        exposures: Source | None = None,
        transitions: Source | None = None,
        pd_curves: Source | None = None,
        correlations: Source | None = None,
        yield_curve: Source | None = None,
        settings: Settings | Mapping[str, Any] | None = None,
    ) -> None:
        sources = (
            portfolio,
            cashflows,
            exposures,
            transitions,
            pd_curves,
            correlations,
            yield_curve,
        )
        issues: Sequence[Issue] = ()
        if not isinstance(settings, Settings):
            settings, issues = _try_settings(None, settings or {})
        self._join(_read(dict(zip(TABLES, sources, strict=True))), settings, (), issues)

    @property
    def settings(self) -> Settings:
        return self._inputs.settings

    @property
    def notes(self) -> tuple[str, ...]:
        """Defaults assumed and repairs made while reading."""
        return self._inputs.notes

    def table(self, name: str) -> pandas.DataFrame | None:
        """A cleaned copy of a table, with rates as fractions; None if it was not given."""
        _check_table_names([name])
        return self._readings[name].frame() if name in self._readings else None

    def with_settings(self, /, **changes: Any) -> Self:
        """A copy with some settings changed. No table is read again."""
        if not changes:
            return self
        return self._of(self._readings, self.settings.replace(**changes), self._folder_notes)

    def with_tables(self, /, **tables: Source | None) -> Self:
        """A copy with some tables replaced, or removed by None. The others are not read again."""
        _check_table_names(list(tables))
        kept = {name: reading for name, reading in self._readings.items() if name not in tables}
        return self._of(kept | _read(tables), self.settings, self._folder_notes)

    def __repr__(self) -> str:
        portfolio = self._inputs.portfolio
        return (
            f"<Project: {len(portfolio):,} assets, {portfolio.borrowers:,} borrowers; "
            f"{', '.join(self._readings)}>"
        )

    @classmethod
    def _of(
        cls,
        readings: Mapping[str, Reading],
        settings: Settings,
        notes: Sequence[str],
        issues: Sequence[Issue] = (),
    ) -> Self:
        project = cls.__new__(cls)
        project._join(readings, settings, notes, issues)
        return project

    def _join(
        self,
        readings: Mapping[str, Reading],
        settings: Settings,
        notes: Sequence[str],
        issues: Sequence[Issue],
    ) -> None:
        if "portfolio" not in readings:
            raise InputError(
                Issue(code="no_portfolio", message="There is no portfolio.", remedy="Give one.")
            )
        self._readings = {name: readings[name] for name in TABLES if name in readings}
        self._folder_notes = tuple(notes)
        self._inputs = link(self._readings, settings, notes, issues)


def load(path: str | os.PathLike[str], **settings: Any) -> Project:
    """Reads a project's folder, or a single portfolio file. Keywords win over `settings.toml`."""
    # Path("") is the current folder, which an empty path does not ask for.
    is_folder = os.path.isdir(path := os.path.expanduser(path))  # noqa: PTH111, PTH112
    log = Log(Path(path).resolve().name if is_folder else Path(path).name)
    files = find_files(Path(path), log) if is_folder else lone_portfolio(Path(path), log)
    chosen, issues = _try_settings(files.pop("settings", None), settings)
    return Project._of(_read(files), chosen, log.notes, [*log.issues, *issues])


def inputs_of(project: Project) -> Inputs:
    return project._inputs


def source_name(project: Project, table: str) -> str | None:
    """The name of the file that a table came from; None for a DataFrame or no table."""
    return project._readings[table].file if table in project._readings else None


def _read(sources: Mapping[str, Source | None]) -> dict[str, Reading]:
    return {name: read_table(name, item) for name, item in sources.items() if item is not None}


def _try_settings(file: Path | None, values: Mapping[str, Any]) -> tuple[Settings, Sequence[Issue]]:
    """Bad settings give way to the defaults, so that the tables' issues are found too."""
    try:
        return read_settings(file, values), ()
    except InputError as error:
        return Settings(), error.issues


def _check_table_names(names: list[str]) -> None:
    if issues := [
        Issue(
            code="unknown_table",
            message=f"There is no table '{name}'.",
            remedy=f"{suggestion(str(name), TABLES)}The tables are: {', '.join(TABLES)}.",
        )
        for name in names
        if name not in TABLES
    ]:
        raise InputError(*issues)
