"""What a kind of problem provides for `wsnlab place`, which finds one good solution.

A *kind* is the class of a family of problems, such as area coverage. By inheriting `Searchable` it
says how to search an instance and what to report of the result. `K` is the model of its settings.
`Placeable` adds what it takes to draw maps, and `Tabulated` what a table of chosen sites takes.
"""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np

from wsnlab.problems._kind import K, Kind
from wsnlab.problems._search_plan import PlanRequest, SearchPlan


class BillLine(NamedTuple):
    """So many of one item, and what they cost together."""

    item: str
    quantity: int
    cost: float


class Searchable(Kind[K]):
    """A kind on which `place` works.

    Attributes:
        planner: The algorithm that `place` uses, unless `default_algorithm` names another.
        can_count: Whether `place` can find how many sensors a coverage takes.
    """

    planner: ClassVar[str]
    can_count: ClassVar[bool] = False

    @property
    def default_algorithm(self) -> str:
        """The algorithm that `place` uses on this setting, if the study names no single one."""
        return self.planner

    @property
    def prices_coverage(self) -> bool:
        """Whether a wanted coverage asks for the cheapest plan, as the key `required` does."""
        return False

    def search_plan(self, instance: Any, request: PlanRequest) -> SearchPlan:
        """What `place` searches, and what it judges the result by."""
        return SearchPlan(instance, instance, instance)

    def subject(self, instance: Any) -> tuple[int, str]:
        """The size of the search, as a count and a noun."""
        return instance.scene.sensors, "sensor"

    def reserve(self, instance: Any) -> np.ndarray | None:
        """A quick placement, to write if a planner is stopped before it has one."""
        return None

    def truths(self, instance: Any, placements: np.ndarray) -> dict[str, list[float]]:
        """More exact figures than the instance's own for some placements, by a column's name."""
        return {}

    def bill(self, instance: Any, placement: np.ndarray) -> list[BillLine] | None:
        """What has to be bought for a placement, or None if the problem has no costs."""
        return None

    def doubts(self, instance: Any, placement: np.ndarray) -> Iterator[str]:
        """Warnings about a final placement that keeps the rules, but may not be what is wanted."""
        yield from ()

    def basis(self, instance: Any, score: float) -> str:
        """A sentence on how the final instance judges, given the study's own score, or nothing."""
        return ""

    @abstractmethod
    def account(self, instance: Any, placement: np.ndarray, score: float, algorithm: str) -> str:
        """The sentence that `place` ends with, less its full stop."""
