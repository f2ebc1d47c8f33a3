"""Putting an instance as a choice of options from a table, for `wsnlab.selection` to solve."""

import math

from wsnlab.coverage import GridInstance
from wsnlab.coverage.siting import Siting
from wsnlab.problems.selection.instance import SelectionInstance
from wsnlab.problems.selection.posing import TablePosing
from wsnlab.search import Instance
from wsnlab.selection import Posing


def pose(instance: Instance, deadline: float = math.inf) -> Posing | None:
    """An instance as a problem of selection, or None if it cannot be put so.

    That is the case with an objective, constraints or the true area, if the table
    would be too large, or once `time.monotonic` passes the `deadline`.
    """
    if isinstance(instance, SelectionInstance):
        return TablePosing(instance)
    if not isinstance(instance, GridInstance):
        return None
    if instance.objective or instance.uses_exact_area:
        return None
    return Siting.of(instance, deadline)
