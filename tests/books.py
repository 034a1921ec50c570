"""Small synthetic projects for the engine's tests."""

import numpy as np
import pandas

import tailbook

START = "2026-01-01"


def project(portfolio, *, settings=None, **tables):
    """Tables may be dicts of columns. The start is pinned, and nothing is broken down."""
    frames = {name: pandas.DataFrame(table) for name, table in tables.items()}
    settings = {"start": START, "by": [], **(settings or {})}
    return tailbook.Project(pandas.DataFrame(portfolio), settings=settings, **frames)


def like_borrowers(count, pd, correlation):
    """Each loses 1 on default."""
    rows = {"pd": np.full(count, pd), "ead": 1.0, "lgd": 1.0}
    return project(rows, settings={"correlation": correlation})


def sector_table(names, values):
    return {"sector": list(names), **dict(zip(names, np.array(values).T, strict=True))}


SECTORS = ["Energy", "Retail", "Steel"]
CORRELATIONS = [[0.3, 0.1, -0.05], [0.1, 0.15, 0.05], [-0.05, 0.05, 0.4]]


def mixed_rows(count=60, seed=3):
    """Ratings and own PDs, bullet and linear loans, and borrowers with several assets."""
    rng = np.random.default_rng(seed)
    own = rng.random(count) < 0.4
    borrowers = pandas.DataFrame(
        {
            "borrower": [f"B{at:03}" for at in range(count)],
            "rating": rng.choice(["BBB", "BB", "B", "CCC"], count),
            "pd": np.where(own, rng.uniform(0.002, 0.2, count), np.nan),
            "sector": rng.choice(SECTORS, count),
        }
    )
    rows = borrowers.loc[np.repeat(range(count), rng.integers(1, 4, count))].reset_index(drop=True)
    return rows.assign(
        asset=[f"A{at:03}" for at in range(len(rows))],
        ead=rng.lognormal(3, 0.7, len(rows)),
        lgd=rng.uniform(0.2, 0.8, len(rows)),
        maturity=rng.choice([0.5, 1, 2, 5], len(rows)),
        amortisation=rng.choice(["bullet", "linear"], len(rows)),
        product=rng.choice(["Lease", "Loan"], len(rows)),
    )


def mixed_book(rows=None, **settings):
    rows = mixed_rows() if rows is None else rows
    return project(rows, correlations=sector_table(SECTORS, CORRELATIONS), settings=settings)


def assert_near(estimate, truth, errors=4):
    assert estimate.stderr > 0
    assert abs(estimate.value - truth) <= errors * estimate.stderr, (estimate, truth)


def assert_agree(one, other, errors=4):
    assert abs(one.value - other.value) <= errors * np.hypot(one.stderr, other.stderr), (one, other)
