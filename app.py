"""The dashboard's navigation. Start it with `tailbook` or `streamlit run app.py`."""

from pathlib import Path

import streamlit as st

from pages.shared import brand, jobs, sidebar, state

_PAGES = Path(__file__).resolve().parent / "pages"


def main() -> None:
    st.set_page_config(page_icon=brand.ICON, layout="wide")
    st.logo(brand.LOGO, size="large")
    book = state.shelf().current
    pages = [
        st.Page(_PAGES / "overview.py", title="Overview", icon=":material/finance:", default=True),
        st.Page(_PAGES / "portfolio.py", title="Portfolio", icon=":material/table_view:"),
        st.Page(_PAGES / "assumptions.py", title="Assumptions", icon=":material/tune:"),
        st.Page(_PAGES / "breakdown.py", title="Breakdown", icon=":material/donut_small:"),
        st.Page(
            _PAGES / "migration.py",
            title="Migration",
            icon=":material/swap_vert:",
            visibility="visible" if book.value("mode") == "migration" else "hidden",
        ),
        st.Page(_PAGES / "compare.py", title="Compare", icon=":material/compare_arrows:"),
        st.Page(
            _PAGES / "term_structure.py",
            title="Term structure",
            icon=":material/ssid_chart:",
            url_path="term-structure",
        ),
        st.Page(_PAGES / "validation.py", title="Validation", icon=":material/verified:"),
    ]
    page = st.navigation(pages)
    st.set_page_config(page_title=f"{page.title} · Tailbook")
    sidebar.draw()
    page.run()


app = st.App(main, lifespan=jobs.lifespan)
