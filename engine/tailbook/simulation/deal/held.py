"""Resizing or selling what the book holds: the same events, and some amounts scaled."""

from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from tailbook.model.arrays import Floats, Ints
from tailbook.model.errors import suggestion
from tailbook.model.inputs import Inputs
from tailbook.model.portfolio import Cashflows, Exposures
from tailbook.simulation.book import Book
from tailbook.simulation.deal import Effect, events_of, refusal
from tailbook.simulation.insurance.losses import InsuredLosses
from tailbook.simulation.insurance.terms import ANNUAL, BY_DEFAULT
from tailbook.simulation.plan import Plan
from tailbook.simulation.schedules import schedules_of, start_days
from tailbook.simulation.stages import LOSS, Events, Losses, LossStage, Scratch, World
from tailbook.simulation.timeline import Timeline

_Dated = TypeVar("_Dated", Cashflows, Exposures)


def resized(plan: Plan, name: str, to: float) -> Effect:
    """`name` is an asset or, for all its assets, a borrower. `to` is the new exposure; 0 sells."""
    book, stage = plan.book, plan.losses
    assets, what = _assets_of(book, name)
    if plan.market is not None and np.isin(assets, plan.market.assets).any():
        raise refusal(
            f"The market drives the exposure of {what}, and netting keeps such losses from adding.",
            "Change the swaps or the cube in a copy of the project, and compare the two books.",
        )
    held = float(book.exposure[assets].sum())
    if to and not held:
        raise refusal(
            f"Nothing of {what} is outstanding at the start, so there is no size to scale.",
            "Sell it, or add a new position.",
        )
    factor = to / held if to else 0.0
    unit = int(book.units.of_asset[assets[0]])
    events, notes = events_of(plan, unit, unit)
    terms = set(stage.terms.in_force) if isinstance(stage, InsuredLosses) else set()
    if terms & ANNUAL:
        events = plan.events
        notes = (
            "Under annual policy terms or a stop loss, one buyer's claims change what is paid on "
            "others', so the whole book was replayed, which takes longer.",
        )
    if terms:
        notes += ("Losses are net of the terms in force; the exposure is before any of them.",)

    def change(world: World, events: Events, scratch: Scratch) -> Floats:
        rows, losses = len(world.scenarios), stage.value(world, events, scratch)
        if not terms:
            own = losses.channels[LOSS] * np.isin(losses.asset, assets)
            return np.asarray((factor - 1) * np.bincount(losses.row, own, rows))
        assert isinstance(stage, InsuredLosses)
        before = np.bincount(losses.row, losses.channels[LOSS], rows)
        scaled = replace(stage, stage=_Scaled(stage.stage, assets, factor))
        losses = scaled.value(world, events, scratch)
        moved = np.bincount(losses.row, losses.channels[LOSS], rows) - before
        return np.where(np.abs(moved) > 1e-12 * before, moved, 0.0)  # the rest is rounding

    exact = book.exact and not terms & (ANNUAL | BY_DEFAULT)
    positions = book.units.assets[assets]
    return Effect(
        title=f"Resize {what}" if to else f"Sell {what}",
        events=events,
        change=change,
        exposure=to - held,
        exposures=(factor - 1) * step_exposures(plan.inputs, book.timeline, positions),
        expected_loss=(factor - 1) * float(book.expected_loss[assets].sum()) if exact else None,
        largest=abs(factor - 1) * float(book.largest_loss[assets].sum()),
        notes=notes,
    )


@dataclass(frozen=True, slots=True, eq=False)
class _Scaled:
    stage: LossStage
    assets: Ints
    factor: float

    def value(self, world: World, events: Events, scratch: Scratch) -> Losses:
        losses = self.stage.value(world, events, scratch)
        losses.channels[LOSS][np.isin(losses.asset, self.assets)] *= self.factor
        return losses


def named(book: Book, column: str, name: str) -> Ints:
    """The assets with that label, in the book's order; none if it is unknown."""
    labels = book.portfolio.labels[column]
    if name not in labels.categories:
        return np.empty(0, np.int64)
    return np.flatnonzero((labels.codes == labels.categories.get_loc(name))[book.units.assets])


def nearest(book: Book, name: str, *columns: str) -> str:
    """A suggestion among the names that begin alike, since a book may have a million."""
    near: list[str] = []
    for column in columns:
        known = book.portfolio.labels[column].categories
        near += known[known.str.casefold().str.startswith(name[:2].casefold())][:5_000].tolist()
    return suggestion(name, near)


def _assets_of(book: Book, name: str) -> tuple[Ints, str]:
    # Names that the file gave come before row numbers.
    for column in sorted(("asset", "borrower"), key=book.portfolio.made_up_labels.__contains__):
        if len(assets := named(book, column, name)):
            several = f"all {len(assets):,} assets of " * (len(assets) > 1)
            return assets, f"{several}{column} '{name}'"
    raise refusal(
        f"The book has no asset or borrower named '{name}'.",
        f"{nearest(book, name, 'asset', 'borrower')}Spell it as the portfolio does.",
    )


def step_exposures(inputs: Inputs, timeline: Timeline, positions: Ints) -> Floats:
    """What some assets would lose in each step with no recovery and no discounting."""
    positions, whole = np.sort(positions), inputs.portfolio
    arrays = "rows", "pd", "ead", "start", "maturity", "maturity_years", "linear", "income"
    some = {name: getattr(whole, name)[positions] for name in arrays}
    portfolio = replace(whole, **some, lgd=np.ones(len(positions)))
    flows, profiles = _rows_of(inputs.cashflows, positions), _rows_of(inputs.exposures, positions)
    bare = replace(
        inputs,
        portfolio=portfolio,
        yield_curve=None,
        cashflows=flows and replace(flows, recovery=np.zeros(len(flows.asset))),
        exposures=profiles and replace(profiles, lgd=np.ones(len(profiles.asset))),
    )
    days, starts, total = timeline.days, start_days(portfolio, timeline), np.zeros(timeline.steps)
    for schedule in schedules_of(bare, timeline):
        assets = np.unique(schedule.spans()[0])
        owed = schedule.loss(assets, days[:-1, None], days[1:, None]).clip(min=0)
        total += (owed * (starts[assets] <= days[1:, None])).sum(axis=1)
    return total


def _rows_of(table: _Dated | None, positions: Ints) -> _Dated | None:
    if table is None:
        return None
    rows = np.flatnonzero(np.isin(table.asset, positions))
    given = {each.name: getattr(table, each.name) for each in fields(table)}
    some = {name: column[rows] for name, column in given.items() if column is not None}
    return replace(table, **some | {"asset": np.searchsorted(positions, some["asset"])})
