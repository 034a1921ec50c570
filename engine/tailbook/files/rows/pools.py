"""GCPM's Poisson pools, each of which becomes a number of like borrowers."""

from dataclasses import replace

import numpy as np
import pyarrow
import pyarrow.compute as pc

from tailbook.files.cells.labels import categorical
from tailbook.files.grid import TEXT
from tailbook.files.log import rows_named
from tailbook.files.rows.ledger import Ledger, Line, amount, taken
from tailbook.model import limits
from tailbook.model.arrays import Floats, Ints
from tailbook.model.portfolio import Portfolio


def size_pools(ledger: Ledger, expected: Floats) -> Ints | None:
    """How many borrowers each row stands for; None if no row is a pool, or none can be sized.

    The members' PD is lowered a little, so that a whole number of them gives the expected count.
    """
    pools, log = ledger.kept & ~np.isnan(expected), ledger.log
    if not pools.any():
        return None
    at, column = int(pools.argmax()), ledger.sheet.column("pd")
    rows = rows_named(column.rows[pools])
    if (pool_pd := log.settings.pool_pd) is None:
        log.ask(
            "poisson_pool",
            f"{column.quote(at)} is not a percentage, but the expected number of defaults in a "
            f"Poisson pool ({rows}). The table does not say how many borrowers a pool has.",
            "pool_pd",
            {"0.01": "each member has a PD of 1%", "0.05": "5%", "0.002": "0.2%"},
            column.rows[at],
            column.header,
            "Any PD gives the same expected loss. Or leave the pools out with the setting exclude.",
        )
        return None
    members = np.where(pools, np.ceil(np.round(expected / max(pool_pd, 1e-100), 9)), 1)
    if members.sum() > limits.MAX_ROWS:
        message = f"With a pool_pd of {pool_pd:g}, the pools pass {limits.MAX_ROWS:,} borrowers."
        log.error("too_large", message, "Raise pool_pd.", column.rows[at], column.header)
        return None
    added, exposure = int(members.sum()) - len(members), float((members - 1) @ ledger.exposure)
    ledger.change(pd=np.where(pools, np.minimum(expected / members, 1), ledger.portfolio.pd))
    ledger.lines.append(Line("Poisson pools expanded into like borrowers", added, exposure, rows))
    log.note(
        f"The Poisson pools in {rows} became {int(members[pools].sum()):,} borrowers with a PD of "
        f"about {100 * pool_pd:.4g}%, each with its pool's EAD and LGD. That keeps the expected "
        f"loss and adds {amount(exposure)} of exposure, which depends on the setting pool_pd."
    )
    return members.astype(np.int64)


def expanded(portfolio: Portfolio, members: Ints) -> Portfolio:
    """With each pool's row repeated, under numbered names."""
    portfolio = taken(portfolio, np.repeat(np.arange(len(members)), members))
    is_member = np.repeat(members > 1, members)
    numbers, labels = pyarrow.array(np.cumsum(is_member)).cast(TEXT), dict(portfolio.labels)
    for name in ("asset", "borrower"):
        texts = pyarrow.array(labels[name].categories, TEXT).take(labels[name].codes)
        numbered = pc.binary_join_element_wise(texts, numbers, pyarrow.scalar(" #", TEXT))
        encoded = pc.if_else(is_member, numbered, texts).dictionary_encode()
        labels[name] = categorical(encoded.dictionary, encoded.indices.to_numpy())
    return replace(portfolio, labels=labels)
