"""The parts of the platform that `place` shares with `run` and `tune`.

These are the executors, the supervisor of forked processes, and the progress display. Importing
this module loads none of Ray, MLflow and Optuna.
"""

from wsnlab.platform._execution.executors import Executor, Failed, Forked, InProcess, Lost
from wsnlab.platform._execution.isolation import run_in_subprocess
from wsnlab.platform._execution.resources import cluster_address, ray_executor
from wsnlab.platform._progress import Progress, Status

__all__ = [
    "Executor",
    "Failed",
    "Forked",
    "InProcess",
    "Lost",
    "Progress",
    "Status",
    "cluster_address",
    "ray_executor",
    "run_in_subprocess",
]
