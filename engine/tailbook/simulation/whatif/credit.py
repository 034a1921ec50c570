"""Changes to PDs: multiples, notches along the rating scale, and certain defaults."""

import re
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas

from tailbook.model.arrays import Bools, Floats
from tailbook.model.inputs import Inputs
from tailbook.simulation.altered import Altered, raised
from tailbook.simulation.grades import curves_in_force
from tailbook.simulation.plan import Plan

_LETTER_GRADE = re.compile(r"([ABC]{1,3}|[ABC]a{1,2})([/-][ABC]\w*)?", re.IGNORECASE)
_RATIO_WITHOUT_A_SCALE = 1.6  # a notch: fifteen of them take a PD of 0.02% to about 20%
_MONTHS_TO_RANK = 120
_OUT_OF_ORDER = 1.5, 0.01  # a PD this many times a worse rating's, plus this much


class Scale(NamedTuple):
    names: tuple[str, ...]  # from best to worst, short of default
    hazards: Floats  # over one year
    notches: int  # from one to the next


def scale_of(inputs: Inputs) -> Scale:
    matrix = inputs.regimes[0] if inputs.regimes else inputs.transitions
    names = () if matrix is None else matrix.states[:-1]
    if inputs.regimes or inputs.settings.mode == "migration":
        inputs = replace(inputs, pd_curves=None)
    elif inputs.pd_curves is not None:
        names = tuple(dict.fromkeys((*names, *inputs.pd_curves.ratings)))
    curves, _ = curves_in_force(inputs, names, _MONTHS_TO_RANK)
    order, (times, margin) = np.flatnonzero(curves[:, 12] < 1), _OUT_OF_ORDER
    late = curves[order, -1]
    if (np.maximum.accumulate(late) > times * late + margin).any():
        order = order[np.argsort(late, kind="stable")]
    names = tuple(names[at] for at in order)
    letters = all(_LETTER_GRADE.fullmatch(name) for name in names)
    return Scale(names, -np.log1p(-curves[order, 12]), 3 if letters else 1)


