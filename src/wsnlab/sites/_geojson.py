"""Points and polygons from GeoJSON."""

import json
import logging
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_TEXT_BYTES
from wsnlab.sites import _gis, _names
from wsnlab.sites._layers import Polygons, Positions
from wsnlab.sites._numbers import parse_number
from wsnlab.sites._text import read_bytes, read_text

log = logging.getLogger("wsnlab")

_KINDS = ("point", "linestring", "polygon")
_FARTHEST = 1e12


@dataclass(frozen=True)
class _Geometry:
    """One point, line or polygon. A multi-part geometry gives one for each part."""

    place: str
    kind: str
    coordinates: Any
    properties: dict[str, Any]


def read_points(text: str, path: Path) -> Positions:
    """The points of a GeoJSON text, with the properties that a table would have as columns."""
    points, crs = _geometries(text, path, "point")
    found = [_known_properties(point) for point in points]
    radius = np.array([_radius(point) for point in points])

    def column(meaning: str) -> tuple[str, ...] | None:
        values = tuple("/".join(known.get(meaning, [])[:1]) for known in found)
        return values if any(values) else None

    return Positions(
        path=path,
        xy=np.array([_position(p.coordinates, p.place) for p in points]).reshape(-1, 2),
        crs=crs,
        geojson=True,
        places=tuple(point.place for point in points),
        radius=None if np.isnan(radius).all() else radius,
        ids=column("id"),
        roles=column("role"),
        trials=tuple(tuple(known.get("trial", ())) for known in found),
    )


def read_polygons(path: Path, encoding: str | None) -> Polygons:
    """The polygons of a GeoJSON file."""
    if read_bytes(path, MAX_TEXT_BYTES, 4) in (b"\0\0\x27\x0a", b"PK\3\4", b"SQLi"):
        raise InputError(f"{path} is not GeoJSON. Convert it, with QGIS or ogr2ogr for example.")
    polygons, crs = _geometries(read_text(path, encoding), path, "polygon")
    shapes = tuple(
        tuple(_ring(ring, polygon.place) for ring in _items(polygon.coordinates, polygon.place))
        for polygon in polygons
        if polygon.coordinates != []
    )
    xy = np.concatenate([np.empty((0, 2)), *(ring for shape in shapes for ring in shape)])
    return Polygons(path=path, xy=xy, crs=crs, geojson=True, shapes=shapes)


def _geometries(text: str, path: Path, kind: str) -> tuple[list[_Geometry], str | None]:
    try:
        document = json.loads(text)
        found = list(_walk(document, str(path), {}))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid GeoJSON: {error.msg}."
        ) from error
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path} is nested too deeply, or holds an endless number.") from error
    wanted = [geometry for geometry in found if geometry.kind == kind]
    if others := [geometry for geometry in found if geometry.kind != kind]:
        counts = ", ".join(f"{n} {name}" for name, n in Counter(g.kind for g in others).items())
        if not wanted:
            raise InputError(f"{path} holds no {kind}s, only: {counts}.")
        log.warning("%s is not a %s, and was skipped (in all: %s).", others[0].place, kind, counts)
    return wanted, _stated_crs(document, path)


def _walk(node: Any, place: str, properties: dict[str, Any]) -> Iterator[_Geometry]:
    if isinstance(node, list):
        for number, item in enumerate(node, 1):
            yield from _walk(item, f"{place}, feature {number}", properties)
        return
    if not isinstance(node, dict):
        raise InputError(f"{place}: expected a GeoJSON object, not {_shown(node)}.")
    kind = str(node.get("type") or _implied_type(node)).strip().lower()
    if kind == "featurecollection":
        yield from _walk(_items(node.get("features"), place), place, properties)
    elif kind == "feature":
        own = node.get("properties")
        properties = dict(own) if isinstance(own, dict) else {}
        if "id" in node:
            properties.setdefault("id", node["id"])
        if node.get("geometry") is None:
            yield _Geometry(place, "without geometry", None, properties)
        else:
            yield from _walk(node["geometry"], place, properties)
    elif kind == "geometrycollection":
        for part in _items(node.get("geometries"), place):
            yield from _walk(part, place, properties)
    elif kind in _KINDS:
        yield _Geometry(place, kind, node.get("coordinates"), properties)
    elif kind.removeprefix("multi") in _KINDS:
        for part in _items(node.get("coordinates"), place):
            yield _Geometry(place, kind.removeprefix("multi"), part, properties)
    else:
        raise InputError(f"{place}: {_shown(node.get('type'))} is not a GeoJSON `type`.")


def _implied_type(node: dict[str, Any]) -> str:
    return "FeatureCollection" if "features" in node else "Feature" if "geometry" in node else ""


def _stated_crs(document: Any, path: Path) -> str | None:
    """The system in the `crs` member, which GeoJSON had until 2016 and QGIS still writes."""
    match document:
        case {"crs": {"properties": {"name": str(name)}}} | {"crs": str(name)}:
            return _gis.crs_name(name, path)
        case {"crs": {"properties": {"code": int(code)}}}:
            return _gis.crs_name(f"EPSG:{code}", path)
        case {"crs": member} if member:
            raise InputError(f"{path}: its `crs` member names no system. Remove it and set `crs`.")
    return None


def _items(value: Any, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{place}: expected a list, not {_shown(value)}.")
    return value


def _ring(value: Any, place: str) -> np.ndarray:
    corners = [_position(corner, place) for corner in _items(value, place)]
    if len(set(corners)) < 3:
        raise InputError(f"{place}: a polygon's ring needs at least three different corners.")
    return np.array(corners if corners[0] == corners[-1] else [*corners, corners[0]])


def _position(value: Any, place: str) -> tuple[float, float]:
    if isinstance(value, list) and 2 <= len(value) <= 4:
        x, y = _number(value[0]), _number(value[1])
        if x is not None and y is not None:
            return x, y
    raise InputError(f"{place}: {_shown(value)} is not a pair of coordinates.")


def _number(value: Any) -> float | None:
    if isinstance(value, str):
        value = None if "," in value else parse_number(value, ".")
    return float(value) if type(value) in (int, float) and abs(value) < _FARTHEST else None


def _known_properties(point: _Geometry) -> dict[str, list[str]]:
    known: dict[str, list[str]] = {}
    for name, value in sorted(point.properties.items()):
        if value is not None and (meaning := _names.meaning(name)):
            known.setdefault(meaning, []).append(str(value).strip())
    return known


def _radius(point: _Geometry) -> float:
    for name, value in sorted(point.properties.items(), key=lambda item: "radius" not in item[0]):
        if _names.meaning(name) == "radius" and value not in (None, ""):
            radius = _number(value)
            if radius is None or radius <= 0:
                raise InputError(f"{point.place}: {name} is {_shown(value)}, not a length over 0.")
            return radius * (_names.unit_of(name) or 1.0)
    return math.nan


def _shown(value: Any) -> str:
    return json.dumps(value)[:60]
