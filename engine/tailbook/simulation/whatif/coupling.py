"""Turns the base's defaults into those of a changed book, under the copula scheme.

Given the world, a unit defaults once its cumulative hazard passes a standard exponential of its
own. A base default tells the band in which that lies, so it is drawn there and dated anew. For a
survivor it lies past the base's hazard, by a fresh exponential: the new model's sampler gives one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

from tailbook.model.arrays import Bools, Floats, Ints
from tailbook.simulation.jit import inlined, kernel
from tailbook.simulation.plan import Plan
from tailbook.simulation.schemes import COPULA, thresholds_of
from tailbook.simulation.special import LATENT_LIMIT, exponential_of, hazard_of
from tailbook.simulation.stages import Events, Indices, Nodes, Rows, Scratch, World
from tailbook.simulation.streams import Stage, draw, scenario_keys, stage_key
from tailbook.simulation.student import Student
from tailbook.simulation.thinning import ThinningSampler

_KEPT, _DROPPED = -1, -2


class _Side(NamedTuple):
    """By place among the changed units."""

    kind: Ints
    levels: Floats  # (kinds, steps)
    factor: Ints
    loading: Floats
    noise: Floats


class _Batch(NamedTuple):
    factors: Floats
    scales: Floats
    base_keys: NDArray[np.uint64]
    top_up_keys: NDArray[np.uint64]
    fallen: Ints  # a hash set of the base's (unit, row) pairs, of a size that is a power of 2


class CoupledSampler:
    def __init__(self, base: Plan, new: Plan, changed: Bools, dropped: Bools) -> None:
        """Other units keep their events, but for the `dropped`, which another sampler serves."""
        members, units, seed = np.flatnonzero(changed), new.book.units, base.settings.seed
        self._base, self._sides = base.events, (_side(base, members), _side(new, members))
        self._place = np.where(dropped, _DROPPED, _KEPT).astype(np.int64)
        self._place[members] = np.arange(len(members))
        self._keys = stage_key(seed, Stage.BASE_BANDS), stage_key(seed, Stage.TOP_UP_BANDS)
        may_rise = units.horizon_pd > base.book.units.horizon_pd
        may_rise |= (new.dependence.loading != base.dependence.loading).any(axis=1)
        rising = np.flatnonzero(changed & may_rise & (units.horizon_pd > 0))
        self._top_ups, self.work = None, base.events.work
        if len(rising):
            model = new.book.timeline, new.dependence, new.model.student
            key = stage_key(seed, Stage.TOP_UPS)
            self._top_ups = ThinningSampler(COPULA, units, rising, *model, key)
            self.work += self._top_ups.work

    def draw(self, world: World, scratch: Scratch) -> Events:
        events = self._base.draw(world, scratch)
        old = scratch.entries("coupled base", len(events.row))  # the samplers share their buffers
        old[0][:], old[1][:], old[2][:] = events.row, events.unit, events.node
        more = Events(old[0][:0], old[1][:0], old[2][:0])
        if self._top_ups is not None:
            more = self._top_ups.draw(world, scratch)
        batch = _Batch(
            world.factors,
            np.ones(len(world.scenarios)) if world.scales is None else world.scales[0],
            scenario_keys(self._keys[0], world.scenarios),
            scenario_keys(self._keys[1], world.scenarios),
            scratch.array("coupled fallen", np.int64, 2 << len(old[0]).bit_length()),
        )
        batch.fallen[:] = -1
        out = scratch.entries("coupled", len(old[0]) + len(more.row))
        model = self._place, *self._sides, batch
        count = _couple(*model, False, *old, 0, *out)
        count = _couple(*model, True, more.row, more.unit, more.node, count, *out)
        return Events(out[0][:count], out[1][:count], out[2][:count])


def _side(plan: Plan, members: Ints) -> _Side:
    kind, levels = thresholds_of(COPULA, plan.book.units, members, plan.book.timeline)
    if plan.model.student is not None:
        levels = _as_student(plan.model.student, levels)
    own = plan.dependence
    levels = np.ascontiguousarray(levels)
    return _Side(kind, levels, own.factor[members], own.loading[members], own.noise[members])


def _as_student(student: Student, normals: Floats) -> Floats:
    """By a table, since the t quantile is too slow for every borrower and step."""
    grid = np.linspace(-LATENT_LIMIT, 0, 2305)
    curve = PchipInterpolator(grid, np.arcsinh(student.quantile(ndtr(grid))))
    sizes = -np.sinh(curve(-np.minimum(np.abs(normals), LATENT_LIMIT)))
    return np.where(np.isfinite(normals), np.copysign(sizes, normals), normals)


@kernel
def _couple(
    places: Ints,
    base: _Side,
    new: _Side,
    batch: _Batch,
    top_up: bool,
    rows: Rows,
    units: Indices,
    nodes: Nodes,
    count: int,
    out_row: Rows,
    out_unit: Indices,
    out_node: Nodes,
) -> int:
    """Adds the base's events or the top-ups to the `count` that are there, and returns how many."""
    last = new.levels.shape[1] - 1
    for event in range(len(rows)):
        row, unit, node = _signed(rows[event]), _signed(units[event]), _signed(nodes[event])
        place = places[unit]
        if place == _DROPPED:
            continue
        if place != _KEPT:
            scale, pair = batch.scales[row], unit * len(batch.scales) + row
            before, after = _shared(base, place, batch, row), _shared(new, place, batch, row)
            if top_up:
                own = _within(new, place, node, scale, after, draw(batch.top_up_keys[row], unit))
                own += _hazard(base, place, last, scale, before)
            else:
                batch.fallen[_slot(batch.fallen, pair)] = pair
                own = _within(base, place, node, scale, before, draw(batch.base_keys[row], unit))
            if own > _hazard(new, place, last, scale, after):
                continue
            if top_up and batch.fallen[_slot(batch.fallen, pair)] == pair:
                continue
            node, high = 0, last
            while node < high:
                middle = (node + high) >> 1
                passed = own <= _hazard(new, place, middle, scale, after)
                node, high = (node, middle) if passed else (middle + 1, high)
        out_row[count], out_unit[count], out_node[count] = row, unit, node
        count += 1
    return count


