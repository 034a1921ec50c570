"""The Basel Committee's asset correlation for corporate, bank and sovereign exposures."""

import numpy as np

from tailbook.model.arrays import Floats


def corporate_correlation(pd: Floats) -> Floats:
    """From 0.24 at a one-year PD of 0 down to 0.12 (Basel II, June 2006, paragraph 272)."""
    return np.asarray(0.24 - 0.12 * np.expm1(-50 * pd) / np.expm1(-50))
