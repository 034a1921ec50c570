"""The cost of one deal against a full run, in processor time, which a busy machine hardly moves."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import tailbook
from benchmarks.agreement import BenchmarkError
from benchmarks.book import RATINGS, SECTORS, synthetic_book
from benchmarks.report import Row
from benchmarks.setup import Setup

MAX_SHARE = 0.1


def deal(setup: Setup) -> Iterator[Row]:
    size = setup.sizes[-1]
    book = synthetic_book(size.borrowers)
    project = book.project().with_settings(scenarios=setup.scenarios, threads=setup.threads, by=())
    # The dearest to replay is the last name of the class with the most defaults.
    pd = book.cumulative_pds()[:, -1]
    kind = book.rating * len(SECTORS) + book.sector
    worst = max(f"B{at}" for at in np.flatnonzero(kind == np.bincount(kind, pd).argmax()))
    deals: dict[str, dict[str, Any]] = {
        "add a new borrower": {"add": 1e7, "rating": RATINGS[3], "sector": SECTORS[0]},
        "lend more to the dearest name": {"add": 1e7, "borrower": worst},
        "resize it": {"resize": worst, "to": 1e7},
        "sell it": {"sell": worst},
    }
    full, seconds = np.inf, dict.fromkeys(deals, np.inf)
    for _ in range(setup.rounds(size) + 1):  # the first round compiles
        began = time.process_time()
        result = tailbook.simulate(project)
        full = min(full, time.process_time() - began)
        for name, terms in deals.items():
            began = time.process_time()
            found = tailbook.new_deal(result, **terms)
            seconds[name] = min(seconds[name], time.process_time() - began)
            mean, exact = found.expected_loss, found.exact_expected_loss
            if exact is None or abs(mean.value - exact) > 5 * mean.stderr:
                raise BenchmarkError(f"To {name} moves EL by {mean.value:,.0f}, not {exact}.")
    for name, spent in seconds.items():
        yield Row(
            case=f"Time to {name}, against a full run",
            borrowers=size.borrowers,
            detail=f"{spent:.3f} against {full:.3f} s of processor time",
            measured=f"{spent / full:.3f}x",
            target=f"under {MAX_SHARE}x",
            met=spent / full < MAX_SHARE,
        )
