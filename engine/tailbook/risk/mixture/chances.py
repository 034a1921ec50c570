"""Default probabilities by step, given the world: the Gaussian or t copula, on any factors."""

import numpy as np
from scipy.special import ndtr, ndtri

from tailbook.model.arrays import Floats, Ints
from tailbook.simulation.plan import Plan
from tailbook.simulation.stages import World


class Chances:
    """Units alike in curve and loadings form a pool, which is evaluated once."""

    def __init__(self, plan: Plan, ends: Ints) -> None:
        """Steps are taken together in spans, each up to one of `ends`."""
        units, dependence, student = plan.book.units, plan.dependence, plan.model.student
        traits = np.column_stack([units.curve, units.hazard, dependence.factor, dependence.loading])
        _, first, pool = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        self.pool: Ints = pool.ravel()  # by unit
        pd = units.cumulative_pd(first, plan.book.timeline.months[ends + 1])
        noise = dependence.noise[first, None].clip(min=1e-8)
        self._threshold = (ndtri(pd) if student is None else student.quantile(pd)) / noise
        self._factor, self._loading = dependence.factor[first], dependence.loading[first] / noise

    def __len__(self) -> int:
        return len(self._threshold)

    def by_span(self, pools: Ints, world: World) -> Floats:
        """The chance of defaulting within each span, shape (pools, spans, worlds)."""
        pools, place = np.unique(pools, return_inverse=True)
        depth = self._threshold[pools, :, None] * (1 if world.scales is None else world.scales[0])
        shared = np.zeros((len(pools), len(world.scenarios)))
        if len(world.factors):
            for factor, loading in zip(self._factor[pools].T, self._loading[pools].T, strict=True):
                shared += loading[:, None] * world.factors[factor]
        return np.asarray(np.diff(ndtr(depth - shared[:, None]), axis=1, prepend=0)[place])
