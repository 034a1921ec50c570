"""The loss stage for fixed exposures: each asset of a defaulter loses its amount for that step."""

from dataclasses import dataclass

import numpy as np

from tailbook.model.arrays import Floats, Ints
from tailbook.simulation.jit import kernel
from tailbook.simulation.stages import LOSS, Events, Indices, Losses, Nodes, Scratch, World


@dataclass(frozen=True, slots=True)
class FixedLosses:
    table: Floats  # (assets, steps)
    first_asset: Ints  # by unit

    def value(self, world: World, events: Events, scratch: Scratch) -> Losses:
        offsets, asset, node = events.offsets, events.unit, events.node
        if len(self.first_asset) - 1 != len(self.table):  # else a unit is its only asset
            offsets, asset, node = self._by_asset(events, scratch)
        amount = scratch.array("amount", np.float64, int(offsets[-1]))
        _look_up(self.table, asset, node, int(offsets[-1]), amount)
        return Losses(offsets, asset, node, {LOSS: amount})

    def _by_asset(self, events: Events, scratch: Scratch) -> tuple[Ints, Indices, Nodes]:
        offsets, room = np.zeros_like(events.offsets), int(events.offsets[-1])
        while True:
            asset = scratch.array("loss asset", np.uint32, room)
            node = scratch.array("loss node", np.uint16, room)
            source = events.offsets, events.unit, events.node
            if _expand(self.first_asset, *source, offsets, asset, node):
                return offsets, asset, node
            room = 2 * len(asset) + 1


@kernel
def _expand(
    first_asset: Ints,
    offsets: Ints,
    unit: Indices,
    node: Nodes,
    out_offsets: Ints,
    out_asset: Indices,
    out_node: Nodes,
) -> bool:
    """False if the assets do not fit."""
    count = 0
    for row in range(len(offsets) - 1):
        for event in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            first, stop = first_asset[unit[event]], first_asset[unit[event] + 1]
            if count + stop - first > len(out_asset):
                return False
            for asset in range(first, stop):
                out_asset[np.uint64(count)] = asset
                out_node[np.uint64(count)] = node[event]
                count += 1
        out_offsets[row + 1] = count
    return True


@kernel
def _look_up(table: Floats, asset: Indices, node: Nodes, count: int, out: Floats) -> None:
    # A loop of its own, so that the processor overlaps its cache misses.
    for item in range(count):
        out[item] = table[asset[item], node[item]]
