"""The world stage of the Gaussian model: correlated normal factors, mirrored in pairs."""

from dataclasses import dataclass

import numpy as np

from tailbook.model.arrays import Floats, Ints
from tailbook.simulation.jit import kernel
from tailbook.simulation.stages import World
from tailbook.simulation.streams import draw, normal


@dataclass(frozen=True, slots=True)
class GaussianWorld:
    """Factors are independent normals times `root`, whose shape is (normals, factors)."""

    root: Floats
    key: np.uint64
    antithetic: bool

    def draw(self, scenarios: Ints) -> World:
        factors = np.zeros((len(scenarios), self.root.shape[1]))
        _draw_factors(self.root, self.key, int(self.antithetic), scenarios, factors)
        return World(scenarios, factors)


class NoWorld:
    """For a sampler that draws the dependence between borrowers by itself."""

    def draw(self, scenarios: Ints) -> World:
        return World(scenarios, np.zeros((len(scenarios), 0)))


@kernel
def _draw_factors(root: Floats, key: np.uint64, paired: int, scenarios: Ints, out: Floats) -> None:
    for row in range(len(scenarios)):
        mirrored = scenarios[row] & paired
        if mirrored and row > 0 and scenarios[row - 1] == scenarios[row] - 1:
            for factor in range(root.shape[1]):
                out[row, factor] = -out[row - 1, factor]
            continue
        stream = draw(key, scenarios[row] >> paired)
        for source in range(root.shape[0]):
            shock = normal(stream, source) * (1 - 2 * mirrored)
            for factor in range(root.shape[1]):
                out[row, factor] += root[source, factor] * shock
