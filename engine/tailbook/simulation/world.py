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
        factors = np.zeros((self.root.shape[1], len(scenarios)))
        shocks = np.empty(len(scenarios))
        _draw_factors(self.root, self.key, int(self.antithetic), scenarios, shocks, factors)
        return World(scenarios, factors)


class NoWorld:
    """For a sampler that draws the dependence between borrowers by itself."""

    def draw(self, scenarios: Ints) -> World:
        return World(scenarios, np.zeros((0, len(scenarios))))


@kernel
def _draw_factors(
    root: Floats, key: np.uint64, paired: int, scenarios: Ints, shocks: Floats, out: Floats
) -> None:
    for source in range(root.shape[0]):
        drawn, shock = -1, 0.0
        for row in range(len(scenarios)):
            if scenarios[row] >> paired != drawn:
                drawn = scenarios[row] >> paired
                shock = normal(draw(key, drawn), source)
            shocks[row] = shock * (1 - 2 * (scenarios[row] & paired))
        for factor in range(root.shape[1]):
            loading = root[source, factor]
            for row in range(len(scenarios)):
                out[factor, row] += loading * shocks[row]
