"""Where a book's exposure lies, and how concentrated it is. Needs no simulation."""

from dataclasses import dataclass

import numpy as np
import pandas

from tailbook.model.arrays import Floats
from tailbook.model.inputs import Inputs
from tailbook.simulation.book import book_of
from tailbook.simulation.schedules import schedules_of

_LARGEST = 20
_MATURITY_YEARS = np.array([0.0, 1, 3, 5, 10])
_MATURITY_BANDS = (
    "Ended",
    "Up to 1 year",
    "1 to 3 years",
    "3 to 5 years",
    "5 to 10 years",
    "Over 10 years",
    "No maturity",
)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Profile:
    """Each `by_` table has name, assets, exposure and share; None if the book lacks the column."""

    exposure: float
    hhi: float  # sum of the borrowers' squared shares of exposure; 0 without exposure
    effective_names: float  # how many equal borrowers would be as concentrated
    by_rating: pandas.DataFrame | None  # safest first
    by_sector: pandas.DataFrame | None  # largest first
    by_maturity: pandas.DataFrame | None
    largest: pandas.DataFrame  # borrower, exposure, share, pd, expected_loss


def book_profile(inputs: Inputs) -> Profile:
    book, labels = book_of(inputs), inputs.portfolio.labels
    units, total = book.units, float(book.exposure.sum())
    by_borrower = np.bincount(units.of_asset, book.exposure)
    shares = by_borrower / (total or 1)
    hhi = float((shares**2).sum())
    top = np.argsort(-by_borrower, kind="stable")[:_LARGEST]

    def table(groups: pandas.Categorical, order_by: Floats | None = None) -> pandas.DataFrame:
        codes, count = groups.codes[units.assets], len(groups.categories)
        assets, exposure = (np.bincount(codes, each, count) for each in (None, book.exposure))
        frame = pandas.DataFrame({"name": groups.categories, "assets": assets})
        frame = frame.assign(exposure=exposure, share=exposure / (total or 1))
        if order_by is not None:
            frame = frame.iloc[np.argsort(order_by, kind="stable")]
        return frame[frame.assets > 0].reset_index(drop=True)

    by_rating = by_sector = None
    if (ratings := labels.get("rating")) is not None:
        codes = ratings.codes[units.assets]
        mean_pd = np.bincount(codes, units.horizon_pd[units.of_asset]) / np.bincount(codes)
        by_rating = table(ratings, _scale_order(inputs, list(ratings.categories), mean_pd))
    if (sectors := labels.get("sector")) is not None:
        exposures = np.bincount(sectors.codes[units.assets], book.exposure).astype(float)
        by_sector = table(sectors, -exposures)

    ends = np.empty(len(inputs.portfolio))
    for schedule in schedules_of(inputs, book.timeline):
        asset, _, last = schedule.spans()
        ends[asset] = last  # an asset's spans are in order, so its last one stays
    bands = np.searchsorted(book.timeline.days_in_years(_MATURITY_YEARS), ends) + np.isinf(ends)
    maturities = pandas.Categorical.from_codes(bands, _MATURITY_BANDS)
    return Profile(
        exposure=total,
        hhi=hhi,
        effective_names=1 / hhi if hhi else 0.0,
        by_rating=by_rating,
        by_sector=by_sector,
        by_maturity=None if np.isinf(ends).all() else table(maturities),
        largest=pandas.DataFrame(
            {
                "borrower": labels["borrower"][units.assets[units.first_asset[top]]].astype(str),
                "exposure": by_borrower[top],
                "share": shares[top],
                "pd": units.horizon_pd[top],
                "expected_loss": np.bincount(units.of_asset, book.expected_loss)[top],
            }
        ),
    )


def _scale_order(inputs: Inputs, names: list[str], mean_pd: Floats) -> Floats:
    """Places on the scale, since top ratings often share a PD of 0; the rest follow by PD."""
    scale = [*(inputs.transitions.states[:-1] if inputs.transitions else ())]
    scale += inputs.pd_curves.ratings if inputs.pd_curves else ()
    return np.array(
        [
            scale.index(name) if name in scale else len(scale) + pd
            for name, pd in zip(names, mean_pd, strict=True)
        ]
    )