@inlined
def _signed(index: int) -> int:
    return np.int64(index)  # type: ignore[return-value]


@inlined
def _slot(table: Ints, pair: int) -> int:
    """Where the pair is, or would go."""
    mask = len(table) - 1
    slot = np.int64(draw(np.uint64(0), pair) >> np.uint64(1)) & mask
    while table[slot] >= 0 and table[slot] != pair:
        slot = (slot + 1) & mask
    return int(slot)


@inlined
def _shared(side: _Side, place: int, batch: _Batch, row: int) -> float:
    total = 0.0
    for slot in range(side.factor.shape[1]):
        total += side.loading[place, slot] * batch.factors[side.factor[place, slot], row]
    return total


@inlined
def _hazard(side: _Side, place: int, node: int, scale: float, shared: float) -> float:
    level = side.levels[side.kind[place], node]
    if np.isinf(level):
        return np.inf if level > 0 else 0.0
    return hazard_of((level * scale - shared) / side.noise[place])


@inlined
def _within(
    side: _Side, place: int, node: int, scale: float, shared: float, bits: np.uint64
) -> float:
    """The exponential of a unit that defaults at the node: a fresh one, wrapped round the band."""
    low = _hazard(side, place, node - 1, scale, shared) if node else 0.0
    high = _hazard(side, place, node, scale, shared)
    fresh, width = exponential_of(bits), min(max(high - low, 1e-30), 1e3)
    return float(min(low + max(fresh - np.floor(fresh / width) * width, 0.0), high))
