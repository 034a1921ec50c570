"""How `tailbook changes`, `limits` and `reverse` print."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import pandas
from rich.table import Table

from tailbook.cli.migration_output import _table
from tailbook.cli.terminal import console, plain


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False), flush=True)


def print_report(
    title: str,
    sentences: Sequence[str],
    tables: Mapping[str, pandas.DataFrame],
    notes: Sequence[str],
) -> None:
    out = console()
    out.print(plain(title, "bold cyan"))
    for sentence in filter(None, sentences):
        out.print(plain(sentence))
    for heading, words in tables.items():
        if len(words):
            table = _table(str(words.columns[0]), words)
            table.columns[0].min_width = None
            out.print(plain(""), plain(heading, "bold"), table, sep="\n")
    if notes:
        listed = Table.grid(padding=(0, 1))
        for note in notes:
            listed.add_row("-", plain(note))
        listed.columns[1].overflow = "fold"
        out.print(plain(""), plain("Notes", "bold yellow"), listed, sep="\n")
