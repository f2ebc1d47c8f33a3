"""Computing the trials that the store lacks, in this process or on Ray."""

from wsnlab.platform._execution.scheduler import Scheduler

__all__ = ["Scheduler"]
