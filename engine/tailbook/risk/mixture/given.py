"""What the mixture needs from a model: the moments of the loss, given each world."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from tailbook.model.arrays import Floats, Ints
from tailbook.simulation.aggregators import Aggregator
from tailbook.simulation.blocks import Blocks
from tailbook.simulation.workers import Workers


@dataclass(frozen=True, slots=True, eq=False)
class Column:
    """Asks for a sum over some worlds, for each segment.

    It is of `on_mean` x the segment's mean + `on_covariance` x its covariance with the portfolio.
    """

    worlds: Ints
    on_mean: Floats
    on_covariance: Floats


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Lot:
    """Some of an aggregator's segments."""

    segments: Ints
    sums: Floats  # shape (segments, columns, blocks)
    std_dev: Floats  # over all worlds
    moments: Callable[[int], tuple[Floats, Floats]]  # of the n-th: mean and variance by world


class Given(Protocol):
    @property
    def mean(self) -> Floats: ...

    @property
    def variance(self) -> Floats: ...

    @property
    def weights(self) -> Floats:
        """Of mean 1."""

    def lots(
        self, aggregator: Aggregator, columns: list[Column], blocks: Blocks, workers: Workers
    ) -> Iterator[Lot]: ...

    def unit_variances(self, worlds: Ints, chances: Floats) -> Floats:
        """Each borrower's variance in a world typical of these. `chances` sum to 1."""
