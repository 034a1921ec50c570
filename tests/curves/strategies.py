"""Transition matrices of every kind: sparse, singular, periodic, and like an agency's."""

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays


@st.composite
def matrices(draw):
    size = draw(st.integers(2, 6))
    cells = draw(arrays(float, (size, size), elements=st.sampled_from([0, 0, 1, 2, 7, 40, 0.01])))
    cells += draw(st.sampled_from([0, 5, 300])) * np.eye(size)
    cells[-1] = 0
    cells += np.diag(cells.sum(axis=1) == 0)
    return cells / cells.sum(axis=1, keepdims=True)
