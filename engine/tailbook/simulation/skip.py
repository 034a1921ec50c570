"""The main sampler, whose cost follows the number of defaults and not of borrowers.

Given the world, every unit of a class has the same cumulative hazard H by the horizon. Lay the
units end to end, each of length H: a standard exponential then reaches past the survivors and
into the next defaulter. How far into it is that unit's own hazard at default, which gives its
latent value and so its date. Where PDs differ within a class, H is the riskiest member's, and a
unit whose date falls after the horizon simply survives.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from tailbook.model.arrays import Floats, Ints
from tailbook.simulation.dating import (
    Dating,
    dating_of,
    horizon_pd,
    node_at_own_pd,
    node_on_curve,
)
from tailbook.simulation.jit import kernel
from tailbook.simulation.special import exponential_of, hazard_of, latent_of
from tailbook.simulation.stages import Events, Indices, Nodes, Scratch, World
from tailbook.simulation.streams import draw
from tailbook.simulation.timeline import Timeline
from tailbook.simulation.units import OWN_PD, Units

# A class is closed once it wastes this many candidates a scenario, about what a new one costs.
_WASTE_A_CLASS = 1.5


class Classes(NamedTuple):
    """Runs of neighbouring units that share a factor and a bound on their PD."""

    first: Ints
    size: Ints
    factor: Ints
    curve: Ints
    threshold: Floats  # the highest latent value that can default by the horizon
    noise: Floats  # standard deviation of a unit's own part of its latent value


class SkipSampler:
    def __init__(self, units: Units, timeline: Timeline, within: Floats, key: np.uint64) -> None:
        """`within` is the correlation within each sector, which is its factor's variance."""
        pd = horizon_pd(units, timeline)
        edges = _class_edges(units, pd)
        possible = pd[edges[:-1]] > 0
        first, size = edges[:-1][possible], np.diff(edges)[possible]
        sector = units.sector[first]
        noise = np.sqrt(1 - within[sector])
        self._classes = Classes(first, size, sector, units.curve[first], ndtri(pd[first]), noise)
        self._dating = dating_of(units, timeline)
        self._key = key
        self.work = float((size * pd[first]).sum() + len(first))

    def draw(self, world: World, scratch: Scratch) -> Events:
        offsets = np.zeros(len(world.scenarios) + 1, dtype=np.int64)
        room = int(self.work * len(world.scenarios) + self._classes.size.max(initial=0))
        while True:
            unit = scratch.array("event unit", np.uint32, room)
            node = scratch.array("event node", np.uint16, room)
            arguments = self._classes, self._dating, self._key, world.scenarios, world.factors
            if _skip(*arguments, offsets, unit, node):
                return Events(offsets, unit, node)
            room = 2 * len(unit)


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
    offsets: Ints,
    out_unit: Indices,
    out_node: Nodes,
) -> bool:
    """False if the events do not fit."""
    count = 0
    for row in range(len(scenarios)):
        scenario_key = draw(key, scenarios[row])
        for index in range(len(classes.first)):
            factor = factors[row, np.uint64(classes.factor[index])]
            noise, size = classes.noise[index], classes.size[index]
            hazard = hazard_of((classes.threshold[index] - factor) / noise)
            stream = draw(scenario_key, index)
            reach = exponential_of(stream)
            if reach >= hazard * size:
                continue
            if count + size > len(out_unit):
                return False
            unit, curve, units_a_hazard = classes.first[index], classes.curve[index], 1 / hazard
            stop, draws = unit + size, 0
            while True:
                gap = reach * units_a_hazard
                survivors = int(min(gap, 1e15))
                unit += survivors
                if unit >= stop:
                    break
                latent = factor + noise * latent_of((gap - survivors) * hazard)
                if curve == OWN_PD:
                    node = node_at_own_pd(dating, unit, latent)
                else:
                    node = node_on_curve(dating, curve, latent)
                out_unit[np.uint64(count)] = unit
                out_node[np.uint64(count)] = node
                count += node < dating.steps
                unit += 1
                reach = exponential_of(draw(stream, draws))
                draws += 1
        offsets[row + 1] = count
    return True
