"""Features: geometries with properties, whichever format held them."""

import functools
import json
import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from wsnlab._errors import InputError
from wsnlab._wording import counted
from wsnlab.sites import _gis
from wsnlab.sites._numbers import FARTHEST, parse_number

log = logging.getLogger("wsnlab")

EMPTY = "feature without geometry"


@dataclass(frozen=True)
class Feature:
    """One point, linestring or polygon. Each part of a multi-part geometry is a feature too.

    Attributes:
        place: Where the feature stands in its file, for messages.
        kind: "point", "linestring", "polygon" or `EMPTY`.
        coordinates: Lists, nested as in GeoJSON.
        parts: How many points the whole geometry has, which share its properties.
        number: The feature's number among the file's points, from 1.
    """

    place: str
    kind: str
    coordinates: Any
    properties: Mapping[str, Any]
    parts: int = 1
    number: int = 0


@dataclass(frozen=True)
class Features:
    """All the features that a file or one of its layers holds.

    Attributes:
        form: The file's format, in words.
        stated: Keyword arguments of `FileLayer`, for what the file says of its coordinates.
        key: The property that a GeoPackage numbers its features by.
        geometry_column: In a table, the property that held the geometry.
        z: The name of the property that holds the geometries' third coordinate.
        ours: wsnlab wrote the file.
    """

    path: Path
    form: str
    items: Sequence[Feature]
    stated: Mapping[str, Any] = field(default_factory=dict)
    key: str = ""
    geometry_column: str = ""
    z: str = ""
    ours: bool = False

    @property
    def contents(self) -> str:
        """How many features there are of each kind, in words."""
        counts = Counter(feature.kind for feature in self.items)
        return ", ".join(counted(count, kind) for kind, count in counts.items()) or "nothing"


def parts_of(geometry: Any, place: str, properties: Mapping[str, Any]) -> Iterator[Feature]:
    """A feature for each part of a shapely geometry. None gives one that is `EMPTY`."""
    if geometry is None or geometry.is_empty:
        yield Feature(place, EMPTY, None, properties)
    elif hasattr(geometry, "geoms"):
        if geometry.geom_type == "MultiPoint":  # its points must share one set of properties
            properties = _with_m(geometry.geoms[0], properties)
        for part in geometry.geoms:
            yield from parts_of(part, place, properties)
    else:
        shapely = _gis.require("shapely", place)
        coordinates = functools.partial(shapely.get_coordinates, include_z=geometry.has_z)
        kind = geometry.geom_type.lower().replace("linearring", "linestring")
        if kind == "polygon":
            found = [coordinates(r).tolist() for r in (geometry.exterior, *geometry.interiors)]
        else:
            found = coordinates(geometry).tolist()
        if kind == "point":
            properties = _with_m(geometry, properties)
        yield Feature(place, kind, found[0] if kind == "point" else found, properties)


def _with_m(point: Any, properties: Mapping[str, Any]) -> Mapping[str, Any]:
    """The properties with a shapely point's M coordinate, if it has one and they lack it."""
    if "M" in properties or not getattr(point, "has_m", False):
        return properties
    return {"M": point.m, **properties}


def of_kind(features: Features, *kinds: str) -> list[Feature]:
    """The features of these kinds of geometry. A warning counts the others, and names the first."""
    wanted, kind = [f for f in features.items if f.kind in kinds], " or ".join(kinds)
    if others := [feature for feature in features.items if feature.kind not in kinds]:
        rest = replace(features, items=others).contents
        if not wanted:
            raise InputError(f"{features.path} holds no {'s or '.join(kinds)}s, only: {rest}.")
        log.warning("%s is not a %s, and was skipped (in all: %s).", others[0].place, kind, rest)
    return wanted


def items_of(value: Any, place: str) -> list[Any]:
    """Return a value that must be a list, or refuse it with an error that names the `place`."""
    if not isinstance(value, list):
        raise InputError(f"{place}: expected a list, not {shown(value)}.")
    return value


def position_of(value: Any, place: str) -> tuple[float, float]:
    """The x and y of a list of coordinates."""
    if isinstance(value, list) and 2 <= len(value) <= 4:
        x, y = number_of(value[0]), number_of(value[1])
        if x is not None and y is not None:
            return x, y
    raise InputError(f"{place}: {shown(value)} is not a pair of coordinates.")


def number_of(value: Any) -> float | None:
    """A coordinate as a number, if it is one."""
    if isinstance(value, str):
        value = None if "," in value else parse_number(value, ".")
    return float(value) if type(value) in (int, float) and abs(value) < FARTHEST else None


def shown(value: Any) -> str:
    """The start of a value, for a message."""
    return json.dumps(value)[:60]
