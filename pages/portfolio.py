"""What did you read from my files, and what did you assume?"""

import pandas
import streamlit as st

from pages.shared import display, state, uploads
from tailbook import Project
from tailbook.files.project import inputs_of
from tailbook.simulation.preview import asset_losses, book_table
from tailbook.views import formats, inputs_figures
from tailbook.views.terms import TERMS

_WITHOUT = {
    "portfolio": "Required. One row an asset.",
    "cashflows": "Optional. Payments and recoveries.",
    "exposures": "Optional. EAD and LGD by date.",
}
_ASSETS_LISTED = 5_000


def totals(project: Project, book: pandas.DataFrame) -> None:
    currency = project.settings.currency
    figures = {
        "exposure": formats.amount(book["exposure"].sum(), currency),
        "exact_expected_loss": formats.amount(book["expected_loss"].sum(), currency),
        "borrowers": f"{inputs_of(project).portfolio.borrowers:,}",
        "assets": f"{len(book):,}",
    }
    for column, (term, value) in zip(st.columns(len(figures)), figures.items(), strict=True):
        column.metric(TERMS[term].label, display.text(value), help=TERMS[term].help, border=True)


def previews() -> None:
    given = [table for table in _WITHOUT if table in state.shelf().current.tables]
    if given:
        st.subheader("What was read", anchor=False)
        tabs = st.tabs([uploads.TITLES[table] for table in given])
        for tab, table in zip(tabs, given, strict=True):
            with tab:
                uploads.preview(table)


def choose_asset(book: pandas.DataFrame) -> str | None:
    largest = book.nlargest(_ASSETS_LISTED, "exposure")
    names = {
        asset: asset if borrower == asset else f"{asset} · {borrower}"
        for asset, borrower in zip(largest["asset"], largest["borrower"], strict=True)
    }
    asset = st.selectbox(
        "Asset",
        list(names),
        format_func=lambda asset: names.get(asset, asset),
        key=state.book_key("asset"),
        persist_state="session",
        accept_new_options=len(book) > len(names),
        help="Largest first. Type to search, or type in full the name of one that is not listed.",
        width=480,
    )
    if (book["asset"] == asset).any():
        return str(asset)
    st.info(f"This book has no asset named {display.text(asset)}.")
    return None


def one_asset(project: Project, book: pandas.DataFrame, asset: str) -> None:
    currency = project.settings.currency
    row = book[book["asset"] == asset].iloc[0]
    facts = {
        "Exposure": formats.amount(row["exposure"], currency),
        "PD to the horizon": formats.percent(row["pd"]),
        "Expected loss": formats.amount(row["expected_loss"], currency),
    }
    st.markdown(" · ".join(f"{name} **{display.text(value)}**" for name, value in facts.items()))

    losses = asset_losses(inputs_of(project), asset)
    left, right = st.columns(2, gap="medium")
    with left:
        display.chart(inputs_figures.asset_loss_by_node(losses, currency), key="asset-losses")
    dated = {
        "cashflows": inputs_figures.asset_cashflows,
        "exposures": inputs_figures.asset_exposures,
    }
    steps_place = right
    for table, figure in dated.items():
        frame = uploads.cleaned(table)
        if frame is not None and len(rows := frame[frame["asset"] == asset]):
            with right:
                display.chart(figure(rows, currency), key=f"asset-{table}")
            steps_place = st.expander("Loss by step, as a table")
    with steps_place:
        display.table(
            losses,
            key="asset-steps",
            height=320 if len(losses) > 8 else "content",
            column_config={
                "date": st.column_config.DateColumn("Step ends", format="YYYY-MM-DD"),
                "loss": st.column_config.NumberColumn("Loss on default", format="accounting"),
                "probability": st.column_config.NumberColumn("Chance of default in the step"),
            },
            formats={"probability": formats.percent},
        )


st.title("What is in the book?", anchor=False)
st.caption(f"{display.text(state.shelf().current.title)} · What was read, and what was assumed.")
state.show_run()
project = state.project()
book = state.derived("book", lambda project: book_table(inputs_of(project)))
with st.container():
    if project is not None and book is not None:
        totals(project, book)

for column, (table, without) in zip(st.columns(3), _WITHOUT.items(), strict=True):
    with column:
        uploads.card(table, without)
st.caption(
    "Uploading a portfolio starts your own book, which takes nothing from the samples. Add its "
    "matrix, curves and correlations under Assumptions, in any order."
)
with st.container():
    display.notes(state.notes())
previews()

if project is not None and book is not None:
    st.subheader("One asset, step by step", anchor=False)
    if (asset := choose_asset(book)) is not None:
        one_asset(project, book, asset)
