"""What `tailbook ecl` prints, and the file behind its `--output`."""

import os
import shutil
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas
from rich import box
from rich.console import Group, RenderableType
from rich.table import Table

from tailbook.cli.losses import check_destination
from tailbook.cli.terminal import plain
from tailbook.files.export import csv_bytes
from tailbook.files.project import Project
from tailbook.model.errors import InputError, Issue
from tailbook.views import formats
from tailbook.views.credit_losses import LABELS, share_of_exposure

_SEGMENTS_SHOWN = 12


def check_output(
    path: Path, project: Project, given: Sequence[Path], scenarios: Path | None
) -> None:
    inputs = [*given, scenarios] if scenarios and scenarios.exists() else given
    try:
        check_destination(path, project, inputs)
    except InputError as error:
        reworded = (
            replace(i, remedy=i.remedy.replace("--losses", "--output")) for i in error.issues
        )
        raise InputError(*reworded) from None


def write_assets(path: Path, assets: pandas.DataFrame) -> None:
    """Whole or not at all."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".tailbook-{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(csv_bytes(assets))
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        message = f"This file cannot be written: {error.strerror or error}."
        remedy = "Close it in other programs and check the disk's free space, then run again."
        issue = Issue(code="cannot_write", file=str(path), message=message, remedy=remedy)
        raise InputError(issue) from None
    finally:
        draft.unlink(missing_ok=True)


def report(document: Mapping[str, Any], title: str) -> RenderableType:
    currency, exposure = document["currency"], document["exposure"]
    totals = Table.grid(padding=(0, 2))
    for name in ("twelve_month", "lifetime"):
        totals.add_row(
            plain(f"{LABELS[name]} expected loss", "bold"),
            plain(formats.amount(document[name], currency), "bold"),
            plain(share_of_exposure(document[name], exposure), "dim"),
        )
    book = f"Assets: {document['assets']:,}; exposure {formats.amount(exposure, currency)}"
    heading = Group(plain(title, "bold cyan"), plain(f"{book} on {document['start']}"))
    sections: list[RenderableType] = [heading, totals]
    if scenarios := document["scenarios"]:
        sections.append(_table("Scenario", scenarios, "weight"))
    for column, segments in document["aggregators"].items():
        table = _table(f"By {column}", segments[:_SEGMENTS_SHOWN], "exposure")
        rest = len(segments) - _SEGMENTS_SHOWN
        more = plain(f"... and {rest:,} more; --json lists them all.", "dim")
        sections.append(Group(table, more) if rest > 0 else table)
    notes = Table("", "", box=None, show_header=False, pad_edge=False, padding=(0, 1, 0, 0))
    notes.columns[1].overflow = "fold"
    for note in document["notes"]:
        notes.add_row("-", plain(note))
    return Group(
        *(Group(part, plain("")) for part in sections), plain("Notes", "bold yellow"), notes
    )


def _table(heading: str, rows: Sequence[Mapping[str, Any]], size: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column(plain(heading), max_width=36, overflow="fold")
    for label in (size.capitalize(), LABELS["twelve_month"], LABELS["lifetime"]):
        table.add_column(label, justify="right", overflow="fold")
    shown = formats.percent if size == "weight" else formats.amount
    for row in rows:
        losses = map(formats.amount, (row["twelve_month"], row["lifetime"]))
        table.add_row(plain(row["name"]), shown(row[size]), *losses)
    return table
