"""The features of a GeoJSON text.

GDAL is not used for this: points in plain metres need no extra, files written by hand are let off
small faults, and an error can name its line or feature.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wsnlab._errors import InputError
from wsnlab.sites import _gis
from wsnlab.sites._files.own_files import NO_CRS_MARK
from wsnlab.sites._vectors.features import EMPTY, Feature, Features, items_of, shown

_KINDS = ("point", "linestring", "polygon")


def read_geojson(text: str, path: Path) -> Features:
    """Parse a GeoJSON text. Text that is not GeoJSON raises `InputError`."""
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
    note = document.get("note") if isinstance(document, dict) else None
    stated = {"crs": _stated_crs(document, path), "usually_degrees": True}
    if isinstance(note, str) and NO_CRS_MARK in note:
        stated = {"plain": True}
    return Features(path, "GeoJSON", found, stated)


def _walk(node: Any, place: str, properties: dict[str, Any]) -> Iterator[Feature]:
    """The features in any GeoJSON object. The parts of one geometry share its `properties`."""
    if isinstance(node, list):
        for number, item in enumerate(node, 1):
            yield from _walk(item, f"{place}, feature {number}", dict(properties))
        return
    if not isinstance(node, dict):
        raise InputError(f"{place}: expected a GeoJSON object, not {shown(node)}.")
    kind = str(node.get("type") or _implied_type(node)).strip().lower()
    if kind == "featurecollection":
        yield from _walk(items_of(node.get("features"), place), place, properties)
    elif kind == "feature":
        own = node.get("properties")
        properties = dict(own) if isinstance(own, dict) else {}
        if "id" in node:
            properties.setdefault("id", node["id"])
        properties = dict(sorted(properties.items()))
        if node.get("geometry") is None:
            yield Feature(place, EMPTY, None, properties)
        else:
            yield from _walk(node["geometry"], place, properties)
    elif kind == "geometrycollection":
        for part in items_of(node.get("geometries"), place):
            yield from _walk(part, place, properties)
    elif kind.removeprefix("multi") in _KINDS and _is_empty(node):
        yield Feature(place, EMPTY, None, properties)
    elif kind in _KINDS:
        yield Feature(place, kind, node.get("coordinates"), properties)
    elif kind.removeprefix("multi") in _KINDS:
        for part in items_of(node.get("coordinates"), place):
            yield Feature(place, kind.removeprefix("multi"), part, properties)
    else:
        raise InputError(f"{place}: {shown(node.get('type'))} is not a GeoJSON `type`.")


def _is_empty(geometry: dict[str, Any]) -> bool:
    """Whether a geometry has no coordinates or blank ones, as for a place that is not known."""
    coordinates = geometry.get("coordinates", "missing")
    return coordinates is None or (
        isinstance(coordinates, list) and all(c in (None, "") or c != c for c in coordinates)
    )


def _implied_type(node: dict[str, Any]) -> str:
    """The type of an object that lacks the member `type`, by its other members."""
    if "features" in node:
        return "FeatureCollection"
    return "Feature" if "geometry" in node else ""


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
