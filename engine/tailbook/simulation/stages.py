"""The three stages of a scenario. A model replaces a part in one or more of them.

Each stage works on a batch, whose scenarios are its rows. What it returns for a row may depend
on the scenario's number, but never on the rest of the batch.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tailbook.model.arrays import Floats, Ints

Indices = NDArray[np.uint32]
Rows = NDArray[np.uint16]  # places in the batch
Nodes = NDArray[np.uint16]  # 0 is the end of the first step

LOSS = "loss"  # the channel that every model fills


class Scratch:
    """One thread's buffers, reused from batch to batch because fresh memory is slow."""

    def __init__(self) -> None:
        self._buffers: dict[str, NDArray[Any]] = {}

    def array(self, name: str, dtype: DTypeLike, size: int) -> NDArray[Any]:
        """`size` elements of no particular value, good until the name is used again."""
        if name not in self._buffers or len(self._buffers[name]) < size:
            self._buffers[name] = np.empty(size + size // 2, dtype)
        return self._buffers[name][:size]

    def room(self, name: str) -> int:
        """How much of a buffer can be had without growing it."""
        return len(self._buffers.get(name, ()))

    def entries(self, name: str, size: int) -> tuple[Rows, Indices, Nodes]:
        """Room for the three arrays that begin `Events` and `Losses`."""
        return (
            self.array(f"{name} row", np.uint16, size),
            self.array(f"{name} index", np.uint32, size),
            self.array(f"{name} node", np.uint16, size),
        )


@dataclass(frozen=True, slots=True)
class World:
    """The systematic draw. Given it, units are independent."""

    scenarios: Ints
    factors: Floats  # (factors, rows)
    weights: Floats | None = None  # of expectation 1; None where all are 1


@dataclass(frozen=True, slots=True)
class Events:
    """Who changed state and when. Rows may interleave; each row's events are in unit order."""

    row: Rows
    unit: Indices
    node: Nodes
    state: NDArray[np.uint8] | None = None  # None where every event is a default


@dataclass(frozen=True, slots=True)
class Losses:
    """What each asset lost, by channel, laid out like `Events`."""

    row: Rows
    asset: Indices  # in the book's order
    node: Nodes
    channels: Mapping[str, Floats]


class WorldStage(Protocol):
    def draw(self, scenarios: Ints) -> World: ...


class EventStage(Protocol):
    @property
    def work(self) -> float:
        """Rough cost of a scenario, in defaults; it sets the size of a batch."""

    def draw(self, world: World, scratch: Scratch) -> Events: ...


class LossStage(Protocol):
    def value(self, world: World, events: Events, scratch: Scratch) -> Losses: ...
