"""What the model makes of the inputs, as tables that need no simulation."""

import numpy as np
import pandas

from tailbook.curves.survival import rating_curves
from tailbook.model.inputs import Inputs
from tailbook.simulation.book import book_of, timeline_of
from tailbook.simulation.dependence import dependence_of
from tailbook.simulation.schedules import schedules_of, start_days
from tailbook.simulation.sectors import repair_of
from tailbook.simulation.units import units_of


def book_table(inputs: Inputs) -> pandas.DataFrame:
    """One row an asset, in the file's order: its labels, exposure, horizon PD and exact EL."""
    book = book_of(inputs)
    place = np.argsort(book.units.assets)
    figures = {
        "exposure": book.exposure[place],
        "pd": book.units.horizon_pd[book.units.of_asset][place],
        "expected_loss": book.expected_loss[place],
    }
    return pandas.DataFrame({**inputs.portfolio.labels, **figures})


def asset_losses(inputs: Inputs, asset: str) -> pandas.DataFrame:
    """One row a step: the loss if the asset defaults in it, and the probability of that."""
    timeline = timeline_of(inputs)
    days, units = timeline.days, units_of(inputs, timeline)
    position = np.flatnonzero(inputs.portfolio.labels["asset"] == asset)
    schedule = next(each for each in schedules_of(inputs, timeline) if position in each.spans()[0])
    started = start_days(inputs.portfolio, timeline)[position] <= days[1:]
    unit = units.of_asset[units.assets == position]
    return pandas.DataFrame(
        {
            "date": timeline.dates[1:],
            "loss": np.maximum(schedule.loss(position, days[:-1], days[1:]), 0) * started,
            "probability": np.diff(units.cumulative_pd(unit, timeline.months)[0]),
        }
    )


def survival_table(inputs: Inputs) -> pandas.DataFrame:
    """Monthly cumulative PDs by rating, to ten years or the horizon. Empty without ratings."""
    ratings = list(inputs.pd_curves.ratings if inputs.pd_curves else ())
    ratings += inputs.transitions.states[:-1] if inputs.transitions else ()
    ratings = list(dict.fromkeys(ratings))
    if not ratings:
        return pandas.DataFrame()
    months = np.arange(max(120, timeline_of(inputs).months[-1]) + 1)
    curves, _ = rating_curves(ratings, inputs.transitions, inputs.pd_curves, months)
    return pandas.DataFrame({"years": months / 12, **dict(zip(ratings, curves, strict=True))})


def correlation_table(inputs: Inputs) -> pandas.DataFrame:
    """Asset correlations in force between two borrowers, by sector."""
    units = units_of(inputs, timeline_of(inputs))
    values = dependence_of(inputs, units).correlations
    if units.sectors == ("",):
        sectors = inputs.portfolio.labels.get("sector")
        names = ["All borrowers"] if sectors is None else sorted(sectors.categories)
        return pandas.DataFrame(values[0, 0], index=names, columns=names)
    if inputs.correlations and inputs.correlations.by_borrower:
        np.fill_diagonal(values, 1)
    given = inputs.correlations.sectors if inputs.correlations else ()
    order = [sector for sector in given if sector in units.sectors]
    return pandas.DataFrame(values, index=units.sectors, columns=units.sectors).loc[order, order]


def correlation_repair(inputs: Inputs) -> pandas.DataFrame | None:
    """What the nearest valid correlations change, largest move first; None if nothing need."""
    units = units_of(inputs, timeline_of(inputs))
    if (repair := repair_of(inputs, units)) is None:
        return None
    first, second = pairs = np.triu_indices(len(units.sectors))
    names, given, repaired = np.array(units.sectors), repair.given[pairs], repair.repaired[pairs]
    table = pandas.DataFrame({"first": names[first], "second": names[second], "given": given})
    table = table.assign(repaired=repaired, change=repaired - given)
    table = table[table.change.abs() > 1e-9]
    return table.sort_values("change", key=abs, ascending=False, kind="stable", ignore_index=True)
