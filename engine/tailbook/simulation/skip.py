"""The main sampler, whose cost follows the number of defaults and not of borrowers.

Given the world, every unit of a class has the same cumulative hazard H by the horizon. Lay the
units end to end, each of length H: a standard exponential then reaches past the survivors and
into the next defaulter. How far into it is that unit's own hazard at default, which gives its
latent value and so its date. Where PDs differ within a class, H is the riskiest member's, and a
unit whose date falls after the horizon simply survives.

The kernel takes one class through all of a batch's scenarios, in rounds: the first defaulter of
each, then the second, and so on. Its loops are thus short, branch-free and independent, and the
class's part of the loss table stays in the cache.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from tailbook.model.arrays import Floats, Ints
from tailbook.simulation.dating import Dating, dating_of, node_of
from tailbook.simulation.dependence import Dependence
from tailbook.simulation.jit import inlined, kernel
from tailbook.simulation.special import exponential_of, hazard_of, latent_of
from tailbook.simulation.stages import Events, Indices, Nodes, Rows, Scratch, World
from tailbook.simulation.streams import draw
from tailbook.simulation.timeline import Timeline
from tailbook.simulation.units import Units

# A class is closed once it wastes this many candidates a scenario, about what a new one costs.
_WASTE_A_CLASS = 0.8


class Classes(NamedTuple):
    """Runs of neighbouring units that share a factor and a bound on their PD."""

    first: Ints
    size: Ints
    factor: Ints
    curve: Ints
    # A unit can default only if its own noise is below intercept - slope x factor.
    intercept: Floats
    least_slope: Floats
    most_slope: Floats
    scale: Floats  # by unit, as is the next: latent value = scale x factor + noise x its own part
    noise: Floats


class _Lanes(NamedTuple):
    """The current class in each scenario of the batch."""

    scenario_key: NDArray[np.uint64]
    stream: NDArray[np.uint64]
    hazard: Floats
    units_a_hazard: Floats
    gap: Floats


class _Candidates(NamedTuple):
    """The units that the current class's jumps landed on."""

    row: Rows
    unit: Indices
    node: Nodes
    value: Floats  # how far into the unit, from 0 to 1; then its latent value


class SkipSampler:
    def __init__(
        self, units: Units, timeline: Timeline, dependence: Dependence, key: np.uint64
    ) -> None:
        pd, scale = units.horizon_pd, dependence.scale
        noise = np.sqrt(1 - dependence.correlations.diagonal()[units.sector] * scale**2)
        edges = _class_edges(units, pd)
        possible = pd[edges[:-1]] > 0
        first, size = edges[:-1][possible], np.diff(edges)[possible]
        self._classes = Classes(
            first=first,
            size=size,
            factor=units.sector[first],
            curve=units.curve[first],
            intercept=np.maximum.reduceat(ndtri(pd) / noise, edges[:-1])[possible],
            least_slope=np.minimum.reduceat(scale / noise, edges[:-1])[possible],
            most_slope=np.maximum.reduceat(scale / noise, edges[:-1])[possible],
            scale=scale,
            noise=noise,
        )
        self._dating = dating_of(units, timeline)
        self._key = key
        self.work = float((size * pd[first]).sum() + len(first))

    def draw(self, world: World, scratch: Scratch) -> Events:
        rows = len(world.scenarios)
        lanes = _Lanes(*np.empty((2, rows), np.uint64), *np.empty((3, rows)))
        model = self._classes, self._dating, self._key, world.scenarios, world.factors
        # Running out of room wastes the batch, so take all that earlier ones needed.
        room = max(int((2 * self.work + 2) * rows), scratch.room("candidate"))
        while True:
            values = scratch.array("candidate", np.float64, room)
            candidates = _Candidates(*scratch.entries("candidate", room), values)
            out = scratch.entries("event", room)
            count = _skip(*model, lanes, candidates, *out)
            if count >= 0:
                return Events(out[0][:count], out[1][:count], out[2][:count])
            room *= 2


