"""Which PDs, correlations and model?"""

import streamlit as st

from pages.assume import correlations, discounting, model, probabilities
from pages.shared import display, drop, state

_TABS = {
    "Default probabilities": probabilities.draw,
    "Correlations": correlations.draw,
    "Discounting": discounting.draw,
    "Model": model.draw,
}

st.title("Which PDs, correlations and model?", anchor=False)
st.caption(
    f"{display.text(state.shelf().current.title)} · How likely each borrower is to default, and "
    "what ties them together."
)
with st.container():
    drop.earlier_answers()
state.show_run()
for tab, section in zip(st.tabs(list(_TABS), key="assumption_tabs"), _TABS.values(), strict=True):
    with tab:
        section()
display.notes(state.notes(), expanded=False)
