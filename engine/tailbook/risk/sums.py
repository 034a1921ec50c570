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
    blocks: Blocks, ranked: tuple[Ints, Floats, Floats], edge: float, mass: float, others: Floats
) -> tuple[float, float, float, float]:
    """Of a tail of `mass` that begins at `edge`, from scenarios, losses and weights that hold it.

    Gives the weighted excess over the edge, its error, the error of the mass, and the covariance
    of that with an estimate whose `Blocks.errors` are `others`.
    """
    out = np.zeros((3, len(blocks)))
    tied_squares = _beyond(blocks.of_scenario, *ranked, edge, out)
    return _tail_errors(out, tied_squares, mass, blocks.masses, blocks.scenarios, others)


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


@kernel
def _tail_errors(
    sums: Floats, tied_squares: float, mass: float, masses: Floats, count: int, others: Floats
) -> tuple[float, float, float, float]:
    """`sums` has rows of the weight above the edge, the weight at it and the weighted excess."""
    above = tied = excess = 0.0
    for block in range(len(masses)):
        above += sums[0, block]
        tied += sums[1, block]
        excess += sums[2, block]
    share = min(max((mass - above) / tied, 0.0), 1.0)
    mass_squares = excess_squares = cross = 0.0
    for block in range(len(masses)):
        part = masses[block] / count
        gap = sums[0, block] + share * sums[1, block] - part * (above + share * tied)
        mass_squares += gap * gap
        cross += gap * others[block]
        excess_squares += (sums[2, block] - part * excess) ** 2
    scale = len(masses) / (len(masses) - 1)
    # The last term is what the mass would gain if each tie were wholly in or out, by lot.
    mass_error = np.sqrt(scale * mass_squares + share * (1 - share) * tied_squares)
    return excess, np.sqrt(scale * excess_squares), mass_error, np.sqrt(scale) * cross


@kernel
def spread(values: Floats, places: Ints, weights: Floats) -> float:
    """The standard deviation of the listed values. A place past the end counts as the last."""
    last = len(values) - 1
    origin, mean, squares = values[min(places[0], last)], 0.0, 0.0
    for at in range(len(places)):
        mean += weights[at] * (values[min(places[at], last)] - origin)
    for at in range(len(places)):
        squares += weights[at] * (values[min(places[at], last)] - origin - mean) ** 2
    return float(np.sqrt(squares))
