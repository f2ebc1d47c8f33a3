import pytest

from wsnlab.platform._execution.cluster import ray_session


@pytest.fixture(scope="module")
def two_workers():
    with ray_session(2, None):
        yield 2


@pytest.fixture(params=["in process", "on Ray"])
def either(request):
    """The number of workers, for a test that must hold with and without Ray."""
    return request.getfixturevalue("two_workers") if request.param == "on Ray" else 0
