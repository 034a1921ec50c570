"""Point-in-time PD curves: Vasicek's PD, given the systematic factor."""

import numpy as np
from scipy.special import ndtr, ndtri

from tailbook.model.arrays import Floats


def shifted_curves(
    cumulative: Floats, factor: float, correlation: float, years: float = 1.0
) -> Floats:
    """Monthly cumulative PDs (last axis, from month 0), given a factor that is bad when negative.

    The factor is one standard normal draw for the whole of the first `years`. After those,
    survivors default at the input's own forward PDs. So the average over the factor is the input,
    at every month.
    """
    last = min(round(12 * years), cumulative.shape[-1] - 1)
    early, late = cumulative[..., : last + 1], cumulative[..., last + 1 :]
    shifted = ndtr((ndtri(early) - np.sqrt(correlation) * factor) / np.sqrt(1 - correlation))
    before, after = early[..., -1:], shifted[..., -1:]
    forward = np.divide(late - before, 1 - before, out=np.ones_like(late), where=before < 1)
    joined = np.concatenate([shifted, after + (1 - after) * forward], axis=-1)
    return np.asarray(np.maximum.accumulate(joined, axis=-1).clip(0, 1))
