"""From an instance with candidate sites to a table for `wsnlab.selection`, and back to a placement.

An *option* of the table is one type of sensor on one candidate site. Options are numbered type by
type, so option n is type n // sites on site n % sites. The table leaves links out and counts every
static sensor. So its optimum is a bound in any case, and is the best placement if it keeps the
rules.
"""

import math
import time
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from wsnlab.coverage._demand import Demand
from wsnlab.coverage._exact import ExactScorer
from wsnlab.coverage._grid import GridInstance
from wsnlab.coverage._mobile_sensors import as_sensors
from wsnlab.selection import CoverTable

# A table with more pairs of an option and a point in its range would take over a gigabyte.
MAX_ENTRIES = 20_000_000
# Shares are raised by this part, so that those which just cover a point add up to at least 1.
_ROUNDING = 1e-9
# Under a soft model, so many sensors on one site stand for any number of them.
_MANY_SENSORS = 64


@dataclass(frozen=True, eq=False)
class SpacingConflicts:
    """The `Conflicts` of a table: options whose positions `xy` are at most `distance` apart.

    They are worked out when asked for, since a wide spacing makes too many pairs to list.
    """

    xy: np.ndarray
    distance: float

    def with_option(self, option: int) -> np.ndarray:
        return np.flatnonzero(np.hypot(*(self.xy - self.xy[option]).T) <= self.distance)

    def among(self, options: np.ndarray, limit: int) -> np.ndarray:
        tree = KDTree(self.xy[options])
        if tree.count_neighbors(tree, self.distance) >= limit:
            return np.empty((0, 2), int)
        return tree.query_pairs(self.distance, output_type="ndarray")


@dataclass(frozen=True, eq=False)
class Siting:
    """An instance's choice of candidate sites, posed as a table.

    Attributes:
        table: What each option covers. There is a quota for each type of sensor.
        conflicts: The options that share a site or break the spacing.
        sites: The positions of the candidate sites that can be used.
        sensor_types: For each mobile sensor, the number of its type.
    """

    table: CoverTable
    conflicts: SpacingConflicts
    sites: np.ndarray
    sensor_types: np.ndarray

    @classmethod
    def of(cls, instance: GridInstance, deadline: float = math.inf) -> Self | None:
        """Pose an instance that has candidate sites.

        It gives None if sensors have a field of view, no site can be used, the table would be too
        large, or `time.monotonic` passes the `deadline`.
        """
        if instance.mobile_sensors.aimed:
            return None
        sites = _usable_sites(instance)
        if not len(sites) or (table := _cover_table(instance, sites, deadline)) is None:
            return None
        assert instance.rules
        positions = np.tile(sites, (len(table.quotas), 1))
        conflicts = SpacingConflicts(positions, instance.rules.clash_distance)
        return cls(table, conflicts, sites, instance.mobile_sensors.type_numbers)

    def placement(self, options: np.ndarray) -> np.ndarray:
        """The positions of all the mobile sensors, for a choice of options.

        A sensor that the choice leaves over takes the site that is furthest from the others. If
        even that one clashes, it joins the first sensor, where it does not count and so keeps no
        other from counting.
        """
        chosen_types, chosen_sites = np.divmod(options, len(self.sites))
        site_of = np.full(len(self.sensor_types), -1)
        for sensor_type in range(len(self.table.quotas)):
            taken = chosen_sites[chosen_types == sensor_type]
            site_of[np.flatnonzero(self.sensor_types == sensor_type)[: len(taken)]] = taken
        for sensor in np.flatnonzero(site_of < 0):
            gaps = KDTree(self.sites[site_of[site_of >= 0]]).query(self.sites)[0]
            if gaps.max() > self.conflicts.distance:
                site_of[sensor] = gaps.argmax()
            else:
                site_of[sensor] = max(site_of[0], 0)
        return self.sites[site_of]


def ceiling(instance: GridInstance) -> float:
    """The coverage that no number of sensors on the instance's candidate sites could pass.

    It puts a sensor with the longest radius and the highest mast, which sees all round, on every
    site that can be used.
    """
    radius, mast, _ = instance.mobile_sensors.traits.max(axis=0)
    one_on_each = _sensors_on(instance, _usable_sites(instance), radius, mast)
    per_site = 1
    if instance.mobile_sensors.aimed:  # Several may share a site, and all see the same point.
        per_site = instance.sensing.degree if instance.sensing.sharp else _MANY_SENSORS
    static = instance.static[instance.link_dependent]
    sensors = np.vstack([np.tile(one_on_each, (per_site, 1)), static])
    if instance.uses_exact_area:
        return instance.discs.share(sensors)
    return instance.exact.score(sensors)


def _cover_table(instance: GridInstance, sites: np.ndarray, deadline: float) -> CoverTable | None:
    """The table for every type of sensor on each of these sites, or None if it costs too much.

    Under a threshold, an option's share of a point is its evidence over the evidence that the
    static sensors leave lacking. Under a graded model it is its probability of detection, and a
    point weighs as much as the static sensors miss of it, which can only overrate a choice.
    """
    sensing, detector, mobile_sensors = instance.sensing, instance.detector, instance.mobile_sensors
    points = Demand.of_points(instance.points)
    scorer = ExactScorer(points, detector, instance.static)
    miss = scorer.miss(instance.static[:0])
    lacking = np.ones(points.shape) if sensing.graded else sensing.lacking(miss)
    weights = points.weights * (miss if sensing.graded else lacking > 0) / points.total

    point_numbers, shares, entries = [np.empty(0, np.int32)], [np.empty(0)], 0
    for radius, mast, _ in mobile_sensors.type_traits:
        for sensor in detector.as_detecting(_sensors_on(instance, sites, radius, mast)):
            reached, p = detector.footprint(sensor, points)
            still_open = weights[reached] > 0
            reached, p = reached[still_open], p[still_open]
            evidence = p if sensing.graded else sensing.evidence(1 - p)
            point_numbers.append(reached.astype(np.int32))
            shares.append(np.minimum(evidence / lacking[reached] * (1 + _ROUNDING), 1.0))
            entries += len(reached)
            if entries > MAX_ENTRIES or time.monotonic() > deadline:
                return None
    row_ends = np.cumsum([len(row) for row in point_numbers], dtype=np.int32)
    matrix = np.concatenate(shares), np.concatenate(point_numbers), row_ends
    return CoverTable(
        shares=sparse.csr_array(matrix, (len(row_ends) - 1, len(weights))),
        weights=weights,
        groups=np.repeat(np.arange(len(mobile_sensors.type_traits)), len(sites)),
        quotas=np.bincount(mobile_sensors.type_numbers),
        initial=scorer.score_of(miss),
        partial_credit=sensing.graded,
    ).merged()


def _usable_sites(instance: GridInstance) -> np.ndarray:
    """The positions of the candidate sites on which a sensor could ever count."""
    rules, sites = instance.rules, instance.candidate_sites
    assert rules and sites
    highest_mast = instance.mobile_sensors.traits[:, 1].max()
    sensors = sites.with_site_traits(as_sensors(sites.xy, 0.0, highest_mast))
    return sites.xy[rules.could_count(instance.static, sensors, instance.detector)]


def _sensors_on(instance: GridInstance, xy: np.ndarray, radius: float, mast: float) -> np.ndarray:
    """A table with a sensor on each of these sites. A site's own radius and mast go first."""
    assert instance.candidate_sites
    return instance.candidate_sites.as_installed(as_sensors(xy, radius, mast))
