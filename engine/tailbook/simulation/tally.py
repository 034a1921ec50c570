"""Kernels that add up a batch's losses. They know nothing of the model that made them."""

import numpy as np

from tailbook.model.arrays import Floats, Ints
from tailbook.simulation.jit import kernel
from tailbook.simulation.stages import Indices, Nodes


@kernel
def by_scenario_and_node(
    offsets: Ints,
    node: Nodes,
    amount: Floats,
    weights: Floats,
    block: Ints,
    totals: Floats,
    node_sums: Floats,
) -> None:
    """Fills `totals` by row, and adds weighted losses to `node_sums[block, node]`."""
    for row in range(len(totals)):
        total, weight, at = 0.0, weights[row], np.uint64(block[row])
        for item in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            total += amount[item]
            node_sums[at, node[item]] += weight * amount[item]
        totals[row] = total


@kernel
def by_segment(
    offsets: Ints, asset: Indices, amount: Floats, segment: Indices, first: int, out: Floats
) -> None:
    """Adds to `out[segment, first + row]`, leaving out segments that `out` has no room for."""
    for row in range(len(offsets) - 1):
        column = np.uint64(first + row)
        for item in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            at = segment[asset[item]]
            if at < len(out):
                out[at, column] += amount[item]


@kernel
def segment_moments(
    offsets: Ints,
    asset: Indices,
    amount: Floats,
    segment: Indices,
    coefficients: Floats,
    pending: Floats,
    out: Floats,
) -> None:
    """For each segment's loss x in a row, adds x times the row's coefficients to `out[segment]`.

    The first coefficient multiplies x squared instead. `pending` is zeros, one a segment.
    """
    for row in range(len(offsets) - 1):
        begin, end = np.uint64(offsets[row]), np.uint64(offsets[row + 1])
        for item in range(begin, end):
            pending[segment[asset[item]]] += amount[item]
        for item in range(begin, end):
            at = segment[asset[item]]
            loss = pending[at]
            pending[at] = 0
            out[at, 0] += coefficients[row, 0] * loss * loss
            for column in range(1, out.shape[1]):
                out[at, column] += coefficients[row, column] * loss
