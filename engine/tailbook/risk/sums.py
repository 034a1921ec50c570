"""Sums by block in one pass each, where numpy would take several for every segment."""

import numpy as np

from tailbook.model.arrays import Floats, Ints
from tailbook.simulation.blocks import Blocks
from tailbook.simulation.jit import kernel


def products(blocks: Blocks, values: Floats, weights: Floats) -> Floats:
    out = np.empty(len(blocks))
    _products(blocks.edges, _read_only(values), _read_only(weights), out)
    return out


def squares(blocks: Blocks, values: Floats, weights: Floats | None, centre: float) -> Floats:
    out = np.empty(len(blocks))
    given = _read_only(np.empty(0) if weights is None else weights)
    _squares(blocks.edges, _read_only(values), given, centre, out)
    return out


def picked(blocks: Blocks, values: Floats, scenarios: Ints, weights: Floats) -> Floats:
    """Of `weights` times the values of the listed scenarios."""
    out = np.zeros(len(blocks))
    _picked(blocks.of_scenario, _read_only(values), scenarios, weights, out)
    return out


def beyond(
    blocks: Blocks, scenarios: Ints, losses: Floats, weights: Floats, edge: float
) -> tuple[Floats, float]:
    """Rows of the weight above `edge`, the weight at it, and the weighted excess over it.

    Also the sum of the squared weights at it.
    """
    out = np.zeros((3, len(blocks)))
    return out, _beyond(blocks.of_scenario, scenarios, losses, weights, edge, out)


def _read_only(values: Floats) -> Floats:
    """Or numba would compile a kernel once for each kind of array."""
    view = np.ascontiguousarray(values, dtype=float).view()
    view.flags.writeable = False
    return view


@kernel
def _products(edges: Ints, values: Floats, weights: Floats, out: Floats) -> None:
    for block in range(len(out)):
        total = 0.0
        for at in range(np.uint64(edges[block]), np.uint64(edges[block + 1])):
            total += values[at] * weights[at]
        out[block] = total


@kernel
def _squares(edges: Ints, values: Floats, weights: Floats, centre: float, out: Floats) -> None:
    weighted = len(weights) > 0
    for block in range(len(out)):
        total = 0.0
        for at in range(np.uint64(edges[block]), np.uint64(edges[block + 1])):
            total += (values[at] - centre) ** 2 * (weights[at] if weighted else 1.0)
        out[block] = total


@kernel
def _picked(block: Ints, values: Floats, scenarios: Ints, weights: Floats, out: Floats) -> None:
    for at in range(len(scenarios)):
        scenario = np.uint64(scenarios[at])
        out[np.uint64(block[scenario])] += weights[at] * values[scenario]


@kernel
def _beyond(
    block: Ints, scenarios: Ints, losses: Floats, weights: Floats, edge: float, out: Floats
) -> float:
    tied_squares = 0.0
    for at in range(len(scenarios)):
        if losses[at] < edge:
            continue
        own = np.uint64(block[np.uint64(scenarios[at])])
        if losses[at] == edge:
            out[1, own] += weights[at]
            tied_squares += weights[at] ** 2
        else:
            out[0, own] += weights[at]
            out[2, own] += weights[at] * (losses[at] - edge)
    return tied_squares
