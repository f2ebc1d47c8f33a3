"""What a kind of problem provides for `wsnlab place` to put sensors on a site and map them.

A *kind* is the class of a family of problems, such as area coverage. `S` is the model of its
settings.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from wsnlab.problems._capabilities.mapped import Mapped
from wsnlab.problems._capabilities.on_site import S
from wsnlab.problems._capabilities.searchable import Searchable
from wsnlab.problems.layers import Fact

if TYPE_CHECKING:
    from wsnlab.coverage.review import Review


class Placeable(Mapped[S], Searchable[S]):
    """A kind for which `place` writes the sensors' positions, GIS files and maps."""

    def sensor_types(self, instance: Any) -> np.ndarray:
        """A number for each mobile sensor. Those with the same may take each other's places."""
        return np.zeros(self.sensors, int)

    def finished(self, instance: Any, placement: np.ndarray) -> np.ndarray:
        """The best placement found, with any last improvement that the score cannot see."""
        return placement

    def review(
        self,
        own: Any,
        final: Any,
        placement: np.ndarray,
        is_new: np.ndarray,
        in_time: Callable[[], bool],
    ) -> "Review":
        """What each sensor is worth, as far as that is `in_time`.

        `own` and `final` are the search plan's instances, and `is_new` marks the rows to be bought.
        """
        from wsnlab.coverage.review import Review

        return Review.of_positions(placement[:, :2])

    def facts(self, instance: Any, placement: np.ndarray) -> list[tuple[Fact, str]]:
        """Further figures on the placed sensors, each with a sentence that explains it."""
        return []

    def account(self, instance: Any, placement: np.ndarray, score: float, algorithm: str) -> str:
        sensors = "1 sensor" if len(placement) == 1 else f"{len(placement)} sensors"
        subject, measure = f"{sensors} from {algorithm}", self.benefit
        if not algorithm:
            subject = "the static sensors alone"
        return f"With {subject}, the {measure.noun} is {measure.amount(score)}"
