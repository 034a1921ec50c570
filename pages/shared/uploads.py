"""One table's card (upload, template, remove) and its preview."""

import pandas
import streamlit as st

from pages.shared import display, state
from pages.shared.books import OWN
from tailbook.files.reading import read_table
from tailbook.files.sources import Upload
from tailbook.files.templates import PURPOSE, template

TITLES = {
    "portfolio": "Portfolio",
    "cashflows": "Cashflows",
    "exposures": "Exposures",
    "transitions": "Transition matrix",
    "pd_curves": "PD curves",
    "correlations": "Correlations",
    "yield_curve": "Yield curve",
}
_AMOUNT = st.column_config.NumberColumn(format="%,.2f")


def card(table: str, absent: str) -> None:
    """`absent` says what holds without this table."""
    shelf = state.shelf()
    source = shelf.current.tables.get(table)
    with st.container(border=True, key=f"card_{table}"):
        st.markdown(f"**{TITLES[table]}**", help=display.text(PURPOSE[table]))
        st.markdown(f":gray[{absent}]" if source is None else _origin(table))
        # The book keeps the file. A new key empties the widget, which would forget it anyway.
        key = state.fresh_key(f"upload_{table}")
        st.file_uploader(
            f"Upload: {TITLES[table]}",
            key=key,
            label_visibility="collapsed",
            on_change=_receive,
            args=(table, key),
        )
        with st.container(horizontal=True):
            st.download_button(
                "Template",
                template(table),
                file_name=f"{table}.csv",
                mime="text/csv",
                key=f"template_{table}",
                on_click="ignore",
                type="tertiary",
                icon=":material/download:",
            )
            if source is not None and (table != "portfolio" or shelf.current.key == OWN):
                st.button(
                    "Remove",
                    key=f"remove_{table}",
                    on_click=shelf.remove,
                    args=(table,),
                    type="tertiary",
                    icon=":material/delete:",
                )


def cleaned(table: str) -> pandas.DataFrame | None:
    """The table as Tailbook read it, even while the book waits for other tables.

    None if there is no such table, or it has problems of its own.
    """
    if state.project() is not None:
        return state.derived(table, lambda project: project.table(table))
    source = state.shelf().current.tables.get(table)
    if source is None:
        return None
    kept = st.session_state.setdefault("_read_alone", {})
    if table not in kept or kept[table][0] is not source:
        reading = read_table(table, source)
        kept[table] = (source, None if reading.issues else reading.frame())
    return kept[table][1]


def preview(table: str) -> None:
    frame = cleaned(table)
    if frame is not None:
        dates = frame.select_dtypes("datetime").columns
        config = {name: st.column_config.DateColumn(format="YYYY-MM-DD") for name in dates}
        config |= {name: _AMOUNT for name in ("ead", "cashflow", "recovery") if name in frame}
        display.table(frame, key=f"table_{table}", file_name=f"{table}.csv", column_config=config)
    elif table in state.shelf().current.tables:
        st.caption("This table will show once its problems, listed above, are mended.")


def _origin(table: str) -> str:
    book = state.shelf().current
    name = book.file_name(table)
    if name is None:
        return ":orange-badge[Edited here]"
    if isinstance(book.tables[table], Upload):
        return f":green-badge[Your file] {display.text(name)}"
    return f":gray-badge[Sample] {display.text(name)}"


def _receive(table: str, key: str) -> None:
    if (file := st.session_state[key]) is not None:
        state.shelf().upload(table, Upload(file.name, file.getvalue()))
        state.renew_key(f"upload_{table}")
