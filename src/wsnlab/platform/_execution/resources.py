"""What the options `workers` and `address` mean, for every command that has them."""

import numbers
import os
from collections.abc import Iterator
from contextlib import contextmanager

from wsnlab._errors import InputError
from wsnlab.platform._execution.executors import Executor


def cluster_address(workers: int | None, address: str | None) -> str | None:
    """Check both options, and return the address of the Ray cluster to use, if there is one.

    The default address is `RAY_ADDRESS`, which `workers = 0` overrides.
    """
    if workers is not None and not (isinstance(workers, numbers.Real) and workers % 1 == 0):
        raise InputError(f"workers must be a whole number, not {workers!r}.")
    if workers is not None and workers < 0:
        raise InputError(f"workers must be 0 or more, not {workers}.")
    if workers == 0:
        if address:
            raise InputError("workers = 0 runs without Ray, so it cannot go with an address.")
        return None
    return address or os.environ.get("RAY_ADDRESS") or None


@contextmanager
def ray_executor(workers: int | None, address: str | None) -> Iterator[Executor]:
    """An executor on the cluster at `address`, or else on a private Ray with that many workers."""
    # Imported here, since `place` seldom needs them and should start quickly.
    from wsnlab.platform._execution.cluster import ray_session
    from wsnlab.platform._execution.on_ray import OnRay

    with ray_session(workers, address) as connection:
        executor = OnRay(connection.ray, connection.check)
        try:
            yield executor
        finally:
            # A session of our own ends its tasks by shutting down. That is safer than cancelling
            # them: Ray can abort the driver if a task ends just as it is cancelled.
            if connection.borrowed:
                executor.close()
