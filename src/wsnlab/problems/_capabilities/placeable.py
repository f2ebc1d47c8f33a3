"""What a kind of problem provides for `wsnlab place` to put sensors on a site and map them.

A *kind* is the class of a family of problems, such as area coverage. `S` is the model of its
settings.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from wsnlab.problems._capabilities.mapped import Mapped
from wsnlab.problems._capabilities.on_site import S
from wsnlab.problems._capabilities.searchable import Searchable
from wsnlab.problems.layers import Fact


class Placeable(Mapped[S], Searchable[S]):
    """A kind for which `place` writes the sensors' positions, GIS files and maps."""

    def sensor_types(self, instance: Any) -> np.ndarray:
        """A number for each mobile sensor. Those with the same may take each other's places."""
        return np.zeros(self.sensors, int)

    def finished(self, instance: Any, placement: np.ndarray) -> np.ndarray:
        """The best placement found, with any last improvement that the score cannot see."""
        return placement

    def shares(
        self, instance: Any, placement: np.ndarray, in_time: Callable[[], bool]
    ) -> tuple[Fact, str] | None:
        """What each sensor adds, as far as that is `in_time`, and a sentence that explains it."""
        return None

    def account(self, instance: Any, placement: np.ndarray, score: float, algorithm: str) -> str:
        sensors = "1 sensor" if len(placement) == 1 else f"{len(placement)} sensors"
        measure = self.benefit
        return (
            f"With {sensors} placed by {algorithm}, the {measure.noun} is {measure.amount(score)}"
        )
