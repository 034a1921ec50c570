"""What a user's own history says: a transition matrix, and PDs with an asset correlation."""

from tailbook.analyses.estimated_correlation import CorrelationEstimate, estimate_correlation
from tailbook.analyses.estimated_matrix import MatrixEstimate, estimate_matrix

__all__ = ["CorrelationEstimate", "MatrixEstimate", "estimate_correlation", "estimate_matrix"]
