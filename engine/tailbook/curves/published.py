"""Published figures that ship with Tailbook, each with its credit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas

from tailbook.model.credit import TransitionMatrix

CREDITMETRICS_CREDIT = "J.P. Morgan, CreditMetrics Technical Document (1997), one-year matrix"
CREDITMETRICS = TransitionMatrix(
    states=("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "D"),
    # The B and CCC default rates are moved by 0.01, so that each row sums to 100.
    probabilities=np.array(
        [
            [90.81, 8.33, 0.68, 0.06, 0.12, 0.00, 0.00, 0.00],
            [0.70, 90.65, 7.79, 0.64, 0.06, 0.14, 0.02, 0.00],
            [0.09, 2.27, 91.05, 5.52, 0.74, 0.26, 0.01, 0.06],
            [0.02, 0.33, 5.95, 86.93, 5.30, 1.17, 0.12, 0.18],
            [0.03, 0.14, 0.67, 7.73, 80.53, 8.84, 1.00, 1.06],
            [0.00, 0.11, 0.24, 0.43, 6.48, 83.46, 4.07, 5.21],
            [0.22, 0.00, 0.22, 1.30, 2.38, 11.24, 64.86, 19.78],
            [0.00, 0.00, 0.00, 0.00, 0.00, 0.00, 0.00, 100.0],
        ]
    )
    / 100,
)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Published:
    """A table in the layout of `transitions` or `pd_curves`, in fractions, as it was printed."""

    title: str
    credit: str
    table: pandas.DataFrame


def _in_percent(
    down: Sequence[object], header: Sequence[str], rows: Sequence[Sequence[float]]
) -> pandas.DataFrame:
    table = pandas.DataFrame((np.array(rows) / 100).round(10), columns=list(header[1:]))
    table.insert(0, header[0], list(down))
    return table


_LETTERS = CREDITMETRICS.states[:-1]
_POOLED = (*_LETTERS[:-1], "CCC/C")
_MOODYS = ("Aaa", "Aa", "A", "Baa", "Ba", "B", "C")

MATRICES = {
    "sp-1981-2016": Published(
        title="S&P 1981-2016, with withdrawals",
        credit="S&P Global Ratings, average one-year corporate transition rates, 1981-2016, as "
        "tabulated by Open Risk",
        table=_in_percent(
            _POOLED,
            ("rating", *_POOLED, "D", "NR"),
            [
                [87.05, 9.03, 0.53, 0.05, 0.08, 0.03, 0.05, 0.00, 3.17],
                [0.52, 86.82, 8.00, 0.51, 0.05, 0.07, 0.02, 0.02, 3.99],
                [0.03, 1.77, 87.79, 5.33, 0.32, 0.13, 0.02, 0.06, 4.55],
                [0.01, 0.10, 3.51, 85.56, 3.79, 0.51, 0.12, 0.18, 6.23],
                [0.01, 0.03, 0.12, 4.97, 76.98, 6.92, 0.61, 0.72, 9.63],
                [0.00, 0.03, 0.09, 0.19, 5.15, 74.26, 4.46, 3.76, 12.06],
                [0.00, 0.00, 0.13, 0.19, 0.63, 12.91, 43.97, 26.78, 15.39],
            ],
        ),
    ),
    "sp-1981-2008": Published(
        title="S&P 1981-2008",
        credit="Standard & Poor's, global corporate default study (2009), as quoted in A. Caja, "
        "Term Structures of Default Probabilities (2010)",
        table=_in_percent(
            _LETTERS,
            ("rating", *_LETTERS, "D"),
            [
                [91.62, 7.63, 0.53, 0.06, 0.08, 0.03, 0.06, 0.00],
                [0.58, 90.88, 7.79, 0.54, 0.06, 0.09, 0.03, 0.03],
                [0.04, 2.04, 91.91, 5.35, 0.40, 0.16, 0.03, 0.08],
                [0.01, 0.15, 3.87, 90.88, 4.00, 0.69, 0.16, 0.24],
                [0.02, 0.05, 0.19, 5.30, 85.42, 7.22, 0.80, 0.99],
                [0.00, 0.05, 0.15, 0.26, 5.68, 85.02, 4.34, 4.51],
                [0.00, 0.00, 0.23, 0.34, 0.97, 11.84, 60.96, 25.67],
            ],
        ),
    ),
    "sp-1981-2005": Published(
        title="S&P 1981-2005",
        credit="Standard & Poor's, global corporate default study (2005), as quoted in C. Bluhm "
        "and L. Overbeck, Calibration of PD term structures (2007)",
        table=_in_percent(
            _LETTERS,
            ("rating", *_LETTERS, "D"),
            [
                [91.68, 7.69, 0.48, 0.09, 0.06, 0.00, 0.00, 0.00],
                [0.62, 90.49, 8.10, 0.60, 0.05, 0.11, 0.02, 0.01],
                [0.05, 2.16, 91.34, 5.77, 0.44, 0.17, 0.03, 0.04],
                [0.02, 0.22, 4.07, 89.72, 4.68, 0.80, 0.20, 0.29],
                [0.04, 0.08, 0.36, 5.78, 83.38, 8.05, 1.03, 1.28],
                [0.00, 0.07, 0.22, 0.32, 5.84, 82.53, 4.78, 6.24],
                [0.09, 0.00, 0.36, 0.45, 1.52, 11.17, 54.06, 32.35],
            ],
        ),
    ),
    "moodys-1980-1999": Published(
        title="Moody's 1980-1999, withdrawals left out",
        credit="Moody's, average one-year transition rates, 1980-1999, as quoted in A. Kreinin "
        "and M. Sidelnikova, Regularization Algorithms for Transition Matrices (2001)",
        table=_in_percent(
            _MOODYS,
            ("rating", *_MOODYS, "D"),
            [
                [85.88, 9.76, 0.48, 0.00, 0.03, 0.00, 0.00, 0.00],
                [0.92, 84.87, 9.64, 0.36, 0.15, 0.02, 0.00, 0.04],
                [0.08, 2.24, 86.24, 6.09, 0.77, 0.21, 0.00, 0.02],
                [0.08, 0.37, 6.02, 79.16, 6.48, 1.30, 0.11, 0.19],
                [0.03, 0.08, 0.46, 4.02, 76.76, 7.88, 0.47, 1.40],
                [0.01, 0.04, 0.16, 0.53, 5.86, 76.07, 2.74, 6.60],
                [0.00, 0.00, 0.00, 1.00, 2.79, 5.38, 56.74, 25.35],
            ],
        ),
    ),
    "creditmetrics": Published(
        title="CreditMetrics 1997",
        credit=CREDITMETRICS_CREDIT,
        table=_in_percent(
            _LETTERS,
            ("rating", *CREDITMETRICS.states),
            (100 * CREDITMETRICS.probabilities[:-1]).tolist(),
        ),
    ),
}

# The share of each starting cohort that had defaulted. Withdrawn ratings stay in the denominator,
# so these match the matrix under the treatments that leave its PDs alone: liberal and stay.
OBSERVED = {
    "sp-1981-2016": Published(
        title="S&P 1981-2016, cumulative default rates",
        credit="S&P Global Ratings, default column of the average multi-year corporate transition "
        "rates, 1981-2016, as tabulated by Open Risk",
        table=_in_percent(
            (1, 2, 3, 5, 7, 10, 15),
            ("years", *_POOLED),
            [
                [0.00, 0.02, 0.06, 0.18, 0.72, 3.76, 26.78],
                [0.03, 0.06, 0.15, 0.52, 2.25, 8.56, 35.53],
                [0.13, 0.13, 0.26, 0.91, 4.07, 12.78, 40.68],
                [0.35, 0.34, 0.57, 1.93, 7.84, 19.25, 46.96],
                [0.53, 0.57, 0.98, 3.00, 11.17, 24.15, 49.51],
                [0.74, 0.83, 1.61, 4.56, 15.39, 28.71, 50.57],
                [0.92, 1.15, 2.71, 7.65, 21.81, 36.94, 59.41],
            ],
        ),
    ),
}
