"""The bridge from IRB to economic capital, as a waterfall, a table and a sentence."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas
import plotly.graph_objects as go

from tailbook.views import formats, theme
from tailbook.views.figures import Range, amount_ticks, message_figure

LABELS = {
    "irb": "IRB capital",
    "terms": "Maturity and horizon",
    "correlation": "Correlation",
    "sector_diversification": "Sector diversification",
    "name_concentration": "Name concentration",
    "sectors_and_names": "Sectors and names",
    "model": "Model choice",
    "economic_capital": "Economic capital",
    "exposure": "Exposure",
    "risk_weighted_assets": "Risk-weighted assets",
    "exact_expected_loss": "Expected loss, exact",
    "one_factor_var": "VaR, one-factor limit",
    "granularity_adjustment": "Granularity adjustment",
    "fine_book_var": "VaR, infinitely fine book",
    "var": "VaR, simulated",
}
MEANINGS = {
    "irb": "Basel's corporate formula: one factor, countless small loans.",
    "terms": "No maturity adjustment or PD floor; your horizon, amortisation and discounting.",
    "correlation": "Your correlations in place of Basel's, still on one factor.",
    "sector_diversification": "Your factors, which do not all fall at once.",
    "name_concentration": "Your borrowers at their real sizes.",
    "sectors_and_names": "Your correlations in full, and your borrowers at their real sizes.",
    "model": "Your copula, scheme, severity or migration, in place of Gaussian defaults.",
    "economic_capital": "Simulated VaR at 99.9% less the expected loss.",
}
ASSET_HEADINGS = {
    **{name: name.upper() for name in ("ead", "pd", "lgd", "k")},
    **{name: name.capitalize() for name in ("asset", "borrower", "correlation", "capital")},
    "maturity": "Maturity, years",
    "risk_weight": "Risk weight",
}
_TOTALS = ("irb", "economic_capital")


def readable(table: pandas.DataFrame) -> pandas.DataFrame:
    """A bridge or a summary in words. An exact figure has no error bar."""
    rows = []
    for name, value, _, low, high, share in table.itertuples(index=False):
        if not math.isnan(value):
            sign = "+" * (value > 0 and name in MEANINGS and name not in _TOTALS)
            error = formats.error_bar(Range(value, low, high)) if high > low else ""
            share = formats.MISSING if math.isnan(share) else f"{sign}{share:.2%}"
            rows.append((LABELS[name], sign + formats.amount(value), error, share))
    return pandas.DataFrame(rows, columns=["Figure", "Amount", "Error bar", "Of exposure"])


def verdict(document: Mapping[str, Any]) -> str:
    """How far the two ends lie apart, and the step that does most."""
    first, *steps, last = document["bridge"]
    currency, gap = document["settings"]["currency"], last["value"] - first["value"]
    if last["low"] <= first["value"] <= last["high"]:
        words = "Economic capital at 99.9% matches IRB capital within its error bar."
    else:
        words = (
            f"Economic capital at 99.9% is {formats.amount(abs(gap), currency)} "
            f"{'above' if gap > 0 else 'below'} IRB capital."
        )
    clear = [step for step in steps if not step["low"] <= 0 <= step["high"]]
    if not clear:
        return words
    step = max(clear, key=lambda each: abs(each["value"]))
    return (
        f"{words} The largest step is {LABELS[step['step']].lower()}, which "
        f"{'adds' if step['value'] > 0 else 'saves'} "
        f"{formats.amount(abs(step['value']), currency)}."
    )


def waterfall(bridge: pandas.DataFrame, adjustment: float, currency: str = "") -> go.Figure:
    """`adjustment` is the granularity adjustment, marked beside the name concentration."""
    names, value = bridge["step"].tolist(), bridge["value"].to_numpy()
    if not value.any():
        return message_figure("This book needs no capital by either measure.")
    ends = np.append(value[:-1].cumsum(), value[-1])
    bases, place = ends - value, np.arange(len(names))
    above, below = bridge["high"].to_numpy() - value, value - bridge["low"].to_numpy()
    words, total = readable(bridge), np.isin(names, _TOTALS)
    hover = np.array(
        [
            f"<b>{label}</b>: {amount} {error}<br>{share} of exposure<br>{MEANINGS[name]}"
            for name, (label, amount, error, share) in zip(names, words.to_numpy(), strict=True)
        ]
    )
    figure = theme.new_figure(y=theme.with_currency("Capital at 99.9%", currency), height=420)
    for at in place[:-1]:
        line = {"color": theme.GREY, "width": 1, "dash": "dot"}
        figure.add_shape(type="line", x0=at + 0.3, x1=at + 0.7, y0=ends[at], y1=ends[at], line=line)
    for label, colour, chosen in (
        ("Capital", theme.BLUE, total),
        ("Adds", theme.RED, ~total & (value > 0)),
        ("Saves", theme.GREEN, ~total & (value <= 0)),
    ):
        figure.add_bar(
            name=label,
            x=place[chosen],
            y=value[chosen],
            base=bases[chosen],
            width=0.6,
            marker={"color": colour, "line": {"color": colour, "width": 1}},
            hovertext=hover[chosen],
            hoverinfo="text",
            showlegend=False,
        )
    rough = above + below > 0
    figure.add_scatter(
        x=place[rough],
        y=ends[rough],
        mode="markers",
        marker={"opacity": 0},
        error_y={"array": above[rough], "arrayminus": below[rough], "color": theme.GREY},
        hoverinfo="skip",
        showlegend=False,
    )
    tops = np.maximum(bases, ends + above)
    for at, (_, amount, error, _) in enumerate(words.to_numpy()):
        text = f"<b>{amount}</b>" + (f"<br>{error}" if error else "")
        figure.add_annotation(x=at, y=tops[at], text=text, yanchor="bottom", showarrow=False)
    bottom, top = min((ends - below).min(), 0), max(tops.max(), 0)
    # Far outside the plot, the formula has broken down and would flatten the bars.
    at = names.index("name_concentration") if "name_concentration" in names else 0
    if at and bottom <= bases[at] + adjustment <= 1.5 * top:
        top = max(top, bases[at] + adjustment)
        figure.add_scatter(
            name=f"Granularity adjustment, by formula: {formats.amount(adjustment)}",
            x=[place[at] - 0.4],
            y=[bases[at] + adjustment],
            mode="markers",
            marker={"symbol": "triangle-right", "size": 12, "color": theme.AMBER},
            hoverinfo="name",
        )
    ticks = [LABELS[name].replace(" ", "<br>", 1) for name in names]
    figure.update_layout(barmode="overlay", showlegend=True)
    figure.update_xaxes(tickvals=place, ticktext=ticks, range=[-0.5, len(names) - 0.5])
    figure.update_yaxes(range=[bottom, top + 0.15 * (top - bottom)], **amount_ticks(bottom, top))
    return figure