class Credit:
    """Gathers a scenario's changes to PDs. Arrays are by position in the portfolio."""

    def __init__(self, plan: Plan) -> None:
        self._inputs, self._units = plan.inputs, plan.book.units
        self._pd = plan.inputs.portfolio.pd.copy()
        self._rated, self._multiple = np.isnan(self._pd), np.ones(len(self._pd))
        self._moved = np.zeros(len(self._pd))  # in notches
        self._doomed = np.zeros(len(self._pd), dtype=bool)
        self.notes: list[str] = []

    @cached_property
    def _scale(self) -> Scale:
        return scale_of(self._inputs)

    @cached_property
    def _first_notch(self) -> Floats:
        """NaN for an asset that is not rated on the scale."""
        if not self._rated.any():
            return np.full(len(self._pd), np.nan)
        label, scale = self._inputs.portfolio.labels["rating"], self._scale
        notch = {name: float(at * scale.notches) for at, name in enumerate(scale.names)}
        places = np.array([notch.get(name, np.nan) for name in label.categories])
        return np.where(self._rated, places[label.codes], np.nan)

    def scale(self, assets: Bools, multiple: float) -> None:
        own = assets & (self._pd < 1)  # one that is in default stays so
        self._pd[own] = np.minimum(self._pd[own] * multiple, 1)
        self._multiple[assets & self._rated] *= multiple

    def default(self, assets: Bools) -> None:
        self._doomed |= assets

    def downgrade(self, assets: Bools, notches: float) -> None:
        scale, first = self._scale, self._first_notch
        if (on := assets & ~np.isnan(first)).any():
            wanted = first[on] + self._moved[on] + notches
            reached = wanted.clip(0, (len(scale.names) - 1) * scale.notches)
            self._moved[on] = reached - first[on]
            if stopped := (reached != wanted).sum():
                self.notes.append(
                    "Assets whose change of rating stops at the end of the scale, which is short "
                    f"of default: {stopped:,}."
                )
        if (own := assets & ~self._rated).any():
            self._pd[own] = raised(self._pd[own], self._ratios(self._pd[own], notches))
        if (off := assets & self._rated & ~on & (self._one_year() < 1)).any():
            pd = self._one_year()[off]
            self._multiple[off] *= _over(raised(pd, self._ratios(pd, notches)), pd)

    def _one_year(self) -> Floats:
        return self._units.one_year_pd[self._units.of_asset][np.argsort(self._units.assets)]

    def _ratios(self, pd: Floats, notches: float) -> Floats:
        """Of hazards, for a PD that moves as a rating of that PD would."""
        hazards = self._scale.hazards
        rising = np.flatnonzero(hazards > np.maximum.accumulate(np.append(0, hazards))[:-1])
        if len(rising) < 2:
            self.notes.append(
                "The project has no rating scale, so a notch is taken to multiply the default "
                f"rate by {_RATIO_WITHOUT_A_SCALE:g}."
            )
            return np.full(len(pd), _RATIO_WITHOUT_A_SCALE**notches)
        self.notes.append(
            "A PD that no rating of the scale sets moves as a rating of that PD does."
        )
        places, logs = rising * self._scale.notches, np.log(hazards[rising])
        with np.errstate(divide="ignore"):
            place = np.interp(np.log(-np.log1p(-pd)), logs, places)
        return np.exp(np.interp(place + notches, places, logs) - np.interp(place, places, logs))

    def onto(self, inputs: Altered) -> Altered:
        rating, multiple, pd = inputs.rating, self._multiple.copy(), self._pd.copy()
        migrates = inputs.settings.mode == "migration"
        if len(at := np.flatnonzero(self._moved)):
            assert rating is not None
            rating = self._regraded(rating, at, multiple)
            if migrates:
                self.notes.append(
                    "A downgraded asset starts from its nearest whole rating, and is valued "
                    "there: the fall in value on the day of the downgrade is not in the loss."
                )
        paths = migrates or (inputs.regimes is not None and inputs.settings.regime_switching)
        if paths and (multiple != 1).any():
            self.notes.append(
                "For rated borrowers whose PD changes, the chance of default is multiplied in "
                "every row of the matrix, so it also holds after their rating moves."
            )
        # A migrating asset keeps its rating, by which it is valued.
        kept = self._doomed & ~np.isnan(self._first_notch) if migrates else np.zeros(len(pd), bool)
        multiple[kept], pd[self._doomed & ~kept] = np.inf, 1
        portfolio = replace(inputs.portfolio, pd=pd)
        return replace(inputs, portfolio=portfolio, rating=rating, multiple=multiple)

    def _regraded(
        self, rating: pandas.Categorical, at: np.ndarray, multiple: Floats
    ) -> pandas.Categorical:
        """Gives each the nearest rating, and multiplies `multiple` by what that leaves over."""
        names, hazards, notches = self._scale
        place = (self._first_notch + self._moved)[at] / notches
        better, worse, share = np.floor(place).astype(int), np.ceil(place).astype(int), place % 1
        low, high = hazards[better], hazards[worse]
        hazard = np.where(
            low * high > 0, low ** (1 - share) * high**share, low + share * (high - low)
        )
        if share.any():
            self.notes.append(
                "The scale has whole letter grades only, so three notches make a grade, and PDs "
                "between two grades are interpolated geometrically."
            )
        if "threshold_multiplier" in self._inputs.portfolio.numbers:
            # A new member would move the thresholds of the rating's other borrowers.
            before = hazards[(self._first_notch[at] / notches).astype(int)]
            pd = self._one_year()[at]
            multiple[at] *= _over(raised(pd, _over(hazard, before)), pd)
            self.notes.append(
                "With threshold multipliers, a change of rating scales the borrower's own curve by "
                "the ratio of the two ratings' default rates. A PD of 0 stays."
            )
            return rating
        nearest = np.where((share > 0.5) | (low == 0), worse, better)
        nearest = np.where(high == 0, better, nearest)
        rest = _over(-np.expm1(-hazard), -np.expm1(-hazards[nearest]))
        multiple[at] *= np.where(share > 0, rest, 1)
        known = pandas.Index([*dict.fromkeys([*rating.categories, *names])])
        codes = rating.codes.astype(np.int64)
        codes[at] = known.get_indexer(pandas.Index(names))[nearest]
        return pandas.Categorical.from_codes(codes, known)


def _over(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.ones(len(part)), where=whole > 0))
