"""Changes to the systematic side: higher correlations, and factors held at a bad value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from tailbook.model.arrays import Bools, Floats, Ints
from tailbook.simulation.dependence import Dependence
from tailbook.simulation.market.cube import CubeWorld
from tailbook.simulation.market.rates import DrivenWorld
from tailbook.simulation.plan import Plan
from tailbook.simulation.stages import World, WorldStage
from tailbook.simulation.whatif.picking import refusal

_MOST_R_SQUARED = 0.99
_TINY = 1e-10


def with_correlation(
    dependence: Dependence, units: Bools, added: float, notes: list[str]
) -> Dependence:
    """The same factors, with the loadings of some units stretched."""
    if dependence.root is None:
        raise refusal(
            "The change add_correlation needs factors, and none give these correlations.",
            "Lower the correlations between sectors, or use a model change.",
        )
    before, loading = dependence.r_squared, dependence.loading.copy()
    wanted = np.clip(before + added, 0, np.maximum(before, _MOST_R_SQUARED))
    variance = dependence.covariance.diagonal()[dependence.factor[:, 0]]
    loaded = units & (before > _TINY)
    fresh = units & ~loaded & (variance > _TINY)
    if added > 0 and not (loaded | fresh).any():
        raise refusal(
            "The change add_correlation strengthens a borrower's tie to its factors, and these "
            "borrowers have none, since their correlation is 0.",
            "Give them a small correlation, or use a model change such as {'correlation': 0.05}.",
        )
    loading[loaded] *= np.sqrt(wanted[loaded] / before[loaded])[:, None]
    loading[fresh] = 0
    loading[fresh, 0] = np.sqrt(wanted[fresh] / variance[fresh])
    if short := (units & ((wanted != before + added) | ~(loaded | fresh))).sum():
        notes.append(
            "Borrowers whose correlation moves by less than was asked, since it stays between 0 "
            f"and {_MOST_R_SQUARED:g} or they have no factor: {short:,}."
        )
    return replace(dependence, loading=loading) if added else dependence


@dataclass(frozen=True, slots=True, eq=False)
class PinnedWorld:
    """Moves each world to one drawn given the pins, which is the same map for every scenario."""

    inner: WorldStage
    directions: Floats  # (pins, factors), each of variance 1
    targets: Floats
    covariance: Floats

    @property
    def size(self) -> int:
        return self.inner.size + len(self.covariance)

    def draw(self, scenarios: Ints) -> World:
        world = self.inner.draw(scenarios)
        draws = 1 if world.path is None else len(world.path)
        if world.covariances is None:
            pulls = (self.directions @ self.covariance)[None, :, :, None]
        else:
            pulls = np.einsum("pf,dfgr->dpgr", self.directions, world.covariances)
        among = np.einsum("dpfr,qf->rpq", pulls, self.directions) / len(pulls)
        # Under a random covariance, a pin counts in that scenario's own standard deviations.
        gaps = self.targets * np.sqrt(np.einsum("rpp->rp", among))
        gaps = gaps - (self.directions[:, :, None] * world.factors).sum(axis=1).T
        amounts = (np.linalg.inv(among) * gaps[:, None]).sum(axis=2).T
        moves = (pulls * amounts[:, None]).sum(axis=1)
        path = None if world.path is None else world.path + moves / np.sqrt(draws)
        return replace(world, factors=world.factors + moves.mean(axis=0), path=path)


def pinned_world(plan: Plan, pins: Sequence[tuple[Bools, float]], notes: list[str]) -> WorldStage:
    """Each pin is some units and the N of their 1-in-N year. The last on one factor wins."""
    if plan.method == "cholesky":
        raise refusal(
            "The change pin_factor does not work with the cholesky method, which has no factors.",
            "Set method to auto, with correlations that are positive semi-definite.",
        )
    covariance, world = plan.dependence.covariance, plan.world
    held: list[tuple[Floats, float]] = []
    for units, years in pins:
        new = _direction(plan, units)
        held = [each for each in held if each[0] @ covariance @ new < 1 - 1e-9]
        held.append((new, float(ndtri(1 / years))))
    directions, targets = (np.array(each) for each in zip(*held, strict=True))
    if np.linalg.eigvalsh(directions @ covariance @ directions.T)[0] < 1e-9:
        raise refusal("One pinned factor follows from the others.", "Remove one pin_factor.")
    linked = (directions @ covariance)[:, list(plan.dependence.drivers)]
    if isinstance(world, CubeWorld) and (np.abs(linked) > _TINY).any():
        raise refusal(
            "The change pin_factor does not work for borrowers tied to the drivers of an exposure "
            "cube, whose paths are given.",
            "Use scale_pd or downgrade for them.",
        )
    months = int(plan.book.timeline.months[-1])
    notes.append(
        "A pinned factor is the exposure-weighted mean of the borrowers picked, and other factors "
        "follow by their correlation with it. The figures hold given that it happens, so VaR "
        "can fall: that risk is no longer uncertain."
        + f" The 1-in-N value holds for the whole horizon of {months} months." * (months != 12)
        + " The t copula's common scale stays random." * (plan.model.student is not None)
        + " The regime stays random." * (plan.model.regimes is not None)
    )
    if isinstance(world, DrivenWorld):  # so that rates follow the pinned factors
        return replace(world, inner=PinnedWorld(world.inner, directions, targets, covariance))
    return PinnedWorld(world, directions, targets, covariance)


def _direction(plan: Plan, units: Bools) -> Floats:
    dependence, book = plan.dependence, plan.book
    weights = np.asarray(np.bincount(book.units.of_asset, book.exposure) * units, dtype=float)
    weights = weights if weights.any() else units.astype(float)
    mean = dependence.mean_loadings(np.zeros(len(units), np.int64), weights)[0]
    if (variance := mean @ dependence.covariance @ mean) < _TINY:
        raise refusal(
            "The change pin_factor finds no factor that moves these borrowers.",
            "Give them a correlation above 0, or use scale_pd.",
        )
    return np.asarray(mean / np.sqrt(variance))
