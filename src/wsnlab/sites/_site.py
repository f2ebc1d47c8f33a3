"""`SiteRequest`, which names a site's files and settings, and `Site`, which is made of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wsnlab.sites._coordinates.frame import Frame

# What a table of `columns` may give a column for.
COORDINATES = ("x", "y", "lon", "lat", "geometry", "height", "x1", "y1", "x2", "y2")
# A sensor's traits are the values that its own row may give in place of the study's.
TRAITS = ("radius", "mast", "bearing", "field_of_view")
MEANINGS: tuple[str, ...] = (*COORDINATES, *TRAITS, "weight", "id", "type", "degree", "set")
MEANINGS += ("cost", "capacity", "site", "point", "value", "fixed", "missed", "material", "loss")

# A column's name or its number from 1. False says that the file has no such column.
Column = str | int


class SensorType(NamedTuple):
    """One of the study's types of sensor. A value of None leaves the problem's own in force."""

    name: str
    radius: float | None
    mast: float | None
    field_of_view: float | None


@dataclass(frozen=True)
class FileSettings:
    """The settings for reading one file. One that is None is taken from the `SiteRequest`.

    Attributes:
        columns: The key `columns`, if it is a list.
        meanings: The key `columns`, if it is a table: pairs of a meaning and a column.
        where: Pairs of a column and its accepted values. Rows with other values are dropped.
        unit: The unit of an elevation file's heights, or of another file's coordinates.
        at, every: Where on a file's lines and polygons sensors may stand: at the "corners",
            anywhere on the "lines", or every so many metres.
        scale: A factor for the weights of a file of demand.
        thickness: Two lines of a file of walls that are no further apart are one solid wall.
        full_crs: `crs` as it was given, with any vertical part.
        written: The file's table in the study, as JSON. Warnings show it with a setting added.
    """

    crs: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    columns: tuple[Column, ...] | None = None
    layers: tuple[str, ...] | None = None
    meanings: tuple[tuple[str, Column], ...] = ()
    where: tuple[tuple[str, tuple[str | float, ...]], ...] = ()
    unit: str | None = None
    full_crs: str | None = None
    written: str | None = None
    at: str | None = None
    every: float | None = None
    scale: float = 1.0
    thickness: float | None = None

    @property
    def places_along_lines(self) -> bool:
        """Whether the file's lines, and its polygons' edges, are where sensors may stand."""
        return bool(self.at or self.every)


def role_of(key: str) -> str:
    """The study's key that names a file. The second file of `demand` has the key "demand 2"."""
    return key.partition(" ")[0]


