"""The choice of book and the run's settings, on every page."""

import streamlit as st

from pages.shared import controls, display, state
from pages.shared.books import TITLES
from tailbook.files.samples import SAMPLES
from tailbook.model.errors import InputError

_METHODS = {"auto": "Automatic", "plain": "Plain Monte Carlo", "cholesky": "Cholesky (slow)"}


def draw() -> None:
    with st.sidebar:
        _book()
        controls.number("scenarios", "Scenarios", step=100_000)
        controls.levels("confidence", "Confidence levels")
        left, right = st.columns(2)
        with left:
            controls.number("steps", "Steps")
            controls.day("start", "Start")
        with right:
            controls.number("step_months", "Months a step")
            controls.number("seed", "Seed")
        controls.switch("antithetic", "Antithetic pairs")
        with st.expander("More settings"):
            controls.words("currency", "Currency", placeholder="such as EUR")
            controls.level("error_confidence", "Level of the error bars")
            controls.choice("method", "Method", _METHODS)
            controls.number("threads", "Threads", value=None, placeholder="all cores")
        _horizon()


def _book() -> None:
    shelf = state.shelf()
    st.session_state["book"] = shelf.current.key
    st.selectbox(
        "Book",
        list(TITLES),
        format_func=TITLES.__getitem__,
        key="book",
        on_change=lambda: shelf.open(st.session_state["book"]),
        help="Each book keeps its own tables, start, horizon and currency while you are away "
        "from it. To use your own, upload it on the Portfolio page.",
    )
    for sample in SAMPLES:
        if sample.key == shelf.current.key:
            st.caption(display.text(sample.description))
    if shelf.current.is_changed_sample:
        st.button(
            "Restore the sample's tables",
            key="restore_sample",
            icon=":material/undo:",
            on_click=shelf.restore_sample,
        )


def _horizon() -> None:
    try:
        settings = state.shelf().current.settings()
    except InputError:
        return  # the page lists the problems
    months = settings.steps * settings.step_months
    count, unit = (months, "month") if months % 12 else (months // 12, "year")
    st.caption(f"Horizon: {count} {unit}{'s' * (count != 1)}. A change reruns by itself.")
