"""`Siting`: the options of an instance on a grid, with their costs and rules."""

import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from wsnlab.coverage._demand import Demand
from wsnlab.coverage._grid import GridInstance
from wsnlab.coverage._mobile_sensors import (
    ALL_ROUND,
    NUMBERED_WIDTH,
    SENSOR_NUMBER,
    VIEW,
    as_sensors,
)
from wsnlab.coverage._purchase import Purchase
from wsnlab.coverage.siting._links import link_graph, spacing_conflicts
from wsnlab.coverage.siting._options import NoTableError, TableBuilder
from wsnlab.coverage.siting._places import BEARINGS_PER_VIEW, open_places, usable_sites
from wsnlab.selection import Posing, SelectionProblem

_NOTHING_CHOSEN = np.empty((0, NUMBERED_WIDTH))
# If every bearing that is not dominated makes too large a table, so many to a field of view are
# tried.
_FEWER_BEARINGS = 3
# A point in a gap weighs at least this share of the demand, so that no tolerance overlooks it.
_LEAST_WEIGHT = 1e-7


class _Types(NamedTuple):
    """The different types among an instance's mobile sensors.

    Attributes:
        of_sensor: For each sensor, its type.
        firsts: For each type, the number of its first sensor.
        listed: For each type, its number in any catalogue.
        quotas: For each type, the most that may be chosen, which may be inf.
    """

    of_sensor: np.ndarray
    firsts: np.ndarray
    listed: np.ndarray
    quotas: np.ndarray

    @classmethod
    def of(cls, instance: GridInstance) -> Self:
        sensors, catalogue = instance.mobile_sensors, instance.catalogue
        listed = catalogue.types_of(sensors) if catalogue else np.zeros(len(sensors), int)
        features = np.column_stack([listed, sensors.traits])
        _, firsts, of_sensor = np.unique(features, axis=0, return_index=True, return_inverse=True)
        quotas = np.bincount(of_sensor)
        if isinstance(instance, Purchase):
            quotas = instance.catalogue.counts[listed[firsts]]
        return cls(of_sensor, firsts, listed[firsts], quotas)