@dataclass(frozen=True)
class SiteRequest:
    """The files and settings that describe a site. Lengths are metres.

    Attributes:
        crs: The coordinate system of files that state none, or "local" for plain metres.
        columns: The x (or longitude), y (or latitude) and perhaps radius columns of position
            tables, by name or by number from 1.
        meanings: The column that has each meaning, in every file that has such a column.
        why_local: What a message gives as the reason for plain metres, if `crs` is "local".
        full_crs: `crs` as it was given, with any vertical part.
        layers: The layers or the sheet to read, of a file that has several.
        further_demand: The files of demand after the first, each with its key.
        own: Settings for single files, each with the key that names the file.
        alone: In the request that `of` returns, the settings that were given for that file alone.
        gridded: Whether the problem cuts the field into cells.
        whole: The field may not be cut to the boundary.
        margin: The sensing radius. It is added around the data when only position files give
            the field's size.
        reach, fringe: A sensor can detect up to `reach` radii and `fringe` metres away.
        relay: How much further from the site a sensor may be of use, as a link to others.
        link, sinks: The longest link, and the sinks that the study gives by their coordinates.
        setback: The least distance from an obstacle at which a mobile sensor may stand.
        traits: What the rows of sensors may give. A bearing is also read beside a field of view.
        offers: What the rows of candidate sites may give besides traits: "cost" and "capacity".
        reads_radii, reads_materials: Whether a static sensor's row may give its radius, and whether
            walls have a material and a loss.
        priced: Whether the study speaks of money, so that a fault in those columns is an error.
        depth: The size of a volume along z. If it is given, every point needs a z.
        field_of_view: The study's field of view, for a sensor that has a bearing and no other.
        types: The study's types of sensor, which a column `type` may name.
    """

    width: float | None = None
    height: float | None = None
    cell: float | None = None
    crs: str | None = None
    static: Path | None = None
    mobile: Path | None = None
    targets: Path | None = None
    elevation: Path | None = None
    boundary: Path | None = None
    obstacles: Path | None = None
    demand: Path | None = None
    further_demand: tuple[tuple[str, Path], ...] = ()
    candidates: Path | None = None
    sink: Path | None = None
    allowed: Path | None = None
    walls: Path | None = None
    encoding: str | None = None
    decimal: str | None = None
    columns: tuple[Column, ...] | None = None
    meanings: tuple[tuple[str, Column], ...] = ()
    why_local: str = 'the study has crs = "local"'
    full_crs: str | None = None
    layers: tuple[str, ...] | None = None
    own: tuple[tuple[str, FileSettings], ...] = ()
    alone: FileSettings = field(default_factory=FileSettings)
    gridded: bool = True
    whole: bool = False
    margin: float = 0.0
    reach: float = 1.0
    fringe: float = 0.0
    relay: float = 0.0
    link: float = 0.0
    sinks: tuple[tuple[float, float], ...] = ()
    setback: float = 0.0
    traits: frozenset[str] = frozenset()
    offers: frozenset[str] = frozenset()
    priced: bool = False
    reads_radii: bool = True
    reads_materials: bool = False
    depth: float | None = None
    field_of_view: float | None = None
    types: tuple[SensorType, ...] = ()

    def of(self, key: str) -> "SiteRequest":
        """The request as it applies to the file that `key` names, whose own settings go first."""
        alone = dict(self.own).get(key, FileSettings())
        shared = ("crs", "encoding", "decimal", "columns", "layers")
        given = {name: value for name in shared if (value := getattr(alone, name)) is not None}
        return replace(self, own=(), alone=alone, **given)

    def path_of(self, key: str) -> Path | None:
        """The file that a key names, if any."""
        return dict(self.further_demand).get(key) or getattr(self, key)

    def is_demand(self, path: Path) -> bool:
        """Whether a file is one of those of demand."""
        return any(self.path_of(key) == path for key in self.demand_keys)

    @property
    def demand_keys(self) -> list[str]:
        """The keys of the files of demand."""
        return ["demand", *dict(self.further_demand)] if self.demand else []

    @property
    def spatial(self) -> bool:
        """Whether the site is a volume."""
        return self.depth is not None

    @property
    def has_cameras(self) -> bool:
        """Whether the study gives any sensor a field of view."""
        return bool(self.field_of_view or any(kind.field_of_view for kind in self.types))


class DemandNames(NamedTuple):
    """The names of the rows of demand: first all the points, and then the lines and polygons.

    `descriptions` has a second name beside an id, such as an address, if any file gives one.
    `files` has each row's file, if there are several.
    """

    ids: tuple[str, ...] = ()
    descriptions: tuple[str, ...] = ()
    files: tuple[str, ...] = ()


@dataclass(frozen=True)
class Names:
    """What the user's files call their rows. Each tuple is empty if there is no such file.

    `candidates` has each candidate site's name by its id, unless the sites have only numbers.
    """

    static: tuple[str, ...] = ()
    static_types: tuple[str, ...] = ()
    sinks: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()
    demand: DemandNames = DemandNames()  # noqa: RUF009
    candidates: Mapping[str, str] = field(default_factory=dict)

    def of_static(self, count: int) -> tuple[str, ...]:
        """The names of the static sensors, of which there are so many."""
        return _or_numbers(self.static, count, "Static ")

    def of_sinks(self, count: int) -> tuple[str, ...]:
        """The names of the sinks, of which there are so many."""
        return _or_numbers(self.sinks, count, "Sink ")

    def of_targets(self, count: int) -> tuple[str, ...]:
        """The names of the targets, of which there are so many."""
        return _or_numbers(self.targets, count, "Target ")

    def of_demand(self, count: int) -> tuple[str, ...]:
        """The ids of the rows of demand, of which there are so many."""
        return _or_numbers(self.demand.ids, count, "")


def _or_numbers(names: tuple[str, ...], count: int, prefix: str) -> tuple[str, ...]:
    if len(names) == count:
        return names
    return tuple(f"{prefix}{number}" for number in range(1, count + 1))


