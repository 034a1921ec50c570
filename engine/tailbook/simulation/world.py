"""The world stage of the Gaussian model: correlated normal factors, mirrored in pairs."""

from dataclasses import dataclass

import numpy as np

from tailbook.model.arrays import Floats, Ints
from tailbook.simulation.importance import Strata
from tailbook.simulation.jit import kernel
from tailbook.simulation.stages import World
from tailbook.simulation.streams import draw, normal


@dataclass(frozen=True, slots=True)
class GaussianWorld:
    """Factors are independent normals times `root`, whose shape is (normals, factors)."""

    root: Floats
    key: np.uint64
    antithetic: bool
    strata: Strata | None = None  # for importance sampling

    def draw(self, scenarios: Ints) -> World:
        normals, weights = np.empty((len(self.root), len(scenarios))), None
        _draw_normals(self.key, int(self.antithetic), scenarios, normals)
        if self.strata is not None:
            weights = self.strata.move(self.key, scenarios, normals)
        factors = np.zeros((self.root.shape[1], len(scenarios)))
        _combine(self.root, normals, factors)
        return World(scenarios, factors, weights)


class NoWorld:
    """For a sampler that draws the dependence between borrowers by itself."""

    def draw(self, scenarios: Ints) -> World:
        return World(scenarios, np.zeros((0, len(scenarios))))


@kernel
def _draw_normals(key: np.uint64, paired: int, scenarios: Ints, out: Floats) -> None:
    for source in range(len(out)):
        drawn, shock = -1, 0.0
        for row in range(len(scenarios)):
            if scenarios[row] >> paired != drawn:
                drawn = scenarios[row] >> paired
                shock = normal(draw(key, drawn), source)
            out[source, row] = shock * (1 - 2 * (scenarios[row] & paired))


@kernel
def _combine(root: Floats, normals: Floats, out: Floats) -> None:
    # Not a matrix product, whose rounding would depend on the batch and the processor.
    for source in range(root.shape[0]):
        for factor in range(root.shape[1]):
            loading = root[source, factor]
            for row in range(out.shape[1]):
                out[factor, row] += loading * normals[source, row]
