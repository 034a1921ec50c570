"""The one-year matrix of the CreditMetrics Technical Document (1997), and books on it."""

import numpy as np
import pandas

from tests import books

RATINGS = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]
MATRIX = (
    np.array(
        [
            [90.81, 8.33, 0.68, 0.06, 0.12, 0.00, 0.00, 0.00],
            [0.70, 90.65, 7.79, 0.64, 0.06, 0.14, 0.02, 0.00],
            [0.09, 2.27, 91.05, 5.52, 0.74, 0.26, 0.01, 0.06],
            [0.02, 0.33, 5.95, 86.93, 5.30, 1.17, 0.12, 0.18],
            [0.03, 0.14, 0.67, 7.73, 80.53, 8.84, 1.00, 1.06],
            [0.00, 0.11, 0.24, 0.43, 6.48, 83.46, 4.07, 5.21],
            [0.21, 0.00, 0.22, 1.30, 2.38, 11.24, 64.86, 19.79],
            [0, 0, 0, 0, 0, 0, 0, 100],
        ]
    )
    / 100
)
YIELDS = [0.04, 0.042, 0.045, 0.05, 0.07, 0.09, 0.15]


def matrix_table(matrix=MATRIX, order=range(8)):
    states = np.array([*RATINGS, "D"])[list(order)]
    table = pandas.DataFrame(matrix[list(order)][:, list(order)], columns=states)
    table.insert(0, "rating", states)
    return table


def project(rows, spreads=YIELDS, *, settings=None, **tables):
    """In migration mode, over one year unless the settings say otherwise."""
    tables = {"transitions": matrix_table(), **tables}
    if isinstance(spreads, dict):
        tables["spreads"] = spreads
    elif spreads is not None:
        tables["spreads"] = {"rating": RATINGS[: len(spreads)], "spread": spreads}
    usual = {"mode": "migration", "steps": 1, "step_months": 12}
    if "correlations" not in tables:
        usual["correlation"] = 0.3
    return books.project(rows, settings={**usual, **(settings or {})}, **tables)


def bonds(ratings=RATINGS, **columns):
    return {"rating": ratings, "ead": 100.0, "lgd": 0.5, "coupon": 0.06, "maturity": 5, **columns}
