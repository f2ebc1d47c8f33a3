"""What a kind of problem provides for `wsnlab place`, which finds one good solution.

A *kind* is the class of a family of problems, such as area coverage. By inheriting `Searchable` it
says how to search an instance and what to report of the result. `K` is the model of its settings.
`Placeable` adds what it takes to draw maps, and `Tabulated` what a table of chosen sites takes.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from wsnlab.problems._keys import Keys
from wsnlab.problems._kind import K, Kind
from wsnlab.problems._search_plan import PlanRequest, SearchPlan
from wsnlab.schema import SettingError
from wsnlab.sites import Site


class BillLine(NamedTuple):
    """So many of one item, and what they cost together."""

    item: str
    quantity: int
    cost: float


class Remainder(NamedTuple):
    """The problem that is left to solve around some kept sensors.

    Attributes:
        keys, site: Its settings and its site, on which the kept sensors are static.
        has_room: Whether any sensor is left to place.
        spent: What the kept sensors cost, if the remainder's costs leave that out.
    """

    keys: Keys
    site: Site
    has_room: bool = True
    spent: float = 0.0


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

    @property
    def counts_by_table(self) -> bool:
        """Whether the fewest sensors are best found as the cheapest plan, at 1 for each."""
        return False

    def around(self, instance: Any, kept: np.ndarray, names: Sequence[str]) -> Remainder:
        """What is left to solve if a placement with these `names` stays. Raises `SettingError`."""
        raise SettingError(f"'{self.name}' plans all its sensors together, and keeps none", "kind")

    def why_not_allowed(self, instance: Any, placement: np.ndarray) -> str | None:
        """How a placement from a file has more than the study allows, or None."""
        return None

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
        """The sentence that `place` ends with, less its full stop.

        In an audit the `algorithm` is the placement's file, or "" if there is none.
        """
