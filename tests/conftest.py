import gc
import os

from hypothesis import settings

# The imported libraries are millions of objects, which Python would otherwise keep looking through.
gc.set_threshold(100_000)

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
for name in ("RAY_ADDRESS", "MLFLOW_TRACKING_URI"):
    os.environ.pop(name, None)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
