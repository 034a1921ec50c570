"""Which PDs, correlations and model?"""

import pandas
import streamlit as st

from pages.shared import controls, display, drop, editor, state, uploads
from pages.shared.books import TYPED_HERE
from tailbook import Project
from tailbook.curves.published import CREDITMETRICS, CREDITMETRICS_CREDIT
from tailbook.files.project import inputs_of
from tailbook.model.settings import flat_correlation
from tailbook.simulation.preview import correlation_repair, survival_table
from tailbook.views import inputs_figures, inputs_matrices
from tailbook.views.inputs_matrices import Edits

_KINDS = {"asset": "Of asset values", "spearman": "Spearman's, of default times"}
_RULES = {"owed": "All that is still owed", "creditcruncher": "CreditCruncher's literal rule"}
_WITHDRAWN = {
    "proportional": "To all states, pro rata",
    "conservative": "To downgrades and default",
    "liberal": "To all states but default",
    "stay": "They keep their rating",
}
_BASEL_SHOWN = (
    "The map and the table show 0.24, the highest that Basel's formula gives. Each borrower has "
    "its own, down to 0.12 at a high PD. Editing a cell replaces the formula by this table."
)
_WIDE_AND_NARROW = (2, 1)

shelf = state.shelf()
book = shelf.current


def editable(table: str) -> pandas.DataFrame | None:
    """An edit that is not valid yet stays on show, so that the next edit can mend it."""
    if book.is_typed(table):
        return inputs_matrices.as_fractions(book.tables[table])
    return uploads.cleaned(table)


def keep(table: str, edited: pandas.DataFrame) -> None:
    edited.attrs[TYPED_HERE] = "Edited here"
    shelf.edit(table, edited)


def survival() -> None:
    curves = state.derived("survival", lambda project: survival_table(inputs_of(project)))
    project = state.project()
    if project is None or curves is None:
        return
    st.subheader("Survival by rating", anchor=False)
    if curves.shape[1] < 2 or curves.empty:
        st.caption("Every borrower has its own one-year PD, extended at a constant hazard rate.")
        return
    view = st.segmented_control(
        "Show",
        ["Survival", "Cumulative PD", "Table"],
        default="Survival",
        required=True,
        key="survival_view",
        label_visibility="collapsed",
    )
    if view == "Table":
        display.table(curves, key="cumulative-pds")
        return
    years = project.settings.steps * project.settings.step_months / 12
    figure = inputs_figures.survival_curves(curves, years, as_pd=view == "Cumulative PD")
    display.chart(figure, key="survival")
    if curves.shape[1] - 1 > inputs_figures.MAX_CURVES:
        st.caption(f"The first {inputs_figures.MAX_CURVES} ratings. The table has them all.")


def transitions() -> None:
    given = "transitions" in book.tables
    built_in = not given and "pd_curves" not in book.tables
    frame = inputs_matrices.transition_frame(CREDITMETRICS) if built_in else editable("transitions")

    def apply(edits: Edits) -> None:
        if built_in:
            book.values["transition_months"] = CREDITMETRICS.months
        edited = inputs_matrices.edit_transitions(frame, edits)
        keep("transitions", inputs_matrices.with_percent_signs(edited))

    wide, narrow = st.columns(_WIDE_AND_NARROW, gap="medium")
    with narrow:
        stand_in = "built-in matrix" if built_in else "PD curves"
        uploads.card("transitions", f"None given, so ratings follow the {stand_in}.")
        if given:
            controls.number("transition_months", "Period of the matrix, in months")
        if given and not book.is_typed("transitions"):
            controls.choice("withdrawn", "Where withdrawn ratings go", _WITHDRAWN)
    with wide:
        if frame is None:
            uploads.preview("transitions")
            if not given:
                st.caption("A matrix is needed only for ratings that the PD curves lack.")
            return
        display.chart(inputs_figures.transition_heat_map(frame), key="transitions")
        if built_in:
            st.caption(f"Built in: {display.text(CREDITMETRICS_CREDIT)}")
    st.caption(
        "**Edit a cell**, in percent, and the book reruns. The chance of keeping the rating "
        "takes up the difference, so the row still sums to 100."
    )
    editor.matrix("transitions", frame, apply, percent=True)


def pd_curves() -> None:
    wide, narrow = st.columns(_WIDE_AND_NARROW, gap="medium")
    with narrow:
        uploads.card("pd_curves", "Optional. Cumulative PDs by year and rating.")
    with wide:
        st.caption(
            "Curves give each rating's cumulative PD at several horizons, such as an agency's "
            "observed default rates. A borrower's own PD comes first, then its rating's curve, "
            "then the transition matrix."
        )
        uploads.preview("pd_curves")


