"""Replays whole blocks of a run, and counts who defaulted, when, and together with whom."""

from dataclasses import dataclass

import numpy as np

from tailbook.model.arrays import Floats, Ints
from tailbook.risk.checks.groups import Groups
from tailbook.simulation.blocks import Blocks
from tailbook.simulation.run import Run
from tailbook.simulation.workers import Worker, Workers

MOST_NODES = 24
WORK_BUDGET = 2e7  # in defaults at the book's ordinary rate: a few seconds
_WORK_A_SCENARIO = 20
_FEWEST_BLOCKS = 50
_MOST_BLOCKS_USED = 200


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Counts:
    """Weighted sums, with the blocks along the last axis."""

    blocks: Blocks
    mean_squared_weight: float
    nodes: Ints  # those checked; 0 is the end of the first step
    defaults: Floats  # (grades, nodes, blocks), cumulative
    pairs: Floats  # (sectors, sectors, blocks): ordered pairs of defaulters


def count_defaults(run: Run, grades: Groups, sectors: Groups, workers: Workers) -> Counts:
    plan, steps = run.plan, run.plan.settings.steps
    affordable = WORK_BUDGET / (plan.events.work + _WORK_A_SCENARIO)
    taken = max(int(np.searchsorted(run.blocks.edges, affordable)), _FEWEST_BLOCKS)
    blocks = run.blocks.first(taken).merged(_MOST_BLOCKS_USED)
    weights = np.ones(blocks.scenarios) if run.weights is None else run.weights[: blocks.scenarios]
    weights = weights / weights.mean()

    checked = min(steps, MOST_NODES)
    nodes = np.arange(1, checked + 1) * steps // checked - 1
    next_checked = np.searchsorted(nodes, np.arange(steps))
    first_cell = grades.of_unit * checked

    def count(block: int, worker: Worker) -> tuple[Floats, Floats]:
        defaults, pairs = np.zeros(len(grades) * checked), np.zeros((len(sectors), len(sectors)))
        end = blocks.edges[block + 1]
        for begin in range(blocks.edges[block], end, plan.batch_size):
            worker.leave_if_cancelled()
            scenarios = np.arange(begin, min(begin + plan.batch_size, end))
            events = plan.events.draw(plan.world.draw(scenarios), worker.scratch)
            row, weight = events.row.astype(np.int64), weights[scenarios]
            cell = first_cell.take(events.unit) + next_checked.take(events.node)
            defaults += np.bincount(cell, weight.take(row), len(defaults))
            cell = row * len(sectors) + sectors.of_unit.take(events.unit)
            fallen = np.bincount(cell, minlength=len(weight) * len(sectors))
            fallen = fallen.reshape(len(weight), len(sectors))
            weighted = fallen * weight[:, None]
            both = np.einsum("ra,rb->ab", weighted, fallen)
            np.fill_diagonal(both, (weighted * (fallen - 1)).sum(axis=0))
            pairs += both
        return defaults.reshape(len(grades), checked).cumsum(axis=1), pairs

    counted = list(workers.map("Replaying defaults", count, range(len(blocks))))
    return Counts(
        blocks=blocks.weighted(weights),
        mean_squared_weight=float((weights**2).mean()),
        nodes=nodes,
        defaults=np.stack([defaults for defaults, _ in counted], axis=-1),
        pairs=np.stack([pairs for _, pairs in counted], axis=-1),
    )
