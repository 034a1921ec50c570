"""Kernels that add up a batch's losses. They know nothing of the model that made them."""

import numpy as np

from tailbook.model.arrays import Floats, Ints
from tailbook.simulation.jit import kernel
from tailbook.simulation.stages import Indices, Nodes, Rows


@kernel
def by_scenario_and_node(
    row: Rows,
    node: Nodes,
    amount: Floats,
    weights: Floats,
    block: Ints,
    totals: Floats,
    node_sums: Floats,
) -> None:
    """Adds losses to `totals[row]`, and weighted losses to `node_sums[block, node]`."""
    for item in range(len(row)):
        at, loss = row[item], amount[item]
        totals[at] += loss
        node_sums[np.uint64(block[at]), node[item]] += weights[at] * loss


@kernel
def by_segment(
    row: Rows, asset: Indices, amount: Floats, segment: Indices, first: int, out: Floats
) -> None:
    """Adds to `out[segment, first + row]`, leaving out segments that `out` has no room for."""
    for item in range(len(row)):
        at = segment[asset[item]]
        if at < len(out):
            out[at, np.uint64(first + row[item])] += amount[item]


@kernel
def segment_moments(
    order: Ints,
    row: Rows,
    asset: Indices,
    amount: Floats,
    segment: Indices,
    coefficients: Floats,
    pending: Floats,
    out: Floats,
) -> None:
    """For each segment's loss x in a row, adds x times the row's coefficients to `out[segment]`.

    The first coefficient multiplies x squared instead. `order` sorts the items by row, and
    `pending` is zeros, one a segment.
    """
    end = 0
    while end < len(order):
        begin, current = end, row[order[end]]
        while end < len(order) and row[order[end]] == current:
            pending[segment[asset[order[end]]]] += amount[order[end]]
            end += 1
        for place in range(begin, end):
            at = segment[asset[order[place]]]
            loss = pending[at]
            pending[at] = 0
            out[at, 0] += coefficients[current, 0] * loss * loss
            for column in range(1, out.shape[1]):
                out[at, column] += coefficients[current, column] * loss
