"""How `wsnlab place`, which finds one placement for a site, is to search a problem.

Each *kind* of problem, such as area or terrain coverage, answers a `PlanRequest` with a
`SearchPlan`. A search has a first stage, and perhaps a finishing stage that improves its result on
another grid. `place` may repeat the search from several random seeds.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from wsnlab.coverage import Survey
from wsnlab.search import Instance
from wsnlab.sites import Site

# As a kind's default algorithm, this one stands for the whole of `place`'s solver for tables.
TABLE_SOLVER = "cover-search"
# The `caveat` of a plan whose final grid is coarser than the elevation file.
UNCHECKED = (
    "That is unchecked: the elevation file is finer than the study's cells, and may block more "
    "sight. `wsnlab score` checks it if cell is left out."
)


@dataclass(frozen=True)
class PlanRequest:
    """What `place` tells a kind when it asks for a search plan.

    Attributes:
        planned: Whether the algorithm is the kind's default, and not another that the user chose.
        coverage: The coverage for which the fewest sensors are sought, if any.
        finer: `finer(n)` returns the site with each cell's side cut into up to n parts, or None if
            the elevation file is no finer, and the size of the elevation file's own cells.
        sensors: How many mobile sensors there are, if the study does not say.
    """

    planned: bool
    coverage: float | None
    finer: Callable[[int], tuple[Site | None, float]]
    sensors: int | None = None


@dataclass(frozen=True)
class FinishingStage:
    """A second search, which starts from the best placement of the first.

    Attributes:
        algorithm: Its algorithm's name.
        share: The share of a time limit that is kept for it.
        evaluations: Returns its budget for a number of sensors. A budget of 0 skips the stage.
        parameters: Values for the algorithm's parameters.
        solver: Whether the algorithm is an exact solver. A solver runs once, and is told the
            seconds that are left and the coverage that is wanted.
    """

    algorithm: str
    share: float
    evaluations: Callable[[int], int]
    parameters: Mapping[str, float] = field(default_factory=dict)
    solver: bool = False


class Grids(NamedTuple):
    """A search plan's `first` and `final` instances, where those are sensors on a gridded site."""

    first: Survey
    final: Survey


@dataclass(frozen=True)
class SearchPlan:
    """Up to three versions of one instance, perhaps on different grids, and how to search them.

    Attributes:
        own: The instance as the study scores it.
        first: The instance that is searched first.
        final: The instance that the `finish` searches. It gives the reported score and the maps.
        finish: The second stage of a search, if there is one.
        affordable: Returns the largest default budget of the first stage, for a number of sensors.
        per_sensor: The default budget of the first stage, in evaluations for each sensor.
        warm_up_instances: Small instances that run the same compiled code as `first` and `final`,
            if the kind's own warm-up instance does not.
        caveat: A sentence on what even the reported score leaves out.
        resampled: Whether the cells of `final` are as fine as the elevation file's but not the
            same, so that the result must be checked on the file's cells.
        truth: Returns the true score of a placement on a copy of `final`, if that is not its score.
        nominal_seconds: Returns roughly how long so many one-sensor moves on an instance take. It
            decides the number of seeds, so it must go by counts alone, and never by a clock.
        restart_per_sensor: Set where many short searches find more than a second long one. It is
            the most evaluations for each sensor that a stage gets from any seed but the first.
    """

    own: Instance
    first: Instance
    final: Instance
    finish: FinishingStage | None = None
    affordable: Callable[[int], int] | None = None
    per_sensor: int = 2_000
    warm_up_instances: tuple[Instance, Instance] | None = None
    caveat: str = ""
    truth: Callable[[Any, np.ndarray], float] | None = None
    resampled: bool = False
    nominal_seconds: Callable[[Any, int], float] | None = None
    restart_per_sensor: int | None = None

    @property
    def grids(self) -> Grids | None:
        """`first` and `final`, if they have grids. Only then can their number of sensors vary."""
        if isinstance(self.first, Survey) and isinstance(self.final, Survey):
            return Grids(self.first, self.final)
        return None

    def with_sensors(self, count: int | None) -> Self:
        """The plan for that many mobile sensors, all alike. With None, it is unchanged."""
        if count is None or self.grids is None:
            return self
        first = self.grids.first.with_sensors(count)
        final = first if self.final is self.first else self.grids.final.with_sensors(count)
        return replace(self, first=first, final=final)
