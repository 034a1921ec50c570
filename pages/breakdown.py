"""Who drives the risk?"""

from typing import Any

import pandas
import streamlit as st

from pages.shared import display, jobs, results, state
from tailbook.model.limits import MAX_STANDALONE_SEGMENTS
from tailbook.views import distribution, formats, segments, sentences, tables
from tailbook.views.figures import ranges
from tailbook.views.terms import TERMS

_SEGMENTS_OFFERED = 1_000


def measure_label(measure: str) -> str:
    return TERMS[measure].label + (", stand-alone" if measure in segments.STAND_ALONE else "")


def column_look(name: str, heading: str) -> Any:
    if name == "segment":
        return st.column_config.TextColumn(heading)
    if name.endswith(tables.ERROR):
        return st.column_config.TextColumn(TERMS["interval"].label, help=TERMS["interval"].help)
    if name.endswith(tables.SHARE):
        return st.column_config.NumberColumn("Share", help="Of the whole portfolio's.")
    return st.column_config.NumberColumn(TERMS[name].label, help=TERMS[name].help)


def show_table(frame: pandas.DataFrame, column: str, measure: str) -> None:
    additive = measure in segments.ADDITIVE
    readable = tables.segment_table(
        frame.sort_values(measure, ascending=False, kind="stable"),
        segments.ADDITIVE[::-1] if additive else segments.STAND_ALONE,
        shares=segments.ADDITIVE,
        rows=display.MAX_TABLE_ROWS,
    )
    display.table(
        readable,
        key="segments",
        download=frame.rename_axis("segment").reset_index(),
        formats={
            name: formats.percent if name.endswith(tables.SHARE) else formats.amount
            for name in readable.select_dtypes("number")
        },
        column_config={name: column_look(name, column) for name in readable},
    )


heading, choice = st.columns([3, 2], vertical_alignment="bottom")
heading.title("Who drives the risk?", anchor=False)
result = state.require_result()
currency = result.settings.currency
with choice, st.container(horizontal_alignment="right"):
    level = results.choose_level(result)
results.describe(result)

first, second, _ = st.columns(3)
column = first.selectbox(
    "Break down by",
    list(dict.fromkeys([*(result.settings.by or ()), *result.aggregators])),
    help="Any text column of the portfolio.",
    key="breakdown_column",
    persist_state="session",
)
measure = second.selectbox(
    "Measure",
    segments.ADDITIVE + segments.STAND_ALONE,
    format_func=measure_label,
    help=f"{TERMS['es_contribution'].label}: {TERMS['es_contribution'].help}\n\n"
    f"{TERMS['stand_alone'].label}: {TERMS['stand_alone'].help} These do not add up.",
    key="breakdown_measure",
    persist_state="session",
)
frame = jobs.background(
    ("by", column, level), lambda progress: result.by(column, level, progress=progress)
)
st.markdown(sentences.main_driver(frame, level, results.stress))
if frame[measure].isna().all():
    st.info(
        f"Stand-alone figures stop at {MAX_STANDALONE_SEGMENTS:,} segments, and this column has "
        f"{len(frame):,}. ES contributions are shown instead.",
        icon=":material/info:",
    )
    measure = "es_contribution"
elif measure == "economic_capital" and (negative := int((frame[measure] < 0).sum())):
    st.info(sentences.negative_capital(level, negative), icon=":material/info:")

left, right = st.columns(2, gap="medium")
with left:
    st.subheader(measure_label(measure), anchor=False, help=TERMS[measure].help)
    bars = segments.sorted_bars(frame, measure, currency)
    display.chart(bars, key="segment-bars", alt="The largest segments, with error bars")
with right:
    area = measure if measure in segments.ADDITIVE else "es_contribution"
    st.subheader(
        f"Shares of {TERMS[area].label.replace('Exp', 'exp')}",
        anchor=False,
        help="A larger tile is a larger share. A darker one has more risk for its exposure.",
    )
    display.chart(segments.treemap(frame, area, currency), key="treemap", alt="Shares by segment")

st.subheader(
    "Every segment" if measure in segments.ADDITIVE else "Every segment, stand-alone", anchor=False
)
show_table(frame, column, measure)

st.subheader("One segment on its own", anchor=False, help=TERMS["stand_alone"].help)
chosen = st.columns(3)[0].selectbox(
    "Segment",
    frame.index[:_SEGMENTS_OFFERED].tolist(),
    accept_new_options=len(frame) > _SEGMENTS_OFFERED,
    help="Largest ES contribution first. Type a name to find it.",
    key=f"segment_of_{column}",
)
name = str(chosen)
if name not in frame.index:
    st.warning(f"There is no segment named {results.stress(name)}. Check the spelling.")
    st.stop()
row = frame.loc[[name]]
known = [m for m in ("expected_loss", "var", "es", "es_contribution") if row[m].notna().all()]
figures = {m: ranges(row, m)[0] for m in known}
results.cards(figures, level, currency)
marks = {m: figure for m, figure in figures.items() if m != "es_contribution"}
histogram = jobs.background(
    ("segment", column, name, level),
    lambda progress: distribution.histogram(
        result.segment_losses(column, name, progress=progress),
        result.weights,
        marks,
        level,
        currency,
    ),
)
display.chart(histogram, key="segment-histogram", alt="Histogram of the segment's own losses")
