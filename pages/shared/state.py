"""What a page asks of the visitor's session: the open book and its result."""

from typing import cast

import streamlit as st

from pages.shared import display, jobs
from pages.shared.books import Shelf
from pages.shared.runs import Runner
from tailbook import Result

_STALE = "This result no longer matches the inputs."


def shelf() -> Shelf:
    if "_shelf" not in st.session_state:
        st.session_state["_shelf"] = Shelf()
    return cast(Shelf, st.session_state["_shelf"])


def runner() -> Runner:
    return cast(Runner, st.session_state.setdefault("_runner", Runner()))


def book_title() -> str:
    """The name of the book behind the result on show. It is user text: escape it."""
    finished = runner().finished
    return finished[0].title if finished else shelf().current.title


def require_result() -> Result:
    """The latest result of the open book, under a warning if the inputs have since changed.

    Draws progress or problems, and stops the page if the book has no result yet.
    """
    run = _follow()
    with st.container(key="run_state"):
        if run.finished and (run.attempt or run.error):
            st.warning(f"**{_STALE}** {_reason(run)}", icon=":material/history:")
        _draw_attempt(run)
        if "portfolio" not in shelf().current.tables:
            st.info("Upload your portfolio on the Portfolio page, or choose a sample.")
    if run.finished is None:
        st.stop()
    return run.finished[1]


def show_run() -> None:
    """For pages that show inputs and no result: progress and problems, without stopping."""
    run = _follow()
    with st.container(key="run_state"):
        _draw_attempt(run)


def _follow() -> Runner:
    run = runner()
    before = run.finished
    run.follow(shelf().current)
    if run.finished is not before:
        jobs.forget_answers()
    return run


def _reason(run: Runner) -> str:
    if run.error:
        return "It is from before the problems below."
    if run.attempt and run.attempt[1].cancelled:
        return "It is from before the run that you cancelled."
    return "A new one is on its way."


def _draw_attempt(run: Runner) -> None:
    if run.error:
        display.issues(run.error)
    elif run.attempt and run.attempt[1].cancelled:
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            st.markdown("The run was cancelled.", width="stretch")
            st.button(
                "Run",
                key="run",
                type="primary",
                icon=":material/play_arrow:",
                on_click=run.drop_attempt,
            )
    elif run.attempt:
        jobs.watch(run.attempt[1], "run")
