"""What if things turn, or we add this deal?"""

import streamlit as st

from pages.meeting import changes, deal, limits, reverse
from pages.shared import display, results, state
from tailbook.views import trust

_VIEWS = {
    "Compare": lambda result: None,
    "Tornado": lambda result: None,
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
_VIEWS[view or "Compare"](result)
