"""Runs a plan, keeps what fits in memory, and replays scenarios for the rest."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tailbook.model import limits
from tailbook.model.arrays import Floats, Ints
from tailbook.simulation import tally
from tailbook.simulation.aggregators import Aggregator
from tailbook.simulation.plan import Plan
from tailbook.simulation.stages import LOSS, Indices, Losses
from tailbook.simulation.workers import Worker, Workers

SEGMENT_BUDGET_BYTES = 384 * 2**20


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Run:
    plan: Plan
    losses: Floats  # by scenario
    weights: Floats | None  # of expectation 1; None where all are 1
    node_sums: Floats  # weighted losses, shape (blocks, steps)
    stored: Mapping[str, Floats]  # by column, shape (segments, scenarios)

    def segment_losses(
        self, aggregator: Aggregator, segments: range, workers: Workers
    ) -> Iterator[tuple[range, Floats]]:
        """Losses, shape (segments, scenarios), for as many segments at a time as fit."""
        if aggregator.column in self.stored:
            yield segments, self.stored[aggregator.column][segments.start : segments.stop]
            return
        fit = max(SEGMENT_BUDGET_BYTES // self.losses.nbytes, 1)
        for first in segments[::fit]:
            some = range(first, min(first + fit, segments.stop))
            # Earlier segments wrap round to huge numbers, which the kernel leaves out.
            yield some, self._replay(aggregator.segment - np.uint32(first), len(some), workers)

    def _replay(self, segment: Indices, count: int, workers: Workers) -> Floats:
        out = np.zeros((count, len(self.losses)))

        def play(task: range, worker: Worker) -> None:
            for rows, _, losses in self.plan.play(np.arange(task.start, task.stop), worker):
                _add_segments(losses, segment, task.start + rows.start, out)

        list(workers.map("Replaying scenarios by segment", play, _tasks(self.plan)))
        return out

    def segment_moments(
        self, aggregator: Aggregator, scenarios: Ints, coefficients: Floats, worker: Worker
    ) -> Floats:
        """Replays some scenarios into `tally.segment_moments`; shape (segments, coefficients)."""
        out, pending = np.zeros((len(aggregator), coefficients.shape[1])), np.zeros(len(aggregator))
        for rows, _, losses in self.plan.play(scenarios, worker):
            order = np.argsort(losses.row, kind="stable")
            items = order, losses.row, losses.asset, losses.channels[LOSS]
            tally.segment_moments(*items, aggregator.segment, coefficients[rows], pending, out)
        return out


def run_plan(plan: Plan, aggregators: Sequence[Aggregator], workers: Workers) -> Run:
    scenarios, block = plan.blocks.scenarios, plan.blocks.of_scenario
    totals, weights = np.zeros(scenarios), np.ones(scenarios)
    node_sums = np.zeros((len(plan.blocks), plan.settings.steps))
    kept = [(each, np.zeros((len(each), scenarios))) for each in _that_fit(aggregators, scenarios)]

    def play(task: range, worker: Worker) -> None:
        for rows, world, losses in plan.play(np.arange(task.start, task.stop), worker):
            at = slice(task.start + rows.start, task.start + rows.stop)
            if world.weights is not None:
                weights[at] = world.weights
            items = losses.row, losses.node, losses.channels[LOSS]
            tally.by_scenario_and_node(*items, weights[at], block[at], totals[at], node_sums)
            for aggregator, out in kept:
                _add_segments(losses, aggregator.segment, at.start, out)

    list(workers.map("Simulating", play, _tasks(plan)))
    for array in (totals, weights, *(out for _, out in kept)):
        array.flags.writeable = False
    return Run(
        plan=plan,
        losses=totals,
        weights=None if (weights == 1).all() else weights,
        node_sums=node_sums,
        stored={aggregator.column: out for aggregator, out in kept},
    )


def _that_fit(aggregators: Sequence[Aggregator], scenarios: int) -> Iterator[Aggregator]:
    room = SEGMENT_BUDGET_BYTES // (8 * scenarios)
    for aggregator in aggregators:
        if len(aggregator) <= min(room, limits.MAX_STANDALONE_SEGMENTS):
            room -= len(aggregator)
            yield aggregator


def _tasks(plan: Plan) -> list[range]:
    """Whole blocks, so that no two threads add to one sum; a few batches to a task."""
    blocks = plan.blocks.merged(max(plan.blocks.scenarios // (2 * plan.batch_size), 16))
    return [range(begin, end) for begin, end in pairwise(blocks.edges.tolist())]


def _add_segments(losses: Losses, segment: Indices, first: int, out: Floats) -> None:
    tally.by_segment(losses.row, losses.asset, losses.channels[LOSS], segment, first, out)