@dataclass(frozen=True)
class Site:
    """The field [0, width] x [0, height] in metres, y pointing north, and what lies on it.

    Positions have shape (n, 2). Grids have shape (rows, columns) with row 0 in the south, and are
    None when the request is not gridded.

    Attributes:
        static_radius: NaN where a row gives none.
        elevation: NaN where there is no data.
        inside: The cell's centre is strictly inside the boundary and outside every obstacle.
        clear: The whole cell, with its edges, is inside. It may be False for a few cells that are.
        boundary_rings: Closed rings. Each outline runs anticlockwise and is followed by its
            holes, which run clockwise. Likewise `obstacle_rings`.
        room_rings: The rings of the ground on which mobile sensors may stand, where `allowed` or
            a setback makes that differ from the ground that is to be covered.
        static_traits: Rows of radius, mast, bearing and field of view, with NaN where a file
            gives none. Likewise `mobile_traits`. Bearings count from the field's y axis.
        candidate_traits: Rows of radius and mast, with NaN where a candidate has none of its own.
        skipped_candidates: How many of the file's candidate sites no sensor can stand on.
        allowed_lines: Rows of x, y, x, y for the segments on which mobile sensors may stand,
            besides any `room_rings`.
        demand: Rows of x, y, weight, for the points of demand.
        demand_shapes: The lines and polygons of demand, as the bytes of a collection in WKB.
        demand_shape_terms: For each of those, its weight or NaN, and its file's `scale`.
        demand_degrees: How many sensors each point and then each shape needs, or NaN if its row
            gives none.
        static_z, mobile_z, demand_z: In a volume, the third coordinates.
        sinks: Rows of x, y and a mast or NaN, or in a volume a z. They may lie outside the field.
        walls: Rows of x, y, x, y.
        wall_materials, wall_losses: For a radio, each wall's material or "", and its loss or NaN.
        candidate_costs, candidate_capacities, candidate_fixed: What each candidate site costs, the
            most weight that it can serve or inf, and whether it is in every choice.
        pair_starts, pair_points, pair_values: A table of candidate sites by points, which takes the
            place of all geometry. Site s has the pairs from `pair_starts[s]` to `pair_starts[s +
            1]`.
        point_ids, point_weights, point_missed: That table's points, their weights, and each one's
            value if no site has a lower one, or NaN.
        static_capacities: Those of the static sensors, where some are kept ones that have any.
        names: The names of the files' rows. No score depends on them, and they are not stored.
    """

    width: float
    height: float
    cell: float = 1.0
    frame: Frame = field(default_factory=Frame)
    static: np.ndarray | None = None
    mobile: np.ndarray | None = None
    targets: np.ndarray | None = None
    static_radius: np.ndarray | None = None
    mobile_ids: tuple[str, ...] | None = None
    elevation: np.ndarray | None = None
    inside: np.ndarray | None = None
    clear: np.ndarray | None = None
    boundary_rings: tuple[np.ndarray, ...] = ()
    obstacle_rings: tuple[np.ndarray, ...] = ()
    room_rings: tuple[np.ndarray, ...] = ()
    static_traits: np.ndarray | None = None
    mobile_traits: np.ndarray | None = None
    demand: np.ndarray | None = None
    candidates: np.ndarray | None = None
    candidate_ids: tuple[str, ...] | None = None
    sinks: np.ndarray | None = None
    walls: np.ndarray | None = None
    candidate_traits: np.ndarray | None = None
    skipped_candidates: int = 0
    demand_degrees: np.ndarray | None = None
    static_z: np.ndarray | None = None
    mobile_z: np.ndarray | None = None
    demand_z: np.ndarray | None = None
    candidate_costs: np.ndarray | None = None
    candidate_capacities: np.ndarray | None = None
    candidate_fixed: np.ndarray | None = None
    pair_starts: np.ndarray | None = None
    pair_points: np.ndarray | None = None
    pair_values: np.ndarray | None = None
    point_ids: tuple[str, ...] | None = None
    point_weights: np.ndarray | None = None
    point_missed: np.ndarray | None = None
    wall_materials: np.ndarray | None = None
    wall_losses: np.ndarray | None = None
    allowed_lines: np.ndarray | None = None
    demand_shapes: np.ndarray | None = None
    demand_shape_terms: np.ndarray | None = None
    static_capacities: np.ndarray | None = None
    names: Names = field(default_factory=Names)
