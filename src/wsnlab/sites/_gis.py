"""Coordinate systems and their conversions, and importing the libraries of the `gis` extra.

A coordinate system is passed around as the text that `crs_name` gives, such as "EPSG:32632".
"""

import functools
import importlib
import re
from typing import Any

import numpy as np

from wsnlab._errors import InputError

WGS84 = "EPSG:4326"
_LOCAL = re.compile(r"\s*((COMPD_CS|COMPOUNDCRS)\[[^,]*,\s*)?(LOCAL_CS|ENG(INEERING)?CRS)\[", re.I)
_UNIT = re.compile(r'UNIT\["[^"]*",\s*(\d*\.?\d+(?:e[+-]?\d+)?)', re.IGNORECASE)


def require(library: str, purpose: object) -> Any:
    """Import a GIS library, or say how to install it. `purpose` is what needs it."""
    try:
        return importlib.import_module(library)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {library}, which is in the extra wsnlab[gis]. "
            "In a checkout: pip install '.[gis]'"
        ) from error


def pyproj() -> Any:
    """Import pyproj, and tell it never to download a datum grid."""
    library = require("pyproj", "Working in degrees or with a `crs`")
    library.network.set_network_enabled(False)
    return library


def is_local(wkt: str) -> bool:
    """Whether WKT describes a local (engineering) system, which has no place on Earth."""
    return bool(_LOCAL.match(wkt))


def stated_system(text: str, source: object) -> dict[str, Any]:
    """The fields of `FileLayer` that a file's own coordinate system gives, from its WKT or code.

    A local (engineering) system has no place on Earth, so it gives only a unit of length. `source`
    names the file in errors.
    """
    if not is_local(text):
        return {"crs": crs_name(text, source)}
    unit = _UNIT.search(text)
    if unit is None or float(unit[1]) in (0, 1):
        return {}
    return {"unit": float(unit[1]), "unit_basis": "by its local system", "local_system": True}


def crs_name(text: str, source: object) -> str:
    """The short, standard name of a coordinate system's horizontal part, or else its WKT."""
    library = pyproj()
    try:
        crs = library.CRS.from_user_input(text.strip()).to_2d()
    except (library.exceptions.CRSError, ValueError) as error:
        raise InputError(
            f"{source}: {text[:60]!r} is not a known coordinate system. "
            'Give one such as "EPSG:4326", or set crs = "local" for plain metres.'
        ) from error
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{source}: {crs.name} gives neither degrees nor map coordinates.")
    if crs.equals(WGS84, ignore_axis_order=True):
        return WGS84
    authority = crs.to_authority(min_confidence=90)
    if authority:
        return ":".join(authority)
    try:
        _transformer(wkt := str(crs.to_wkt()), WGS84)
    except InputError as error:
        raise InputError(f"{source}: its system cannot be placed on Earth. Set `crs`.") from error
    return wkt


@functools.lru_cache(maxsize=32)
def in_degrees(crs: str) -> bool:
    """Whether a coordinate system gives longitude and latitude."""
    return crs == WGS84 or bool(pyproj().CRS(crs).is_geographic)


def title(crs: str) -> str:
    """A coordinate system's name, with its code if it has one."""
    name = "WGS 84" if crs == WGS84 else str(pyproj().CRS(crs).name)
    return name if "[" in crs else f"{name} ({crs})"


def metres_per_unit(crs: str) -> float:
    """The length in metres of the unit of a projected system's axes."""
    return float(pyproj().CRS(crs).axis_info[0].unit_conversion_factor)


def transform(xy: np.ndarray, source: str, target: str) -> np.ndarray:
    """Convert points between systems, east or longitude first. A point that fails is infinite."""
    if source == target or len(xy) == 0:
        return xy.copy()
    if len(xy) == 1:  # pyproj takes an array of one for a scalar
        return np.array([_transformer(source, target).transform(*xy[0])])
    return np.column_stack(_transformer(source, target).transform(xy[:, 0], xy[:, 1]))


@functools.lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    library = pyproj()
    try:
        return library.Transformer.from_crs(source, target, always_xy=True)
    except library.exceptions.ProjError as error:
        raise InputError(f"Cannot convert from {source[:60]} to {target[:60]}: {error}") from error


def geodesics() -> Any:
    """pyproj's solver of distances and azimuths on WGS 84."""
    return pyproj().Geod(ellps="WGS84")


def unwrap(lonlat: np.ndarray, longitude: float) -> np.ndarray:
    """Shift longitudes by whole turns, until each is within 180 degrees of `longitude`.

    Points on both sides of the antimeridian then lie next to each other.
    """
    result = lonlat.copy()
    result[:, 0] += 360 * np.round((longitude - result[:, 0]) / 360)
    return result