def default_correlations(project: Project) -> pandas.DataFrame | None:
    sectors = inputs_of(project).portfolio.labels.get("sector")
    if sectors is None or len(sectors.categories) > editor.MAX_SIDE:
        return None
    names = list(sectors.categories)
    return inputs_matrices.uniform_correlations(names, flat_correlation(project.settings))


def repair() -> None:
    """What the nearest valid matrix changes, both before and after it is accepted."""
    moves = state.derived("repair", lambda project: correlation_repair(inputs_of(project)))
    if moves is None:
        return
    with st.container(border=True):
        st.markdown("**These correlations cannot all hold at once.** The nearest valid ones move:")
        number = st.column_config.NumberColumn
        display.table(
            moves,
            key="correlation-repair",
            height="content" if len(moves) <= 6 else 248,
            column_config={
                "first": "Between",
                "second": "And",
                "given": number("Given", format="%.4f"),
                "repaired": number("Nearest valid", format="%.4f"),
                "change": number("Change", format="%+.4f"),
            },
        )
        controls.switch("repair_correlations", "Use the nearest valid matrix")


def between_borrowers() -> bool:
    project = state.project()
    table = inputs_of(project).correlations if project else None
    return table is not None and table.by_borrower


def correlations() -> None:
    with st.container():
        repair()
    by_borrower = between_borrowers()
    given = "correlations" in book.tables
    frame = editable("correlations") if given else state.derived("uniform", default_correlations)
    basel = book.value("correlation") == "basel"
    setting_holds = not by_borrower and (
        not given or frame is None or inputs_matrices.has_unit_diagonal(frame)
    )

    def apply(edits: Edits) -> None:
        keep("correlations", inputs_matrices.edit_correlations(frame, edits))

    wide, narrow = st.columns(_WIDE_AND_NARROW, gap="medium")
    with narrow:
        rule = "Basel's formula holds for" if basel else "one correlation holds between"
        uploads.card("correlations", f"None given: {rule} all borrowers.")
        if by_borrower:
            st.caption("The names are those of borrowers, so each cell is for one pair of them.")
        if setting_holds or basel:
            controls.correlation("Correlation within a sector" if given else "Correlation")
        if basel and not setting_holds:
            st.caption("Basel's formula is not used: the table gives every correlation.")
        controls.choice("correlation_kind", "Kind of correlation", _KINDS)
    with wide:
        if frame is None:
            uploads.preview("correlations")
            if not given:
                st.caption(
                    "To set correlations by sector, give the portfolio a sector column. Up to "
                    f"{editor.MAX_SIDE} sectors can be edited here; upload a table for more."
                )
            return
        if basel and not given:
            st.info(_BASEL_SHOWN, icon=":material/info:")
        display.chart(
            inputs_figures.correlation_heat_map(frame, diagonal=not by_borrower), key="correlations"
        )
        if len(frame) > inputs_figures.MAX_HEAT_MAP_SIDE:
            st.caption(f"The first {inputs_figures.MAX_HEAT_MAP_SIDE} of {len(frame):,} names.")
    meaning = (
        "Each is the correlation between two different borrowers, so the diagonal holds within a "
        "sector and is below 1."
    )
    st.caption(
        "**Edit a cell** and the book reruns; its mirror cell follows. "
        + ("The diagonal is not used." if by_borrower else meaning)
    )
    names = ["borrower" if by_borrower else frame.columns[0], *frame.columns[1:]]
    editor.matrix("correlations", frame.set_axis(names, axis=1), apply)


def discounting() -> None:
    wide, narrow = st.columns(_WIDE_AND_NARROW, gap="medium")
    with narrow:
        uploads.card("yield_curve", "None given: losses are not discounted.")
        controls.choice("cashflow_rule", "What a default loses of dated cashflows", _RULES)
    with wide:
        curve = uploads.cleaned("yield_curve")
        if curve is not None:
            display.chart(inputs_figures.yield_curve(curve), key="yield-curve")
        st.caption(
            "A default loses what was outstanding when its step began. With a yield curve, that "
            "loss is stated in money of the start date."
        )
        uploads.preview("yield_curve")


st.title("Which PDs, correlations and model?", anchor=False)
st.caption(
    f"{display.text(book.title)} · Borrowers default at times drawn from their survival curves, "
    "tied together by a Gaussian copula."
)
with st.container():
    drop.earlier_answers()
state.show_run()
pd_tab, correlation_tab, discount_tab = st.tabs(
    ["Default probabilities", "Correlations", "Discounting"], key="assumption_tabs"
)
with pd_tab:
    with st.container():
        survival()
    sections = [("Transition matrix", transitions), ("PD curves", pd_curves)]
    for title, section in sections[::-1] if "pd_curves" in book.tables else sections:
        st.subheader(title, anchor=False)
        with st.container():
            section()
with correlation_tab:
    correlations()
with discount_tab:
    discounting()
display.notes(state.notes(), expanded=False)
