"""How `place` goes about one site: where it searches, where it finishes, and what it promises."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wsnlab.referee import Instance
from wsnlab.sites import Site

UNCHECKED = (
    "That is unchecked: the elevation file is finer than the study's cells, and may block more "
    "sight. `wsnlab score` checks it if cell is left out."
)


@dataclass(frozen=True)
class PlanRequest:
    """What `place` tells a kind.

    Attributes:
        planned: The search is the kind's own planner, and not another that the user chose.
        coverage: The share for which sensors are to be counted, if any.
        finer: Gives the site with its cells cut up to so many ways, if its elevation allows,
            and the size of the elevation file's own cells.
    """

    planned: bool
    coverage: float | None
    finer: Callable[[int], tuple[Site | None, float]]


@dataclass(frozen=True)
class FinishingStage:
    """A second search, from the first one's best. It has that `share` of a time limit.

    `evaluations` gives its budget for a number of sensors. With 0, it is left out. If it is a
    `solver`, it gets the seconds that are left, and the coverage that is wanted.
    """

    algorithm: str
    share: float
    evaluations: Callable[[int], int]
    parameters: Mapping[str, float] = field(default_factory=dict)
    solver: bool = False


@dataclass(frozen=True)
class SearchPlan:
    """Up to three views of one instance.

    Attributes:
        own: Scores as the study does.
        first: Is searched first. The default budget is `per_sensor`, which `affordable` caps by
            the number of sensors.
        final: Is searched by the `finish`. It gives the true score, and the maps.
        warm_up_instances: Small instances that run the same compiled code as the last two, if the
            kind's own does not.
        caveat: A sentence on what even the true score leaves out.
        resampled: The cells of `final` are as fine as the elevation file's, but not the same. The
            result must be checked on those.
        truth: The true score of a placement on a copy of `final`, if that is not its score.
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
