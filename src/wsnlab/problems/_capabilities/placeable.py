"""What a kind of problem provides for `wsnlab place`, which finds one placement for a site.

A *kind* is the class of a family of problems, such as area coverage. By inheriting `Placeable` it
says how to search a site and what to report of the result. `S` is the model of its settings.
"""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from wsnlab.problems._capabilities.mapped import Mapped
from wsnlab.problems._capabilities.on_site import S
from wsnlab.problems._search_plan import PlanRequest, SearchPlan
from wsnlab.problems.layers import Fact


class Placeable(Mapped[S]):
    """A kind on which `place` works.

    Attributes:
        planner: The algorithm that `place` uses, unless `planner_for` names another.
        can_count: Whether `place` can find how many sensors a coverage takes.
    """

    planner: ClassVar[str]
    can_count: ClassVar[bool] = False

    @classmethod
    def planner_for(cls, keys: S) -> str:
        """The algorithm that `place` uses for these keys, if the study names no single one."""
        return cls.planner

    def search_plan(self, instance: Any, request: PlanRequest) -> SearchPlan:
        """What `place` searches, and what it judges the result by."""
        return SearchPlan(instance, instance, instance)

    def subject(self, instance: Any) -> tuple[int, str]:
        """The size of the search, as a count and a noun."""
        return instance.scene.sensors, "sensor"

    def sensor_types(self, instance: Any) -> np.ndarray:
        """A number for each mobile sensor. Those with the same may take each other's places."""
        return np.zeros(self.sensors, int)

    def finished(self, instance: Any, placement: np.ndarray) -> np.ndarray:
        """The best placement found, with any last improvement that the score cannot see."""
        return placement

    def reserve(self, instance: Any) -> np.ndarray | None:
        """A quick placement, to write if a planner is stopped before it has one."""
        return None

    def truths(self, instance: Any, placements: np.ndarray) -> dict[str, list[float]]:
        """Extra columns for a Pareto front's table, with more exact figures for its placements."""
        return {}

    def shares(
        self, instance: Any, placement: np.ndarray, in_time: Callable[[], bool]
    ) -> tuple[Fact, str] | None:
        """What each sensor adds, as far as that is `in_time`, and a sentence that explains it."""
        return None

    def doubts(self, instance: Any, placement: np.ndarray) -> Iterator[str]:
        """Warnings about a final placement that keeps the rules, but may not be what is wanted."""
        yield from ()

    def basis(self, instance: Any, score: float) -> str:
        """A sentence on how the final instance judges, given the study's own score, or nothing."""
        return ""

    def account(self, instance: Any, placement: np.ndarray, score: float, algorithm: str) -> str:
        """The sentence that `place` ends with, less its full stop."""
        sensors = "1 sensor" if len(placement) == 1 else f"{len(placement)} sensors"
        measure = self.measures[0]
        return (
            f"With {sensors} placed by {algorithm}, the {measure.noun} is {measure.amount(score)}"
        )
