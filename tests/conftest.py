import gc
import os

import pytest
from hypothesis import settings

# The imported libraries are millions of objects, which Python would otherwise keep looking through.
gc.set_threshold(100_000)

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
# Ray gives its workers a low priority, at which they starve beside the other tests.
os.environ["RAY_worker_niceness"] = "0"  # noqa: SIM112
for name in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS", "MLFLOW_TRACKING_URI"):
    os.environ.pop(name, None)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="module", autouse=True)
def plugins_stay_in_their_module():
    """What one file's tests register must not replace what another file registered on import."""
    from wsnlab.plugins._registry import _registered

    before = dict(_registered)
    yield
    _registered.update(before)
