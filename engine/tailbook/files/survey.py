"""What was made of a book, for showing to its owner, whether or not it can run."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas

from tailbook.files.linking import link
from tailbook.files.project import Project
from tailbook.files.reading import Reading, read_table
from tailbook.files.sources import Source
from tailbook.model.errors import InputError, Issue
from tailbook.model.settings import Settings


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Survey:
    readings: Mapping[str, Reading]
    issues: tuple[Issue, ...]
    notes: tuple[str, ...]
    reconciliation: pandas.DataFrame
    ratings: pandas.DataFrame
    scale: tuple[str, ...]


def survey(tables: Mapping[str, Source], settings: Settings) -> Survey:
    return _of({name: read_table(name, item, settings) for name, item in tables.items()}, settings)


def survey_of(project: Project) -> Survey:
    return _of(project._readings, project.settings)


def _of(readings: Mapping[str, Reading], settings: Settings) -> Survey:
    issues = tuple(issue for reading in readings.values() for issue in reading.issues)
    notes = tuple(note for reading in readings.values() for note in reading.notes)
    try:
        if "portfolio" in readings:
            notes = link(readings, settings).notes
    except InputError as error:
        issues = error.issues
    return Survey(
        readings=readings,
        issues=issues,
        notes=notes,
        reconciliation=pandas.DataFrame(columns=["item", "rows", "exposure", "examples"]),
        ratings=pandas.DataFrame(columns=["given", "used", "pd", "how", "rows", "exposure"]),
        scale=(),
    )
