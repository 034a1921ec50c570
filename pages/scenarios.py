"""What if things turn, or we add this deal?"""

import streamlit as st

from pages.meeting import bench, changes, compare, deal, limits, reverse, tornado
from pages.shared import display, results, state
from tailbook.views import trust

_VIEWS = {
    "Compare": compare.draw,
    "Tornado": tornado.draw,
    "Reverse stress": reverse.draw,
    "New deal": deal.draw,
    "Two books": changes.draw,
    "Limits": limits.draw,
}

st.title("What if things turn?", anchor=False)
result = state.require_result()
results.describe(result)
with st.container():
    for caution in trust.cautions(result):
        st.warning(display.text(caution), icon=":material/warning:")

view = st.segmented_control(
    "View",
    list(_VIEWS),
    default="Compare",
    required=True,
    label_visibility="collapsed",
    key="scenarios_view",
    persist_state="session",
)
if view != "Compare":
    bench.rest()
_VIEWS[view or "Compare"](result)
