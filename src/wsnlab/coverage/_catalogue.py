"""What sensors and their sites cost, how much demand they can serve, and what may be spent."""

import math
from dataclasses import dataclass

import numpy as np

from wsnlab.coverage._mobile_sensors import MobileSensors

# The name of the measure.
COST = "cost"


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The types of sensor and the candidate sites, as they are offered. A missing limit is inf.

    Attributes:
        names: The types' names. Where a study names none, there is one type, called "".
        costs, counts, capacities: For each type, what one sensor costs, the most that may be
            bought, and the most weight that one can serve.
        site_costs, site_capacities: For each candidate site, what is paid once if it is used, and
            the most weight that one sensor on it can serve. They are empty on open ground.
        spend: The most that the new sensors and their sites may cost.
        required: The coverage for which the cheapest plan is sought, or None.
        static_capacities: Those of the static sensors, if any has one, as a kept sensor may.
    """

    names: tuple[str, ...]
    costs: np.ndarray
    counts: np.ndarray
    capacities: np.ndarray
    site_costs: np.ndarray
    site_capacities: np.ndarray
    spend: float = math.inf
    required: float | None = None
    static_capacities: np.ndarray | None = None

    @property
    def has_capacities(self) -> bool:
        """Whether any sensor may serve less than all that it reaches."""
        limits = np.append(self.capacities, self.site_capacities)
        return bool(np.isfinite(limits).any() or self.static_capacities is not None)

    def types_of(self, sensors: MobileSensors) -> np.ndarray:
        """For each of these sensors, the number of its type in `names`."""
        if not sensors.types:
            return np.zeros(len(sensors), int)
        return np.array([self.names.index(name) for name in sensors.types], int)

    def cost(self, types: np.ndarray, sites: np.ndarray | None) -> float:
        """What sensors of these types cost on these candidate sites, each of which is paid once."""
        rents = () if sites is None else self.site_costs[np.unique(sites)]
        return math.fsum([*self.costs[types], *rents])

    def capacities_of(self, types: np.ndarray, sites: np.ndarray) -> np.ndarray:
        """Each sensor's capacity, which is the lesser of its type's and its site's."""
        return np.minimum(self.capacities[types], self.site_capacities[sites])