def _class_edges(units: Units, pd: Floats) -> Ints:
    changes = np.diff(units.sector, prepend=-1) | np.diff(units.curve, prepend=-2)
    edges = [0]
    for stop in [*np.flatnonzero(changes)[1:], len(units)]:
        while edges[-1] < stop:
            falling = pd[edges[-1] : stop]
            waste = np.cumsum(falling[0] - falling)
            edges.append(edges[-1] + int(np.searchsorted(waste, _WASTE_A_CLASS)))
    return np.array(edges)


@kernel
def _skip(
    classes: Classes,
    dating: Dating,
    key: np.uint64,
    scenarios: Ints,
    factors: Floats,
    lanes: _Lanes,
    found: _Candidates,
    out_row: Rows,
    out_unit: Indices,
    out_node: Nodes,
) -> int:
    """The number of events, or -1 if they do not fit."""
    for row in range(len(scenarios)):
        lanes.scenario_key[row] = draw(key, scenarios[row])
    count = 0
    for index in range(len(classes.first)):
        factor, intercept = np.uint64(classes.factor[index]), classes.intercept[index]
        least, most = classes.least_slope[index], classes.most_slope[index]
        for row in range(len(scenarios)):
            value = factors[factor, row]
            lanes.hazard[row] = hazard_of(intercept - min(least * value, most * value))
        candidates = _jump(index, classes.first[index], classes.size[index], lanes, found)
        if candidates < 0 or count + candidates > len(out_row):
            return -1
        scale, noise = classes.scale[classes.first[index]], classes.noise[classes.first[index]]
        for at in range(candidates):
            if least != most:
                scale, noise = classes.scale[found.unit[at]], classes.noise[found.unit[at]]
            lane = found.row[at]
            own_part = latent_of(found.value[at] * lanes.hazard[lane])
            found.value[at] = scale * factors[factor, lane] + noise * own_part
        curve = classes.curve[index]
        for at in range(candidates):
            found.node[at] = node_of(dating, found.unit[at], curve, found.value[at])
        for at in range(candidates):
            node = found.node[at]
            out_row[np.uint64(count)] = found.row[at]
            out_unit[np.uint64(count)] = found.unit[at]
            out_node[np.uint64(count)] = node
            count += node < dating.steps
    return count


@inlined
def _jump(index: int, first: int, size: int, lanes: _Lanes, found: _Candidates) -> int:
    """Fills `found` for one class. The number of candidates, or -1 if they do not fit.

    Each jump is written down, but counted only if it stayed within the class.
    """
    rows = len(lanes.hazard)
    for row in range(rows):
        lanes.units_a_hazard[row] = 1 / lanes.hazard[row]
    for row in range(rows):
        lanes.stream[row] = draw(lanes.scenario_key[row], index)
        lanes.gap[row] = min(exponential_of(lanes.stream[row]) * lanes.units_a_hazard[row], size)
    count = 0
    for row in range(rows):
        count += _land(found, count, row, first, lanes.gap[row]) < first + size

    begin, jumps = 0, 0
    while begin < count:
        active = count - begin
        if count + active > len(found.row):
            return -1
        for at in range(active):
            lane = found.row[np.uint64(begin + at)]
            reach = exponential_of(draw(lanes.stream[lane], jumps))
            lanes.gap[at] = min(reach * lanes.units_a_hazard[lane], size)
        for at in range(active):
            last = np.uint64(begin + at)
            unit = _land(found, count, found.row[last], found.unit[last] + 1, lanes.gap[at])
            count += unit < first + size
        begin += active
        jumps += 1
    return count


@inlined
def _land(found: _Candidates, at: int, row: int, from_unit: int, gap: float) -> int:
    survivors = int(gap)
    found.row[np.uint64(at)] = row
    found.unit[np.uint64(at)] = from_unit + survivors
    found.value[np.uint64(at)] = gap - survivors
    return from_unit + survivors
