import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    """With a test process on each core, further BLAS threads only spin while they wait."""
    with threadpool_limits(1):
        yield
