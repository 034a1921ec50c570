"""What a general factor model is given: each borrower's loadings on named factors."""

from dataclasses import dataclass

from tailbook.model.arrays import Floats, Ints


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class FactorLoadings:
    """A loadings table, joined to the portfolio. All assets of a borrower share one row of it.

    With an R-squared, a row only says in what proportions the factors count. Without one, its
    loadings are taken as they stand.
    """

    source: str
    rows: Ints  # in the source file, for messages
    names: tuple[str, ...]  # of the rows: borrowers, sectors, or values of another text column
    factors: tuple[str, ...]
    values: Floats  # (rows, factors); an empty cell is 0
    r_squared: Floats  # by row, from 0 to below 1; NaN where not given
    of_asset: Ints  # for each position in the portfolio, its row
