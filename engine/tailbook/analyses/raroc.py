"""What capital earns."""

import numpy as np
import pandas

from tailbook.analyses.arguments import level_of, require_result
from tailbook.model.errors import InputError, Issue
from tailbook.model.progress import Progress
from tailbook.risk.estimate import SUFFIXES, columns, numbers
from tailbook.risk.result import Result, measures_of
from tailbook.simulation.aggregators import aggregator_of

WHOLE = "Portfolio"


def has_income(result: Result) -> bool:
    return not np.isnan(measures_of(result).plan.book.portfolio.income).all()


def raroc(
    result: Result,
    by: str | None = None,
    confidence: float | None = None,
    *,
    progress: Progress | None = None,
) -> pandas.DataFrame:
    """(Income - expected loss) / economic capital contribution, a year, by segment of `by`.

    Without `by`, one row for the portfolio. The expected loss, exact where it can be, is averaged
    over the horizon's years. RAROC is NaN where capital is not clearly above 0; `remark` says so.
    """
    require_result(result, "raroc")
    level, book = level_of(result.settings, confidence), measures_of(result).plan.book
    if not has_income(result):
        raise InputError(
            Issue(
                code="no_income",
                file=book.portfolio.source,
                message="RAROC needs each asset's income, and the portfolio has none.",
                remedy="Add a column named income: what the asset earns you in a year.",
            )
        )
    income = book.portfolio.income[book.units.assets]
    by_asset = np.array([np.nan_to_num(income), np.isnan(income), ~np.isnan(income)], dtype=float)
    if by is None:
        index, sums = pandas.Index([WHOLE]), by_asset.sum(axis=1, keepdims=True)
        loss = np.array([numbers(result.expected_loss)])
        exact = np.array([book.expected_by_step.sum()])
        capital = np.array([numbers(result.economic_capital(level))])
    else:
        frame = result.by(by, level, progress=progress)
        index, aggregator = frame.index, aggregator_of(book, frame.index.name)
        places = pandas.Index(aggregator.names).get_indexer(index)
        sums = np.array([aggregator.sums(row)[places] for row in by_asset])
        loss = frame[[f"expected_loss{end}" for end in SUFFIXES]].to_numpy()
        exact = aggregator.sums(book.expected_loss)[places]
        capital = frame[[f"economic_capital_contribution{end}" for end in SUFFIXES]].to_numpy()
    earned, missing = np.where(sums[2] > 0, sums[0], np.nan), sums[1].astype(int)
    if book.exact:
        loss = np.outer(exact, [1, 0, 1, 1])
    loss = loss * 12 / (result.settings.steps * result.settings.step_months)

    # Dividing the ends of the profit's interval by those of capital's keeps its coverage.
    value, stderr, low, high = np.where(capital[:, 2:3] > 0, capital, np.nan).T
    profit = earned - loss[:, 0]
    ends = np.array([(earned - loss[:, at]) / end for at in (2, 3) for end in (low, high)])
    error = np.abs(profit) * stderr / value**2 + loss[:, 1] / value
    ratio = np.column_stack([profit / value, error, ends.min(axis=0), ends.max(axis=0)])
    remarks = np.select(
        [np.isnan(earned), capital[:, 3] < 0, capital[:, 2] <= 0, missing > 0],
        [
            "No income given",
            "Capital is negative",
            "Capital cannot be told from 0",
            [f"Assets with no income, counted as 0: {count:,}" for count in missing],
        ],
        "",
    )
    table = {"income": earned, "yearly_expected_loss": loss[:, 0], "profit": profit}
    table |= columns("capital", capital) | columns("raroc", ratio) | {"remark": remarks}
    return pandas.DataFrame(table, index=index).sort_values("raroc", ascending=False, kind="stable")
