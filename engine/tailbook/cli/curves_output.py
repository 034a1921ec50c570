"""What `tailbook curves` prints: a summary for 80 columns."""

import numpy as np
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from tailbook.analyses.term_structure import Fit, TermStructure
from tailbook.cli.layout import bullets, empty_table, marked
from tailbook.cli.terminal import plain

_ROUND_YEARS, _YEARS_SHOWN = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50), 8


def summary(result: TermStructure, *, title: str, generator: str) -> RenderableType:
    sections = [plain(title, "bold cyan"), _curves(result)]
    if result.fit is not None:
        sections.append(_fit(result.fit))
    sections += [_checks(result), _generators(result, generator)]
    if result.notes:
        sections.append(bullets("Notes", result.notes))
    legend = plain("--json and --output give every year, unrounded.", "dim")
    return Group(*(Group(section, Text()) for section in sections), legend)


def _curves(result: TermStructure) -> RenderableType:
    document = result.to_dict()
    last = document["years"][-1]
    years = [*[year for year in _ROUND_YEARS if year < last][: _YEARS_SHOWN - 1], last]
    table = _table("Rating", *(f"{year} y" for year in years))
    for rating, curve in document["cumulative_pd"].items():
        table.add_row(plain(rating), *(_percent(curve[year - 1]) for year in years))
    source = "from powers of the matrix" if result.fit is None else "fitted to the observed rates"
    return Group(plain(f"Cumulative PD, %, {source}", "bold"), table)


def _fit(fit: Fit) -> RenderableType:
    table = _table("Rating", "Alpha", "Beta", "Worst miss, points", "Year", "Unfitted, that year")
    for rating, alpha, beta, on_bound in fit.parameters.itertuples(index=False):
        own, misses = fit.residuals[fit.residuals["rating"] == rating], ["-"] * 3
        if len(own):
            worst = own.iloc[int(own["residual"].abs().to_numpy().argmax())]
            before = worst["homogeneous"] - worst["observed"]
            misses = [
                f"{100 * worst['residual']:+.2f}",
                f"{worst['years']:g}",
                f"{100 * before:+.2f}",
            ]
        style = "yellow" if on_bound else ""
        table.add_row(
            plain(rating), Text(f"{alpha:.3f}", style), Text(f"{beta:.3f}", style), *misses
        )
    errors = (
        f"Error {fit.error:.4f}, against {fit.homogeneous_error:.4f} unfitted "
        f"(root of the summed squares at {len(fit.residuals)} points)"
    )
    return Group(plain("Fit of the Bluhm-Overbeck chain", "bold"), plain(errors), table)


def _checks(result: TermStructure) -> RenderableType:
    rows = [
        (Text("yes", "green"), plain(check))
        if passed
        else (Text("no", "yellow"), Group(plain(check), plain(meaning, "dim")))
        for check, passed, _, meaning in result.checks().itertuples(index=False)
    ]
    return Group(plain("Checks", "bold"), marked(rows))


def _generators(result: TermStructure, chosen: str) -> RenderableType:
    table = _table("Generator", "From log M", "Largest error", "Largest PD drift, points", "Rating")
    for name, distance, error, drift, rating in result.generators().itertuples(index=False):
        crude = bool(np.isnan(distance))  # all three are then the same
        if name == chosen or not crude:
            table.add_row(
                ("M - I" if crude else name) + (" (used)" if name == chosen else ""),
                "-" if crude else f"{distance:.3e}",
                f"{error:.3e}",
                f"{100 * drift:+.4f}",
                plain(rating),
            )
    return table


def _percent(fraction: float) -> str:
    return "<0.001" if 1e-12 < fraction < 5e-6 else f"{100 * fraction:.3f}"


def _table(first: str, *others: str) -> Table:
    table = empty_table(tight=True)
    table.add_column(first, overflow="fold")
    for header in others:
        table.add_column(header, justify="right", overflow="fold")
    return table
