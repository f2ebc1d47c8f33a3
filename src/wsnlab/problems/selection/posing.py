"""A `selection` problem as the solver takes it, which needs no translation: an option is a site."""

import numpy as np

from wsnlab.problems.selection.instance import SelectionInstance
from wsnlab.selection import Posing


class TablePosing(Posing):
    """The posing of an instance that is a table already."""

    def __init__(self, instance: SelectionInstance) -> None:
        self._instance = instance
        self.problem, self.table = instance.problem, instance.integer_table

    def candidate(self, options: np.ndarray) -> np.ndarray:
        return self.placement(options).ravel()

    def placement(self, options: np.ndarray) -> np.ndarray:
        return self._instance.placement_of(options)
