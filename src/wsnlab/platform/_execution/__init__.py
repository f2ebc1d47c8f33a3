"""Running jobs: in this process, in forked processes, or on Ray.

`executors` has the interface, and `scheduler` uses it to compute the trials that a store lacks.
"""

from typing import TYPE_CHECKING

from wsnlab._lazy import lazy_names

if TYPE_CHECKING:
    from wsnlab.platform._execution.scheduler import Scheduler
    from wsnlab.platform._execution.tasks import Future, give_way

__all__ = ["Future", "Scheduler", "give_way"]

# Loaded on first use, so that `place` does not wait for the imports that only studies need.
__getattr__ = lazy_names(__name__, {"scheduler": ("Scheduler",), "tasks": ("Future", "give_way")})
