"""Slow, obvious twins of the engine, which share no code with it."""

import itertools
import math

import numpy as np
from scipy.special import ndtr, ndtri


def conditional_pds(pds, correlation, points=240):
    """Default probabilities at quadrature points of one factor, and the points' weights."""
    factor, weights = np.polynomial.hermite_e.hermegauss(points)
    shifted = ndtri(np.asarray(pds)) - np.sqrt(correlation) * factor[:, None]
    return ndtr(shifted / np.sqrt(1 - correlation)), weights / weights.sum()


def one_factor_law(losses, pds, correlation, points=240):
    """P(loss = 0, 1, 2, ...) for whole-number losses, by convolution and quadrature."""
    chances, weights = conditional_pds(pds, correlation, points)
    law = np.zeros((len(weights), int(np.sum(losses)) + 1))
    law[:, 0] = 1
    for loss, chance in zip(losses, chances.T[:, :, None], strict=True):
        law = law * (1 - chance) + np.roll(law, int(loss), axis=1) * chance
    return weights @ law


def enumerate_outcomes(losses, pds, correlation):
    """Each name's loss in every combination of defaults, and the combination's probability."""
    chances, weights = conditional_pds(pds, correlation)
    defaults = np.array(list(itertools.product([0, 1], repeat=len(losses))))
    given = np.where(defaults[:, None, :], chances, 1 - chances).prod(axis=2)
    return defaults * np.asarray(losses), given @ weights


def tail_shares(values, probabilities, level):
    """VaR, and the probability with which each outcome belongs to the worst 1 - level."""
    order = np.argsort(values)
    var = values[order][np.searchsorted(probabilities[order].cumsum(), level - 1e-12)]
    above, tied = probabilities * (values > var), probabilities * (values == var)
    return var, above + tied * (1 - level - above.sum()) / tied.sum()


def measures(values, probabilities, level):
    """EL, standard deviation, VaR and ES of a discrete law."""
    mean = probabilities @ values
    var, shares = tail_shares(values, probabilities, level)
    return mean, math.sqrt(probabilities @ (values - mean) ** 2), var, shares @ values / (1 - level)


def simulate(cumulative_pd, loss, borrower_correlations, scenarios, seed):
    """Losses by scenario. `cumulative_pd` and `loss` have shape (borrowers, steps)."""
    normals = np.random.default_rng(seed).standard_normal((scenarios, len(loss)))
    uniforms = ndtr(normals @ np.linalg.cholesky(borrower_correlations).T)
    totals = np.zeros(scenarios)
    for borrower, curve in enumerate(cumulative_pd):
        step = np.searchsorted(curve, uniforms[:, borrower])
        totals += np.append(loss[borrower], 0)[step]
    return totals


def borrower_matrix(sector_correlations, sector):
    matrix = np.asarray(sector_correlations)[np.ix_(sector, sector)]
    np.fill_diagonal(matrix, 1)
    return matrix
