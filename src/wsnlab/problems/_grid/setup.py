"""From a problem's settings and files to the parts that all its runs share.

This serves the kinds that are scored on a grid of cells, `area` and `terrain`. The *keys* are the
study's `[problem]` table, and the *site* is what its files hold, in metres from the field's corner.
A sensor's *traits* are its radius, mast, bearing and field of view, with NaN in a file's table for
those that it does not give. A sensor is *aimed* if its field of view is less than all round.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from wsnlab.coverage import (
    ALL_ROUND,
    BEARING,
    MAST,
    MOUNT,
    RADIUS,
    VIEW,
    CandidateSites,
    Catalogue,
    Demand,
    DemandRows,
    EnergyModel,
    Extras,
    Ground,
    MobileSensors,
    OwnLoss,
    Radio,
    Rules,
    Walls,
    as_sensors,
)
from wsnlab.problems._coverage_keys import degrees_of
from wsnlab.problems._grid.allowed_lines import room_on_lines
from wsnlab.problems._grid.checks import has_rules
from wsnlab.problems._grid.demand import demand_rows
from wsnlab.problems._grid.keys import Circle, GridKeys
from wsnlab.problems._grid.money import catalogue_of, pool_types
from wsnlab.problems._grid.radios import radio_on
from wsnlab.schema import SettingError
from wsnlab.sites import Site, allowed_rings, has_polygons, room_of, safe_margin

# How much writing a placement to a file and reading it back can change a distance. On a map that is
# in metres, and in plain coordinates in units in the last place.
_MAP_SLACK, _PLAIN_SLACK = 1e-6, 8
# A position within so many metres of a candidate site is on it. Sites are written exactly, but a
# GIS may round their degrees.
SAME_CANDIDATE = 0.05


@dataclass(frozen=True, eq=False)
class Setup:
    """The parts of a scenario that no seed changes, each built when it is first needed.

    `mast` is the height of a sensor which is given no other. `own_losses` are the user's models of
    propagation.
    """

    keys: GridKeys
    site: Site
    mast: float
    own_losses: Mapping[str, OwnLoss] = field(default_factory=dict)

    def with_points(self, **members: Any) -> Self:
        """A copy whose site has other demand or candidate sites. It shares the ground and walls."""
        other = replace(self, site=replace(self.site, **members))
        vars(other).update(ground=self.ground, room=self.room, walls=self.walls, radios=self.radios)
        return other

    def local(self, circles: tuple[Circle, ...]) -> np.ndarray:
        """Circles as rows of x, y, radius and weight, converted to the field's local metres."""
        table = np.array([(c.x, c.y, c.radius, c.weight) for c in circles]).reshape(-1, 4)
        if len(table):
            table[:, :2] = self.site.frame.from_user(table[:, :2])
        return table

    @functools.cached_property
    def ground(self) -> Ground:
        """The ground to cover, with the `room` where sensors may stand, if that differs from it."""
        keys, site = self.keys, self.site
        ground = self._ground_of(site)
        has_room = site.room_rings or site.allowed_lines is not None
        if keys.candidates or not (has_room or keys.setback or self.walls):
            return ground
        return replace(ground, room=self.room)

    @functools.cached_property
    def room(self) -> Ground:
        """The ground on which a sensor may stand, unless a file's candidate sites bind it."""
        room = replace(self._ground_of(room_of(self.site)), obstacles=self.kept_clear)
        if (lines := self.site.allowed_lines) is not None:
            polygons = room if self.site.room_rings else None
            return room_on_lines(self._ground_of(self.site), lines, polygons, self.kept_clear)
        if self.walls:
            return replace(room, inside=room.counts & ~self.walls.crossed(room))
        return room

    @property
    def kept_clear(self) -> np.ndarray:
        """The round obstacles, with their radii grown by the setback."""
        return self.local(self.keys.obstacle) + np.array([0, 0, self.keys.setback, 0])

    @functools.cached_property
    def radios(self) -> dict[str, Radio]:
        """The radios on this site, by their keys, "radio" and "link". Raises `SettingError`."""
        return {
            key: radio_on(self.site, self.keys, key, self.own_losses) for key in self.keys.radios
        }

    @property
    def radius(self) -> float:
        """The radius of a sensor that is given no other, or NaN."""
        return self.radios["radio"].radius if self.keys.radio else self.keys.radius or math.nan

    @property
    def type_radii(self) -> list[float]:
        """The radius of each type of sensor, which under a radio tells its power."""
        if radio := self.radios.get("radio"):
            powers = (radio.power if t.power is None else t.power for t in self.keys.sensor)
            return [radio.radius * radio.radius_ratio(power) for power in powers]
        return [sensor_type.radius or self.radius for sensor_type in self.keys.sensor]

    @property
    def link(self) -> float:
        """The range of a link, or under a radio its usual length. It is 0 without links."""
        return self.radios["link"].radius if "link" in self.radios else self.keys.link_length

    @functools.cached_property
    def mobile_sensors(self) -> MobileSensors:
        """Each mobile sensor's radius, mast and field of view: its own, or else the problem's."""
        keys = self.keys
        from_file = self.site.mobile_traits
        usual = self.radius, self.mast, keys.field_of_view or ALL_ROUND
        types: tuple[str, ...] = ()
        if keys.sensor:
            own = np.array([(t.radius, t.mast, t.field_of_view) for t in keys.sensor], float)
            own[:, 0] = self.type_radii
            own = own[self._type_numbers]
            types = tuple(keys.sensor[number].name.strip() for number in self._type_numbers)
        elif keys.buys:
            own = np.full((len(self._type_numbers), 3), np.nan)
        elif from_file is not None:
            own = from_file[:, [0, 1, 3]]  # radius, mast and field of view, without the bearing
        else:
            count = int(keys.mobile or 0) if self.site.mobile is None else len(self.site.mobile)
            own = np.full((count, 3), np.nan)
        traits = np.where(np.isnan(own), usual, own)
        return MobileSensors(traits, bool((traits[:, 2] != ALL_ROUND).any()), types)

    @functools.cached_property
    def _type_numbers(self) -> np.ndarray:
        """For each mobile sensor, or each in a purchase's pool, the number of its type."""
        keys = self.keys
        if keys.buys:
            return pool_types(
                keys,
                self.site,
                self.ground,
                self.degree,
                self.type_radii or [self.radius],
                self.link,
            )
        return np.repeat(np.arange(len(keys.sensor)), [t.count or 0 for t in keys.sensor])

    @property
    def starts(self) -> np.ndarray | None:
        """A file's starting positions, as a placement. A bearing that it does not give is NaN."""
        xy, given = self.site.mobile, self.site.mobile_traits
        if xy is None or given is None or not self.mobile_sensors.aimed:
            return xy
        return np.column_stack([xy, given[:, 2]])

    def static(self, xy: np.ndarray) -> np.ndarray:
        """The table of the static sensors. One without a bearing sees all round."""
        site = self.site
        table = as_sensors(xy, self.radius, self.mast)
        if site.static_radius is not None:
            # Under a radio, a type gives a static sensor a multiple of the usual radius.
            radii = site.static_radius * (self.radius if self.keys.radio else 1.0)
            np.copyto(table[:, RADIUS], radii, where=~np.isnan(site.static_radius))
        if (given := site.static_traits) is not None:
            # The file's columns are radius, mast, bearing and field of view.
            table[~np.isnan(given[:, 2]), VIEW] = self.keys.field_of_view or ALL_ROUND
            np.copyto(table[:, MAST:], given[:, 1:], where=~np.isnan(given[:, 1:]))
            table[table[:, VIEW] == ALL_ROUND, BEARING] = 0.0
        return table

    @functools.cached_property
    def static_aimed(self) -> bool:
        """Whether a field of view cuts what any static sensor detects."""
        static = self.site.static
        return static is not None and bool((self.static(static)[:, VIEW] < 360).any())

    @functools.cached_property
    def walls(self) -> Walls | None:
        """The walls, if any. A point of demand may be on one, as a door is, and so may a sensor."""
        site = self.site
        if site.walls is None:
            return None
        margin = MOUNT if self.keys.demand else 0.0
        return Walls(site.walls, site.width, site.height, margin)

    @functools.cached_property
    def demand_rows(self) -> DemandRows | None:
        """The points, lines and polygons to cover, if any."""
        if self.site.demand is None:
            return None
        return demand_rows(self.site, self.ground, self.degrees, float(self.radii.min()))

    @functools.cached_property
    def demand(self) -> Demand | None:
        """The points that a search is to cover, if any. Raises `SettingError`."""
        if (rows := self.demand_rows) is None:
            return None
        if not rows.samples.weights.any():
            raise SettingError("has no length, and no area outside the obstacles", "demand")
        return rows.samples.as_demand(self.ground, self.degrees)

    @functools.cached_property
    def degrees(self) -> np.ndarray | None:
        """How many sensors each row of demand needs, if its file says. Raises `SettingError`."""
        return degrees_of(self.keys, self.site.demand_degrees)

    @property
    def degree(self) -> int:
        """The most sensors that any point needs."""
        return self.keys.degree if self.degrees is None else int(self.degrees.max())

    @functools.cached_property
    def candidate_sites(self) -> CandidateSites | None:
        """The candidate sites, if any, less those that are `occupied` or within a setback.

        Without a setback, a site inside an obstacle is kept.
        """
        xy, ids = self.site.candidates, self.site.candidate_ids or ()
        if xy is None:
            return None
        kept = self._kept_candidates
        names = tuple(ids[at] for at in np.flatnonzero(kept))
        traits = self.site.candidate_traits
        return CandidateSites.of(xy[kept], names, None if traits is None else traits[kept])

    @functools.cached_property
    def _kept_candidates(self) -> np.ndarray:
        """The mask of the site's candidates that are `candidate_sites`. It is empty without any."""
        if (xy := self.site.candidates) is None:
            return np.empty(0, bool)
        kept = ~self.occupied
        if self.keys.setback:
            for x, y, radius, _ in self.kept_clear:
                kept &= np.hypot(xy[:, 0] - x, xy[:, 1] - y) >= radius
        return kept

    @functools.cached_property
    def catalogue(self) -> Catalogue | None:
        """The costs and the capacities, if there are any."""
        return catalogue_of(self.keys, self.site, self._kept_candidates, self.degree)

    @functools.cached_property
    def occupied(self) -> np.ndarray:
        """Which candidate sites hold a static sensor, so that a second would add no redundancy.

        That matters only with a `degree` above 1. Sensors with a field of view may share a site.
        """
        xy, static = self.site.candidates, self.site.static
        assert xy is not None
        occupied = np.zeros(len(xy), bool)
        if static is None or self.degree == 1:
            return occupied
        from scipy.spatial import KDTree

        sensors = self.static(static)
        if self.mobile_sensors.aimed:
            sensors = sensors[sensors[:, VIEW] >= 360]
        for near in KDTree(xy).query_ball_point(sensors[:, :2], SAME_CANDIDATE, return_sorted=True):
            # Of several sites on its spot, each static sensor takes one.
            vacant = [at for at in near if not occupied[at]]
            if vacant:
                occupied[vacant[0]] = True
        return occupied

    @functools.cached_property
    def candidate_radii(self) -> np.ndarray:
        """The different radii that candidates have of their own."""
        return self.candidate_sites.values(RADIUS) if self.candidate_sites else np.empty(0)

    @functools.cached_property
    def radii(self) -> np.ndarray:
        """The different radii that a mobile sensor can have, in rising order."""
        return np.union1d(self.mobile_sensors.radii, self.candidate_radii)

    @functools.cached_property
    def rules(self) -> Rules | None:
        """The rules that decide which sensors count, or None if all do."""
        keys, site, frame = self.keys, self.site, self.site.frame
        if not has_rules(keys):
            return None
        sinks = np.empty((0, 6))
        if keys.link and site.sinks is not None:
            sinks = as_sensors(site.sinks[:, :2], 0.0, 0.0)
            sinks[:, MAST] = np.nan_to_num(site.sinks[:, 2], nan=self.mast)
        elif keys.link and keys.sink:
            sinks = as_sensors(frame.from_user(np.array(keys.sink)), 0.0, self.mast)
        largest = max(abs(frame.origin_x) + site.width, abs(frame.origin_y) + site.height)
        slack = _MAP_SLACK if frame.crs else _PLAIN_SLACK * math.ulp(largest)
        return Rules(
            link=self.link,
            link_radio=self.radios.get("link"),
            spacing=keys.spacing,
            sinks=sinks,
            link_sight=bool(keys.link and keys.link_sight),
            connectivity=keys.connectivity if len(sinks) else 1,
            one_per_site=site.candidates is not None,
            radio=EnergyModel(**keys.energy.model_dump()),
            slack=slack + (2 * self.candidate_sites.spread if self.candidate_sites else 0.0),
        )

    @functools.cached_property
    def extras(self) -> Extras:
        """The optional parts of an instance. Sensors that are all alike and plain are left out."""
        mobile_sensors = self.mobile_sensors
        from_files = self.site.mobile_traits is not None or self.site.candidate_traits is not None
        usual = not (mobile_sensors.aimed or mobile_sensors.types or from_files)
        return Extras(
            self.demand,
            None if usual else mobile_sensors,
            self.rules,
            self.candidate_sites,
            self.walls,
            self.keys.travel,
            self.catalogue,
            self.demand_rows,
        )

    @property
    def beyond_equal_discs(self) -> bool:
        """Whether the problem is more than equal discs that may stand anywhere and cover cells.

        This is each instance's `Scene.beyond_equal_discs`, known without building one.
        """
        keys, mobile_sensors = self.keys, self.mobile_sensors
        ruled = keys.link or keys.spacing or keys.candidates or keys.travel is not None
        return bool(
            ruled
            or keys.demand
            or keys.walls
            or mobile_sensors.aimed
            or np.ptp(mobile_sensors.radii)
        )

    def _ground_of(self, site: Site) -> Ground:
        """A site's ground, with the keys' circles, and without the cells of unknown elevation."""
        # The cells that are usable at their centres, and from edge to edge. None stands for all.
        inside, clear = site.inside, site.clear
        if site.elevation is not None:
            known = np.isfinite(site.elevation)
            if not known.all():
                inside = known if inside is None else inside & known
                clear = known if clear is None else clear & known
        circles = self.local(self.keys.obstacle), self.local(self.keys.preferred)
        outline = functools.partial(allowed_rings, site) if has_polygons(site) else None
        size = site.width, site.height, site.cell
        return Ground(*size, inside, clear, *circles, outline, safe_margin(site))
