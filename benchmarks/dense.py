"""The baseline used without CCruncher: numpy that visits every borrower in every scenario."""

import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.special import ndtri

from benchmarks import book as books
from benchmarks.timing import Run, Runner
from tailbook.model.arrays import Floats

DESCRIPTION = (
    "vectorised numpy on the same threads, with one float32 normal for each borrower and "
    "antithetic pair; the step of a default is looked up only for those who default"
)
_CELLS_A_BATCH = 250_000  # pairs x borrowers: small enough to stay in cache


def runner(book: books.Book, scenarios: int, threads: int) -> Runner:
    """Each run makes at least `scenarios`. Preparing the tables is not timed."""
    thresholds = ndtri(book.cumulative_pds()).astype(np.float32)
    at_horizon = thresholds[:, -1].copy()
    step_losses = books.LGD * book.step_exposures()
    pairs = max(1, min(scenarios // 2, _CELLS_A_BATCH // len(book)))

    def batch(seed: np.random.SeedSequence) -> Floats:
        rng = np.random.default_rng(seed)
        economy = math.sqrt(books.BETWEEN_SECTORS) * rng.standard_normal((pairs, 1))
        own_sector = rng.standard_normal((pairs, len(books.SECTORS)))
        sectors = economy + math.sqrt(books.WITHIN_SECTOR - books.BETWEEN_SECTORS) * own_sector
        values = rng.standard_normal((pairs, len(book)), dtype=np.float32)
        values *= math.sqrt(1 - books.WITHIN_SECTOR)
        values += sectors.astype(np.float32).take(book.sector, axis=1)
        losses = np.empty((pairs, 2))
        for half, signed in enumerate((values, -values)):
            pair, borrower = np.divmod(np.flatnonzero(signed <= at_horizon), len(book))
            step = (signed[pair, borrower, None] > thresholds[borrower]).sum(axis=1)
            losses[:, half] = np.bincount(pair, step_losses[borrower, step], minlength=pairs)
        return losses.ravel()

    def run(seed: int) -> Run:
        seeds = np.random.SeedSequence(seed).spawn(math.ceil(scenarios / (2 * pairs)))
        began = time.perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            losses = np.concatenate(list(pool.map(batch, seeds)))
        return Run(losses, time.perf_counter() - began)

    return run