class Siting(Posing):
    """An instance's choice of places, types and bearings.

    Under links, or if any has a capacity, each static sensor is a fixed option too, after the
    others.
    """

    def __init__(
        self,
        instance: GridInstance,
        deadline: float,
        bearings_per_view: float,
        chosen: np.ndarray = _NOTHING_CHOSEN,
        round_number: int = 0,
    ) -> None:
        """On open ground, the rows of the `chosen` placement are among the options."""
        self._instance, self._types = instance, _Types.of(instance)
        self._bearings_per_view = bearings_per_view
        builder, sites = TableBuilder(instance, deadline), instance.candidate_sites
        if sites:
            self._site_numbers = usable_sites(instance)
            self._places = sites.xy[self._site_numbers]
        else:
            self._places = open_places(instance, builder.points, chosen[:, :2], round_number)
        self.exhaustive, self.is_sample = sites is not None, sites is None
        # For each option, its place, its bearing and its type.
        self._options = self._add_options(builder, bearings_per_view, chosen)
        self.problem = self._problem(builder, deadline)

    @classmethod
    def of(cls, instance: GridInstance, deadline: float = math.inf) -> Self | None:
        """Pose an instance, with no regard to any objective, constraint or limit on travel.

        It gives None if there is no place for a sensor, the table would be too large, or
        `time.monotonic` passes the `deadline`.
        """
        attempts: list[float] = [BEARINGS_PER_VIEW]
        if instance.candidate_sites:
            attempts = [math.inf, _FEWER_BEARINGS] if instance.mobile_sensors.aimed else [math.inf]
        for bearings_per_view in attempts:
            try:
                return cls(instance, deadline, bearings_per_view)
            except NoTableError:
                continue
        return None

    def candidate(self, options: np.ndarray) -> np.ndarray:
        if isinstance(self._instance, Purchase):
            return self._instance.candidate(self._rows(options))
        return self.placement(options).ravel()

    def placement(self, options: np.ndarray) -> np.ndarray:
        """The rows of the sensors that are bought, or else of all the instance's mobile sensors.

        A sensor that the choice leaves over takes the place that is furthest from the others. If
        even that one clashes, it joins the first sensor, where it does not count and so keeps no
        other from counting.
        """
        instance, rows, types = self._instance, self._rows(options), self._types
        if isinstance(instance, Purchase):
            return rows
        placement = np.full((instance.sensors, 3), np.nan)
        for each, first in enumerate(types.firsts):
            taken = rows[rows[:, SENSOR_NUMBER] == first, :3]
            placement[np.flatnonzero(types.of_sensor == each)[: len(taken)]] = taken
        clash = instance.rules.clash_distance if instance.rules else 0.0
        gaps = KDTree(rows[:, :2]).query(self._places)[0]
        for sensor in np.flatnonzero(np.isnan(placement[:, 0])):
            if gaps.max() > clash:
                placement[sensor] = *self._places[gaps.argmax()], 0.0
                gaps = np.minimum(gaps, np.hypot(*(self._places - placement[sensor, :2]).T))
            else:
                placement[sensor] = placement[np.isfinite(placement[:, 0]).argmax()]
        return placement[:, : instance.mobile_sensors.width]

    def refined(
        self, options: np.ndarray, round_number: int, deadline: float
    ) -> tuple[Posing, np.ndarray] | None:
        if not self.is_sample:
            return None
        rows = self._rows(options)
        try:
            other = Siting(self._instance, deadline, BEARINGS_PER_VIEW, rows, round_number)
        except NoTableError:
            return None
        return other, other._options_of(rows)

    def with_missed_points(
        self, options: np.ndarray, round_number: int, deadline: float
    ) -> tuple[Posing, np.ndarray] | None:
        instance, rows = self._instance, self._rows(options)
        if not (instance.has_shapes and instance.demand and instance.demand_rows):
            return None
        pieces, credits = instance.credited_pieces(instance.active(self.placement(options)))
        if not (credits < 1).any():
            return None
        samples, missed = instance.demand, pieces.only(credits < 1).with_extremes()
        weights = np.maximum(missed.weights, _LEAST_WEIGHT * samples.total)
        degrees = samples.degrees
        if degrees is not None and instance.demand_rows.degrees is not None:
            degrees = np.append(degrees, instance.demand_rows.degrees[missed.rows])
        xy, weights = np.vstack([samples.xy, missed.xy]), np.append(samples.weights, weights)
        instance = instance.with_demand(Demand.of(xy, weights, instance.ground, degrees=degrees))
        try:
            other = Siting(instance, deadline, self._bearings_per_view, rows, round_number)
        except NoTableError:
            return None
        return other, other._options_of(rows)

    def _rows(self, options: np.ndarray) -> np.ndarray:
        """The x, y, bearing and sensor's number of each of these options that is not static."""
        places, bearings, types = self._options[options[options < len(self._options)]].T
        return np.column_stack([self._places[places], bearings, self._types.firsts[types]])

    def _options_of(self, rows: np.ndarray) -> np.ndarray:
        """The inverse of `_rows`, with the fixed options."""
        every, options = self._rows(np.arange(len(self._options))), [self.problem.fixed]
        for row, copies in zip(*np.unique(rows, axis=0, return_counts=True), strict=True):
            options.append(np.flatnonzero((every == row).all(axis=1))[:copies])
        return np.sort(np.concatenate(options))

    def _sensors(self, places: np.ndarray, types: np.ndarray) -> np.ndarray:
        """The table of sensors of these types in these places, with their sites' own traits."""
        radii, masts, views = self._instance.mobile_sensors.traits[self._types.firsts[types]].T
        table = as_sensors(np.column_stack([self._places[places], radii, masts]), 0.0, 0.0)
        table[:, VIEW] = views
        sites = self._instance.candidate_sites
        return sites.with_site_traits(table) if sites else table

    def _is_shareable(self, types: np.ndarray) -> np.ndarray:
        """Whether a sensor of each of these types may stand in one place with others."""
        instance = self._instance
        if instance.scene.spacing:
            return np.zeros(len(types), bool)
        views = instance.mobile_sensors.traits[self._types.firsts[types], 2]
        return (views != ALL_ROUND) | (instance.candidate_sites is None)

    def _add_options(
        self, builder: TableBuilder, bearings_per_view: float, chosen: np.ndarray
    ) -> np.ndarray:
        """Add a row for each option that is of any use, and give its place, bearing and type."""
        instance, options = self._instance, []
        places, types = np.divmod(
            np.arange(len(self._places) * len(self._types.firsts)), len(self._types.firsts)
        )
        sensors, shareable = self._sensors(places, types), self._is_shareable(types)
        if instance.candidate_sites and len(sensors):
            sensors = instance.candidate_sites.as_installed(sensors)
        capacities = self._capacities(places, types)
        chosen_bearings: dict[tuple[float, ...], list[int]] = {}
        for x, y, bearing, number in chosen.tolist():
            chosen_bearings.setdefault((x, y, number), []).append(int(bearing))

        for at, (sensor, place, each) in enumerate(zip(sensors, places, types, strict=True)):
            footprint, view = builder.footprint(sensor, can_turn=True), min(sensor[VIEW], 360.0)
            kept = chosen_bearings.get((*self._places[place], self._types.firsts[each]), [])
            for bearing in dict.fromkeys(footprint.bearings(view / bearings_per_view) + kept):
                points, shares = footprint.row(bearing)
                if not (len(points) or instance.scene.link or kept):
                    continue
                copies = 1
                if shareable[at]:
                    copies = max(instance.sensing.degree, instance.scene.connectivity)
                    if capacities is not None and capacities[at]:
                        filled = builder.weights[points].sum() / capacities[at]
                        copies = max(copies, math.ceil(filled))
                for _ in range(int(min(copies, self._types.quotas[each]))):
                    builder.add(points, shares)
                    options.append((place, bearing, each))
        # Where a chance of detection adds up, or a node may fail, any number of copies may help.
        needs_more = not instance.sensing.sharp or instance.scene.connectivity > 1
        if bearings_per_view < math.inf or (shareable.any() and needs_more):
            self.exhaustive = False
        if not options:
            if not len(sensors):
                raise NoTableError
            builder.add(np.empty(0, np.int32), np.empty(0))  # a table needs a row
            options.append((0, 0, 0))
        return np.array(options)

    def _capacities(self, places: np.ndarray, types: np.ndarray) -> np.ndarray | None:
        """The capacity of a sensor of each type in each place, as a share of all the weight."""
        catalogue, demand = self._instance.catalogue, self._instance.demand
        if not (catalogue and demand and catalogue.has_capacities):
            return None
        sites = self._site_numbers[places]
        return catalogue.capacities_of(self._types.listed[types], sites) / demand.total

    def _problem(self, builder: TableBuilder, deadline: float) -> SelectionProblem:
        """Add the static sensors, the prices and the rules to the options."""
        instance, (places, _, types) = self._instance, self._options.T
        catalogue, rules, link = instance.catalogue, instance.rules, instance.scene.link
        static = instance.static if link or instance.link_dependent.any() else instance.static[:0]
        for sensor, depends in zip(static, instance.link_dependent, strict=False):
            points, shares = builder.footprint(sensor, can_turn=False).row(0)
            builder.add(*((points, shares) if depends else (points[:0], shares[:0])))

        def with_static(values: np.ndarray, value: object) -> np.ndarray:
            return np.append(values, np.full(len(static), value))

        costs, site_costs = np.zeros(len(types)), np.zeros(len(self._places))
        if catalogue:
            costs = catalogue.costs[self._types.listed[types]]
            if instance.candidate_sites:
                site_costs = catalogue.site_costs[self._site_numbers]
        quotas = np.minimum(self._types.quotas, len(types)).astype(int)
        capacities = self._capacities(places, types)
        if capacities is not None and instance.demand:
            of_static = instance.capacities(_NOTHING_CHOSEN)[: len(static)] / instance.demand.total
            capacities = np.append(capacities, of_static)
        problem = SelectionProblem(
            table=builder.table(),
            costs=with_static(costs, 0.0),
            sites=np.append(places, len(self._places) + np.arange(len(static))),
            site_costs=with_static(site_costs, 0.0),
            shareable=with_static(self._is_shareable(types), False),
            types=with_static(types, len(quotas)),
            quotas=np.append(quotas, len(static)) if len(static) else quotas,
            fixed=len(types) + np.arange(len(static)),
            spend=catalogue.spend if catalogue else math.inf,
            required=catalogue.required if catalogue else None,
            capacities=capacities,
        )
        if rules and not instance.candidate_sites:
            rules = replace(rules, slack=0.0)  # which is kept for writing the positions to a file
        if rules and rules.spacing:
            conflicts = spacing_conflicts(rules, self._places, len(problem.site_costs))
            problem = replace(problem, conflicts=conflicts)
        if rules and link:
            sensors = np.vstack([self._sensors(places, types), static])
            problem = replace(
                problem, links=link_graph(rules, instance.detector, sensors, deadline)
            )
        return problem
