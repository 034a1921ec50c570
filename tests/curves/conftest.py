import pytest
import scipy.linalg  # noqa: F401 - loads scipy's own BLAS, so that the limit reaches it
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def one_blas_thread():
    """On a busy machine, threads make thousands of tiny matrix functions 20 times slower."""
    with threadpool_limits(1, "blas"):
        yield
