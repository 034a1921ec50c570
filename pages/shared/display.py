"""How every page shows text, charts, tables, notes and input errors."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas
import plotly.graph_objects as go
import streamlit as st

from tailbook.files.export import csv_bytes
from tailbook.model.errors import InputError

MAX_TABLE_ROWS = 1_000
MAX_TABLE_CELLS = 50_000
_MAX_LISTED = 20
_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit turns these into arrows, dashes, icons and links after escapes are resolved.
_REWRITTEN = re.compile(r"(?<=[-<>~])(?=[->=])|(?<=:)(?=[\w/+-]+[:/\[])|(?<=www)(?=\.)|(?=@)")
_WORD_JOINER = "\u2060"


def text(words: object) -> str:
    """A user's text, on one line, such that Markdown shows it as it was written."""
    line = _REWRITTEN.sub(_WORD_JOINER, " ".join(str(words).split()))
    return _PUNCTUATION.sub(r"\\\g<0>", line)


def chart(figure: go.Figure, *, key: str, alt: str | None = None) -> None:
    """A figure whose toolbar saves it as a picture named after `key`."""
    st.plotly_chart(
        figure,
        key=key,
        alt=alt,
        config={
            "displaylogo": False,
            "modeBarButtons": [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
            "toImageButtonOptions": {"filename": f"tailbook-{key}", "scale": 2},
        },
    )


def table(
    frame: pandas.DataFrame,
    *,
    key: str,
    download: pandas.DataFrame | None = None,
    file_name: str | None = None,
    formats: Mapping[str, Callable[[float], str]] | None = None,
    **options: Any,
) -> None:
    """The first rows of `frame`, without its index, and a button that saves all of it.

    `download` is saved in its place if given. `formats` say how columns of numbers read; they
    still sort as numbers. `options` go to `st.dataframe`.
    """
    rows = min(MAX_TABLE_ROWS, max(MAX_TABLE_CELLS // max(len(frame.columns), 1), 1))
    whole = frame if download is None else download
    shown = frame.head(rows)
    options = {"hide_index": True, "placeholder": "", **options}
    st.dataframe(shown.style.format(formats) if formats else shown, key=key, **options)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.download_button(
            "Download CSV",
            lambda: csv_bytes(whole),
            file_name=file_name or f"tailbook-{key}.csv",
            mime="text/csv",
            key=f"{key}_download",
            on_click="ignore",
            type="tertiary",
            icon=":material/download:",
        )
        if len(frame) >= rows and len(whole) > rows:
            st.caption(f"The first {rows:,} of {len(whole):,} rows. The download has them all.")


def notes(lines: Sequence[str], *, expanded: bool = True) -> None:
    """The defaults assumed and the repairs made; nothing if there are none."""
    if lines:
        title = f"What Tailbook assumed or repaired ({len(lines):,})"
        with st.expander(title, expanded=expanded, icon=":material/info:"):
            st.markdown(_bullets(lines))


def issues(error: InputError) -> None:
    """Each problem with its file, row, column and remedy."""
    count = len(error.issues)
    title = "One problem needs mending" if count == 1 else f"{count:,} problems need mending"
    listed = [str(issue) for issue in error.issues[:_MAX_LISTED]]
    more = f"\n\nThe table below lists all {count:,}." if count > len(listed) else ""
    st.error(f"**{title}**\n\n{_bullets(listed)}{more}", icon=":material/error:")
    if more:
        fields = ("file", "row", "column", "message", "remedy")
        rows = [[getattr(issue, field) for field in fields] for issue in error.issues]
        frame = pandas.DataFrame(rows, columns=fields).astype({"row": "Int64"})
        table(frame, key=f"problems_{id(error)}", file_name="tailbook-problems.csv")


def _bullets(lines: Sequence[str]) -> str:
    return "\n".join(f"- {text(line)}" for line in lines)
