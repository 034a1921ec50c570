"""Who drives the risk?"""

import streamlit as st

from pages.drivers import alone, contributions, crossing, returns, tail
from pages.shared import display, results, state
from tailbook.views import trust

_VIEWS = {
    "Contributions": contributions.draw,
    "Diversification": alone.draw,
    "Against exposure": contributions.draw_shares,
    "Drill down": crossing.draw_names,
    "Heat map": crossing.draw_heat_map,
    "RAROC": returns.draw,
    "Tail year": tail.draw,
}

heading, choice = st.columns([3, 2], vertical_alignment="bottom")
heading.title("Who drives the risk?", anchor=False)
result = state.require_result()
with choice, st.container(horizontal_alignment="right"):
    level = results.choose_level(result)
results.describe(result)
with st.container():
    for caution in trust.cautions(result):
        st.warning(display.text(caution), icon=":material/warning:")

view = st.segmented_control(
    "View",
    list(_VIEWS),
    default="Contributions",
    required=True,
    label_visibility="collapsed",
    key="breakdown_view",
    persist_state="session",
)
_VIEWS[view or "Contributions"](result, level)
