import os
import sys
from unittest import mock

from hypothesis import settings

# Numba looks for coverage.py, and must not find the folder tests/coverage instead.
with mock.patch.object(sys, "path", [p for p in sys.path if not p.endswith("tests")]):
    import numba  # noqa: F401

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
for name in ("RAY_ADDRESS", "MLFLOW_TRACKING_URI"):
    os.environ.pop(name, None)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
