"""The cost of policy terms and treaties, against the base model on the same rows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas

import tailbook
from benchmarks.agreement import check_expected_loss
from benchmarks.book import LGD, RATINGS, SECTORS, Book, node, synthetic_book
from benchmarks.report import Row
from benchmarks.setup import Setup, slowdown
from benchmarks.timing import race, tailbook_runner

MAX_SLOWDOWN = 3
BUYERS_A_POLICY = 50
_POLICIES_EACH = {1: 0.7, 2: 0.15, 3: 0.1, 4: 0.05}  # shares of the buyers


def insurance(setup: Setup) -> Iterator[Row]:
    size = replace(setup.sizes[-1], borrowers=2 * setup.sizes[-1].borrowers)
    rows, base, insured = insured_book(size.borrowers)
    scenarios = max(setup.scenarios // 2, 1_000)
    runners = {
        name: tailbook_runner(project, scenarios, setup.threads)
        for name, project in (("base", base), ("insured", insured))
    }
    outcomes = race(runners, setup.rounds(size))
    gross = tailbook.simulate(insured, scenarios=scenarios, method="plain", by=()).channel("gross")
    for name, losses in (("the base model", outcomes["base"].losses), ("gross", gross.losses)):
        check_expected_loss(name, losses, rows.expected_loss())
    case = f"Time with {size.borrowers // BUYERS_A_POLICY:,} policies against the base model"
    yield slowdown(case, size, outcomes["insured"], outcomes["base"], MAX_SLOWDOWN)


def insured_book(buyers: int) -> tuple[Book, tailbook.Project, tailbook.Project]:
    """The rows, as a plain project, and under terms and treaties of which each binds at times."""
    rng, book, count = np.random.default_rng(2), synthetic_book(buyers), buyers // BUYERS_A_POLICY
    each = rng.choice([*_POLICIES_EACH], buyers, p=[*_POLICIES_EACH.values()])
    buyer = np.arange(buyers).repeat(each)
    ead = rng.lognormal(12, 1, len(buyer))
    rows = Book(rating=book.rating[buyer], sector=book.sector[buyer], ead=ead, pd=None)
    portfolio = pandas.DataFrame(
        {
            "borrower": [f"B{number}" for number in buyer],
            "rating": np.array(RATINGS)[rows.rating],
            "sector": np.array(SECTORS)[rows.sector],
            "ead": ead,
            "lgd": LGD,
            "maturity": node(36).isoformat(),
            "amortisation": "linear",
        }
    )
    base = book.project().with_tables(portfolio=portfolio)
    names = np.array([f"P{number}" for number in range(count)])
    policy = names[(rng.integers(count, size=buyers)[buyer] + np.arange(len(buyer))) % count]
    policies = pandas.DataFrame(
        {
            "policy": names,
            "uninsured_share": rng.uniform(0.05, 0.2, count),
            "deductible": rng.uniform(2e3, 2e4, count),
            "annual_deductible": rng.uniform(1e4, 5e4, count),
            "max_liability": rng.uniform(3e5, 2e6, count),
            "late_recovery": rng.uniform(0.02, 0.15, count),
            "renewal": [node(month).isoformat() for month in rng.integers(12, size=count)],
        }
    )
    insured = base.with_tables(portfolio=portfolio.assign(policy=policy), policies=policies)
    usual = rows.expected_loss()
    treaties = {"stop_loss_attachment": usual / 2, "stop_loss_cover": usual}
    treaties |= {"excess_attachment": 5e5, "excess_cover": 1e6, "quota_share": 0.3}
    return rows, base, insured.with_settings(**treaties)
