"""One visitor's books: the samples and their own files, as given and whether valid or not."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from tailbook.files.project import Project, load
from tailbook.files.samples import SAMPLES
from tailbook.files.sources import Source, Upload
from tailbook.files.tables import TABLES
from tailbook.model.errors import InputError
from tailbook.model.settings import Settings

OWN = "own"
TITLES = {sample.key: sample.title for sample in SAMPLES} | {OWN: "Your own files"}

# These say how precisely to measure, not what, so a choice holds for every book.
_FOR_EVERY_BOOK = {"scenarios", "seed", "antithetic", "confidence", "error_confidence", "threads"}
_HORIZON = ("steps", "step_months")

Tables = Mapping[str, Source]


@dataclass
class Book:
    """Tables and settings. `tables` is replaced, never changed, so its identity names a version."""

    key: str
    tables: Tables = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    _read: tuple[Tables, Settings, Project | InputError] | None = None

    @property
    def title(self) -> str:
        if self.key == OWN:
            return self.file_name("portfolio") or TITLES[OWN]
        return TITLES[self.key] + (" (changed)" if self.is_changed_sample else "")

    @property
    def is_changed_sample(self) -> bool:
        if self.key == OWN:
            return False
        original, _ = _sample(self.key)
        return any(self.tables.get(name) is not original.get(name) for name in TABLES)

    def file_name(self, table: str) -> str | None:
        source = self.tables.get(table)
        return source.name if isinstance(source, Upload | Path) else None

    def value(self, setting: str) -> Any:
        return self.values.get(setting, Settings.model_fields[setting].default)

    def settings(self) -> Settings:
        return Settings(**self.values)

    def put(self, table: str, source: Source | None) -> None:
        others = {name: kept for name, kept in self.tables.items() if name != table}
        self.tables = others if source is None else others | {table: source}

    def read(self) -> tuple[Tables, Settings, Project]:
        """The project, and just what it was made of: the book may change while files are read.

        Raises `InputError` while the tables or settings do not fit together.
        """
        tables, settings, last = self.tables, self.settings(), self._read
        outcome = last[2] if last and last[0] is tables else None
        try:
            if outcome is None or (last and last[1] != settings):
                outcome = _build(tables, settings, outcome)
        except InputError as error:
            outcome = error
        self._read = (tables, settings, outcome)
        if isinstance(outcome, InputError):
            raise InputError(*outcome.issues)
        return tables, settings, outcome


class Shelf:
    """Keeps what is the visitor's apart from what is a sample's.

    Their own book starts empty and takes nothing from a sample. Until its portfolio arrives it
    also receives each file they upload and each setting they choose while a sample is open, so
    the order of uploads does not matter.
    """

    def __init__(self) -> None:
        self._books = {key: _fresh(key) for key in TITLES}
        self.current = self._books[SAMPLES[0].key]

    def open(self, key: str) -> None:
        self.current = self._books[key]

    def upload(self, table: str, upload: Upload) -> None:
        if table != "portfolio":
            for book in self._receivers():
                book.put(table, upload)
            return
        own = self._books[OWN]
        if self.current is not own:
            # Files tried on this sample were meant for the portfolio that now follows them.
            for name, source in self.current.tables.items():
                if isinstance(source, Upload) and "portfolio" in own.tables:
                    own.put(name, source)
            self._take_uploads_off_samples()
        own.put(table, upload)
        self.current = own

    def edit(self, table: str, source: Source) -> None:
        """An edit of a sample's table stays the sample's; one of an upload follows the upload."""
        before = self.current.tables.get(table)
        for book in self._receivers():
            if book is self.current or (before is not None and book.tables.get(table) is before):
                book.put(table, source)

    def remove(self, table: str) -> None:
        source = self.current.tables.get(table)
        for book in self._receivers():
            if book.tables.get(table) is source:
                book.put(table, None)

    def restore_sample(self) -> None:
        original, _ = _sample(self.current.key)
        for name in TABLES:
            self.remove(name)
        self.current.tables = original

    def choose(self, setting: str, value: Any) -> None:
        changes = {setting: value}
        if setting in _HORIZON:  # a number of steps means nothing without their length
            changes = {name: self.current.value(name) for name in _HORIZON} | changes
        for book in self._books.values() if setting in _FOR_EVERY_BOOK else self._receivers():
            book.values.update(changes)

    def _receivers(self) -> list[Book]:
        own = self._books[OWN]
        waiting = own is not self.current and "portfolio" not in own.tables
        return [self.current, own] if waiting else [self.current]

    def _take_uploads_off_samples(self) -> None:
        for sample in SAMPLES:
            book, (original, _) = self._books[sample.key], _sample(sample.key)
            for name, source in book.tables.items():
                if isinstance(source, Upload):
                    book.put(name, original.get(name))


def _build(tables: Tables, settings: Settings, same_tables: Project | InputError | None) -> Project:
    if isinstance(same_tables, Project):
        old = same_tables.settings
        return same_tables.with_settings(
            **{k: new for k, new in settings if new != getattr(old, k)}
        )
    return Project(**tables, settings=settings)


def _fresh(key: str) -> Book:
    if key == OWN:
        return Book(key)
    tables, project = _sample(key)
    values = project.settings.model_dump(exclude_unset=True)
    return Book(key, tables, values, (tables, project.settings, project))


@cache
def _sample(key: str) -> tuple[Tables, Project]:
    folder = next(Path(sample.path) for sample in SAMPLES if sample.key == key)
    paths = {name: folder / f"{name}.csv" for name in TABLES}
    return {name: path for name, path in paths.items() if path.exists()}, load(folder)
