"""The figures of every segment of an aggregator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tailbook.model import limits
from tailbook.model.arrays import Floats
from tailbook.risk.contributions import Allocation, es_contribution
from tailbook.risk.distribution import Distribution, unseen_chance
from tailbook.risk.estimate import intervals, numbers
from tailbook.risk.rare import rare_losses, widen
from tailbook.simulation.aggregators import Aggregator
from tailbook.simulation.run import Run
from tailbook.simulation.workers import Worker, Workers

MOMENTS = ("expected_loss", "std_dev")
STANDALONE = ("var", "es", "economic_capital")
BY_LEVEL = (*STANDALONE, "es_contribution")

_STREAMED_BLOCKS = 100  # each costs a pass over all segments

_Key = tuple[str, float | None]  # a measure, and its confidence level if it has one


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Breakdown:
    names: tuple[str, ...]
    exposure: Floats
    exact_expected_loss: Floats
    estimates: Mapping[_Key, Floats]  # rows of (value, stderr, low, high); NaN if not computed


def breakdown_of(
    run: Run,
    portfolio: Distribution,
    aggregator: Aggregator,
    allocations: Mapping[float, Allocation],
    workers: Workers,
) -> Breakdown:
    keys: list[_Key] = [(name, None) for name in MOMENTS]
    keys += [(name, level) for level in allocations for name in BY_LEVEL]
    estimates = {key: np.full((len(aggregator), 4), np.nan) for key in keys}
    measure = _measure_each if len(aggregator) <= limits.MAX_STANDALONE_SEGMENTS else _stream
    measure(run, portfolio, aggregator, allocations, workers, estimates)

    book, z = run.plan.book, portfolio.z
    largest, rare = (
        aggregator.sums(book.largest_loss),
        rare_losses(book, len(run.losses), aggregator),
    )
    widen(estimates["expected_loss", None], rare.mean_error(), z, largest)
    std_dev = estimates["std_dev", None]
    widen(std_dev, rare.std_dev_error(std_dev[:, 0], z), z, largest)
    for level in allocations:
        capital = estimates["economic_capital", level][:, 0]
        widen(estimates["es", level], rare.es_error(capital, level), z, largest)
        parts = estimates["es_contribution", level]
        # A segment that could lose, but never did in the tail, gets a bound in place of 0 +- 0.
        unseen = unseen_chance(len(run.losses), portfolio.error_confidence) / (1 - level)
        parts[:, 3] = np.where(parts[:, 0] == 0, unseen * largest, parts[:, 3])
        error = rare.contribution_error(portfolio.level(level).economic_capital.value, level)
        widen(parts, error, z, largest)
    return Breakdown(
        names=aggregator.names,
        exposure=aggregator.sums(book.exposure),
        exact_expected_loss=aggregator.sums(book.expected_loss),
        estimates=estimates,
    )


def _measure_each(
    run: Run,
    portfolio: Distribution,
    aggregator: Aggregator,
    allocations: Mapping[float, Allocation],
    workers: Workers,
    out: Mapping[_Key, Floats],
) -> None:
    """Gives each segment the portfolio's own statistics, from its loss in every scenario."""
    largest = aggregator.sums(run.plan.book.largest_loss)
    parts = {level: np.zeros((2, len(aggregator))) for level in allocations}

    def measure(task: tuple[int, Floats], _: Worker) -> None:
        at, losses = task
        segment = Distribution(
            losses, run.weights, portfolio.blocks, portfolio.error_confidence, largest[at]
        )
        for name in MOMENTS:
            out[name, None][at] = numbers(getattr(segment, name))
        for level in sorted(allocations):  # the widest tail first, so that one ranking serves all
            for name in STANDALONE:
                out[name, level][at] = numbers(getattr(segment.level(level), name))
            parts[level][:, at] = es_contribution(segment, allocations[level])

    for some, losses in run.segment_losses(aggregator, range(len(aggregator)), workers):
        list(workers.map("Measuring segments", measure, list(zip(some, losses, strict=True))))
        del losses  # before the next lot is replayed
    for level, (value, stderr) in parts.items():
        out["es_contribution", level][:] = intervals(value, stderr, portfolio.z)


def _stream(
    run: Run,
    portfolio: Distribution,
    aggregator: Aggregator,
    allocations: Mapping[float, Allocation],
    workers: Workers,
    out: Mapping[_Key, Floats],
) -> None:
    """Moments and contributions from one replay, in memory that grows with segments alone."""
    blocks, count = portfolio.blocks.merged(_STREAMED_BLOCKS), len(run.losses)
    tails = [allocation.tail for allocation in allocations.values()]
    at_var = _losses_at_var(run, aggregator, list(allocations.values()), workers)
    centre = aggregator.sums(run.plan.book.expected_loss)

    def block_sums(edges: tuple[int, int], worker: Worker) -> Floats:
        """Columns: squares about the centre, losses, and each tail's excess over `at_var`."""
        begin, end = edges
        coefficients = np.zeros((end - begin, 2 + len(tails)))
        coefficients[:, :2] = 1 if run.weights is None else run.weights[begin:end, None]
        for column, tail in enumerate(tails, start=2):
            inside = slice(*np.searchsorted(tail.scenarios, edges))
            coefficients[tail.scenarios[inside] - begin, column] = tail.weights[inside]
        sums = run.segment_moments(aggregator, np.arange(begin, end), coefficients, worker)
        masses = coefficients.sum(axis=0)
        sums[:, 0] += centre * (centre * masses[0] - 2 * sums[:, 1])
        sums[:, 2:] -= at_var * masses[2:]
        return sums

    total, squares, by_size = np.zeros((3, len(aggregator), 2 + len(tails)))
    tasks = list(pairwise(blocks.edges.tolist()))
    stage = f"Replaying scenarios for {len(aggregator):,} segments"
    for sums, size in zip(workers.map(stage, block_sums, tasks), blocks.sizes, strict=True):
        total += sums
        by_size += size * sums
        squares += sums * sums
    mean = total / count
    spread = squares - 2 * mean * by_size + mean * mean * (blocks.sizes**2.0).sum()
    stderr = np.sqrt(np.maximum(spread, 0) * len(blocks) / (len(blocks) - 1)) / count

    z = portfolio.z
    out["expected_loss", None][:] = intervals(mean[:, 1], stderr[:, 1], z)
    variance = np.where(mean[:, 1] == 0, 0, mean[:, 0] - (mean[:, 1] - centre) ** 2)
    std_dev = np.sqrt(np.maximum(variance, 0) * count / (count - 1))
    std_error = np.divide(stderr[:, 0], 2 * std_dev, out=np.zeros_like(std_dev), where=std_dev > 0)
    out["std_dev", None][:] = intervals(std_dev, std_error, z)
    for at, (level, tail) in enumerate(zip(allocations, tails, strict=True)):
        value = at_var[:, at] + total[:, 2 + at] / tail.mass
        value[value < 1e-9 * at_var[:, at]] = 0  # rounding, for a segment absent from the tail
        error = stderr[:, 2 + at] * count / tail.mass
        out["es_contribution", level][:] = intervals(value, error, z)


def _losses_at_var(
    run: Run, aggregator: Aggregator, allocations: Sequence[Allocation], workers: Workers
) -> Floats:
    """Shape (segments, levels)."""

    def replay(allocation: Allocation, worker: Worker) -> Floats:
        coefficients = np.column_stack([allocation.near_weights] * 2)
        return run.segment_moments(aggregator, allocation.near, coefficients, worker)[:, 1]

    return np.column_stack(list(workers.map("Replaying the tail", replay, allocations)))
