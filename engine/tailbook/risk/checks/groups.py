"""The groups of borrowers whose defaults are counted: few enough to bound the work."""

from dataclasses import dataclass

import numpy as np

from tailbook.model.arrays import Floats, Ints
from tailbook.simulation.book import Book
from tailbook.simulation.units import OWN_PD, sorted_names

MOST_RATINGS = 24
MOST_SECTORS = 10
_BAND_EDGES = (0.001, 0.003, 0.01, 0.03, 0.1)
_BANDS = (
    "PD under 0.1%",
    "PD 0.1% to 0.3%",
    "PD 0.3% to 1%",
    "PD 1% to 3%",
    "PD 3% to 10%",
    "PD 10% and over",
)


@dataclass(frozen=True, slots=True, eq=False)
class Groups:
    names: tuple[str, ...]
    of_unit: Ints
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.names)

    @property
    def sizes(self) -> Floats:
        return np.bincount(self.of_unit, minlength=len(self)).astype(float)


def grades_of(book: Book) -> Groups:
    """Ratings, and bands for borrowers with a PD of their own; the safest first."""
    units, portfolio = book.units, book.portfolio
    names, notes = list(_BANDS), []
    grade = np.searchsorted(_BAND_EDGES, units.one_year_pd, side="right")
    if len(units.monthly_curves) > MOST_RATINGS:
        notes.append(f"With more than {MOST_RATINGS} ratings, default rates are by band of PD.")
    elif (rated := units.curve != OWN_PD).any():
        names += sorted_names(portfolio.labels["rating"][np.isnan(portfolio.pd)])[0]
        grade[rated] = len(_BANDS) + units.curve[rated]
    used, place = np.unique(grade, return_inverse=True)
    order = np.argsort(np.bincount(place, units.horizon_pd) / np.bincount(place), kind="stable")
    return Groups(tuple(names[at] for at in used[order]), np.argsort(order)[place], tuple(notes))


def sectors_of(book: Book) -> Groups:
    """The sectors with the most expected loss, and the rest as one."""
    units = book.units
    if len(units.sectors) <= MOST_SECTORS:
        return Groups(tuple(name or "All borrowers" for name in units.sectors), units.sector)
    loss = np.bincount(units.sector[units.of_asset], book.expected_loss, len(units.sectors))
    kept = np.sort(np.argsort(-loss, kind="stable")[: MOST_SECTORS - 1])
    place = np.full(len(units.sectors), len(kept))
    place[kept] = np.arange(len(kept))
    rest = len(units.sectors) - len(kept)
    note = (
        f"Correlations are checked for the {len(kept)} sectors with the most expected loss; the "
        f"other {rest:,} are pooled."
    )
    names = (*(units.sectors[at] for at in kept), f"The other {rest:,}")
    return Groups(names, place[units.sector], (note,))
