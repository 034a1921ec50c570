"""The asset correlations in force between a book's sectors, and whether they are possible."""

from dataclasses import dataclass

import numpy as np

from tailbook.model.arrays import Floats, Ints
from tailbook.model.errors import InputError, Issue
from tailbook.model.inputs import Inputs
from tailbook.model.market import SectorCorrelations
from tailbook.model.settings import Settings
from tailbook.simulation.units import Units

_ROUNDING = 1e-10


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Dependence:
    correlations: Floats  # between two borrowers, by the sectors of `Units`
    root: Floats | None  # root.T @ root = correlations; None where no factor model gives them
    notes: tuple[str, ...]


def dependence_of(inputs: Inputs, units: Units) -> Dependence:
    """Raises `InputError` if no borrowers like these can have such correlations."""
    settings, table = inputs.settings, inputs.correlations
    notes = []
    if table is None or "sector" not in inputs.portfolio.labels:
        table, values = None, np.array([[settings.correlation]])
        notes.append(
            f"No sector correlations: the {settings.correlation_kind} correlation between any "
            f"two borrowers is {settings.correlation:g}."
        )
    else:
        used = [table.sectors.index(sector) for sector in units.sectors]
        values = table.values[np.ix_(used, used)]
        if (np.diag(table.values) == 1).all():
            values = values * settings.correlation
            notes.append(
                f"{table.source} has 1 on its diagonal, so it holds correlations between sector "
                f"factors, not borrowers. It is multiplied by the correlation setting, "
                f"{settings.correlation:g}, which then holds within each sector."
            )
        elif settings.correlation != Settings().correlation:
            notes.append(f"The correlation setting has no effect, since {table.source} is given.")
    if settings.correlation_kind == "spearman":
        values = np.where(np.abs(values) < 1, 2 * np.sin(np.pi * values / 6), values)
        notes.append("Spearman correlations r were turned into asset correlations 2 sin(pi r / 6).")
    root = _root(values)
    if table is not None:
        _check(values, np.bincount(units.sector), units.sectors, table, has_root=root is not None)
    return Dependence(correlations=values, root=root, notes=tuple(notes))


def _root(matrix: Floats) -> Floats | None:
    """Pivoted Cholesky, which suits singular matrices too.

    Written out because LAPACK breaks ties between pivots by rounding, which would give one seed
    different scenarios on different processors.
    """
    rest, rows = matrix.copy(), []
    while rest.diagonal().max() > _ROUNDING:
        pivot = rest.diagonal().argmax()
        rows.append(rest[pivot] / np.sqrt(rest[pivot, pivot]))
        rest -= np.outer(rows[-1], rows[-1])
    if np.abs(rest).max() > 10 * _ROUNDING:
        return None
    return np.array(rows).reshape(len(rows), len(matrix))


def _check(
    values: Floats,
    borrowers: Ints,
    sectors: tuple[str, ...],
    table: SectorCorrelations,
    *,
    has_root: bool,
) -> None:
    def issue(row: int, column: int, message: str, remedy: str) -> Issue:
        return Issue(
            code="impossible_correlations",
            file=table.source,
            row=table.rows[table.sectors.index(sectors[row])],
            column=sectors[column],
            message=message,
            remedy=remedy,
        )

    perfect = np.flatnonzero(values.diagonal() >= 1).tolist()
    if perfect:
        message = "A correlation of 1 within a sector would make its borrowers one and the same."
        remedy = (
            "Give the correlation between two of its borrowers, such as 0.2; or put 1 on the whole "
            "diagonal if the table is between sector factors."
        )
        raise InputError(*(issue(sector, sector, message, remedy) for sector in perfect))
    if has_root:
        return
    # The covariance of the sectors' average borrowers: positive definite when the book's is.
    averages = values + np.diag((1 - values.diagonal()) / borrowers)
    eigenvalues, eigenvectors = np.linalg.eigh(averages)
    if eigenvalues[0] > _ROUNDING:
        return
    culprits = _fewest_culprits(averages, np.argsort(-np.abs(eigenvectors[:, 0])))
    names = ", ".join(f"{sectors[at]} ({borrowers[at]:,} borrowers)" for at in culprits)
    if len(culprits) == 1:
        remedy = "Raise the correlation within this sector to 0 or more."
        only = culprits[0]
        raise InputError(issue(only, only, f"This correlation is impossible for {names}.", remedy))
    # The pair that pulls hardest in the impossible direction.
    pull = (values * np.outer(eigenvectors[:, 0], eigenvectors[:, 0]))[np.ix_(culprits, culprits)]
    np.fill_diagonal(pull, np.inf)
    row, column = (culprits[at] for at in np.unravel_index(pull.argmin(), pull.shape))
    raise InputError(
        issue(
            row,
            column,
            f"The correlations of {names} are impossible together: the matrix is not positive "
            "definite.",
            "Move the correlations between these sectors towards 0, starting with this one, or "
            "raise those within them.",
        )
    )


def _fewest_culprits(averages: Floats, suspects: Ints) -> list[int]:
    """The shortest head of `suspects` that is impossible on its own."""
    for count in range(1, len(suspects)):
        head = suspects[:count]
        if np.linalg.eigvalsh(averages[np.ix_(head, head)])[0] <= _ROUNDING:
            return sorted(head.tolist())
    return sorted(suspects.tolist())
