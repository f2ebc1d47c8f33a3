"""Settling the coordinate system of each file that does not state one.

The order is that of "Coordinates" in docs/reference/site-files.md: the file's own `crs` setting,
what the file states, degrees where its header or its format says so, the study's `crs`, the system
of another of the site's files, and last plain metres.
"""

import logging
from dataclasses import replace
from typing import TypeVar

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites import _gis
from wsnlab.sites._coordinates.plan_units import on_one_plan
from wsnlab.sites._layers import FileLayer, Positions, Raster
from wsnlab.sites._numbers import unit_name
from wsnlab.sites._site import SiteRequest

log = logging.getLogger("wsnlab")

AnyLayer = TypeVar("AnyLayer", bound=FileLayer)

_SET_CRS = 'Set crs = "EPSG:4326" if they are degrees, or crs = "local" if they are metres.'


def settle_all(layers: dict[str, FileLayer], request: SiteRequest) -> dict[str, FileLayer]:
    """Fill in the coordinate system of each of a site's layers, which are given by their keys."""
    own = {key: crs for key in layers if (crs := request.of(key).alone.crs)}
    layers = {k: _with_own_system(x, own[k]) if k in own else x for k, x in layers.items()}
    # A file that states no system may borrow that of one of these.
    lenders = [layer for key, layer in layers.items() if own.get(key) != "local"]
    settled = {}
    for key, layer in layers.items():
        settled[key] = _settle(
            layer, lenders, replace(request, crs=own[key]) if key in own else request
        )
    plain = [layer for layer in settled.values() if layer.crs is None]
    if plain and (mapped := [layer for layer in settled.values() if layer.crs]):
        raise InputError(
            f"{plain[0].path} is in plain metres, and nothing says where they lie among the "
            f"coordinates of {mapped[0].path}. Give both a `crs`, or neither."
        )
    return on_one_plan(settled, request) if plain else settled


def _settle(layer: AnyLayer, layers: list[FileLayer], request: SiteRequest) -> AnyLayer:
    """Fill in the system of one of a site's `layers`. After this, None means plain metres."""
    if request.crs == "local":
        if layer.degrees or layer.crs:
            cause = "%s names other coordinates, but was read in plain metres, since %s."
            log.warning(cause, layer.path, request.why_local)
        return replace(layer, crs=None)
    stated = [(other, crs) for other in layers if (crs := _evident(other, layers, request))]
    crs = _evident(layer, layers, request)
    if isinstance(layer, Raster) and not layer.placed and (crs or stated):
        raise InputError(
            f"{layer.path} does not say where it lies, so it goes only with plain metres. "
            "Use an ESRI ASCII grid, XYZ, or a GeoTIFF that is georeferenced or has a world file."
        )
    if crs is None and stated:
        crs = _borrowed(layer, *stated[0])
        layer = replace(layer, basis=f"as in {stated[0][0].path.name}")
    elif layer.crs is None:
        basis = "by the header" if layer.degrees else "by its format and its numbers"
        layer = replace(layer, basis="by `crs`" if crs == request.crs else basis)
    if crs is None:
        if not any(other.local_system for other in layers):
            _check_metres(layer, request)
        return layer
    layer = replace(layer, crs=crs)
    check_unit(layer, crs)
    if not _gis.in_degrees(crs):
        return layer
    anchors = [_gis.transform(o.xy[:1], c, crs)[0] for o, c in stated if o.ordered]
    if not layer.ordered:
        layer = _longitude_first(layer, anchors)
    check_degrees(layer)
    return layer


def _with_own_system(layer: AnyLayer, crs: str) -> AnyLayer:
    """A layer in the system that was given for its file alone, whatever the file states."""
    if layer.degrees and crs != "local" and not _gis.in_degrees(crs) and looks_like_degrees(layer):
        raise InputError(f"{layer.path} holds degrees, but its `crs` is {crs[:40]}, a map grid.")
    if layer.crs not in (None, crs):
        log.warning("%s states %s, but its `crs` overrides that.", layer.path, layer.crs[:40])
    layer = replace(layer, degrees=False, usually_degrees=False, basis="by its `crs`")
    return replace(layer, crs=None if crs == "local" else crs)


def check_unit(layer: FileLayer, crs: str) -> None:
    """Refuse a file whose unit is not that of the system."""
    if (unit := layer.unit) and (
        _gis.in_degrees(crs) or not np.isclose(unit, _gis.metres_per_unit(crs), rtol=1e-4)
    ):
        raise InputError(
            f"{layer.path} is in {unit_name(unit)} {layer.unit_basis}, a unit other than that of "
            f"{crs[:40]}."
        )


def fits_degrees(xy: np.ndarray) -> np.ndarray:
    """For each point, whether it could be a longitude and a latitude."""
    return (np.abs(xy[:, 0]) <= 360) & (np.abs(xy[:, 1]) <= 90)


def check_degrees(layer: FileLayer) -> None:
    """Refuse a layer that is meant to be in degrees and cannot be."""
    if (fits := fits_degrees(layer.xy)).all():
        return
    index = int(np.argmin(fits))
    place = layer.places[index] if isinstance(layer, Positions) else layer.path
    x, y = layer.xy[index]
    turned = fits_degrees(layer.xy[:, ::-1]).all()
    hint = "Are they swapped?" if turned else "Check the values and `crs`."
    raise InputError(f"{place}: longitude {x:.10g}, latitude {y:.10g} is not on Earth. {hint}")


def _evident(layer: FileLayer, layers: list[FileLayer], request: SiteRequest) -> str | None:
    """The system that the file, its format or the `crs` setting gives."""
    if layer.crs:
        return layer.crs
    if layer.degrees or (layer.usually_degrees and _geojson_in_degrees(layer, layers, request)):
        return datum_of(layer, request)
    return request.crs


def datum_of(layer: FileLayer, request: SiteRequest) -> str:
    """The system of a file in degrees that states none. wsnlab itself writes WGS 84."""
    ours = (
        isinstance(layer, Positions)
        and layer.ours
        and "lon" in (*layer.numbers, layer.sources.get("x"))
    )
    if request.crs not in (None, "local") and _gis.in_degrees(request.crs or "") and not ours:
        return request.crs or _gis.WGS84
    return _gis.WGS84


def _geojson_in_degrees(layer: FileLayer, layers: list[FileLayer], request: SiteRequest) -> bool:
    """Whether a file whose format is usually in degrees, as GeoJSON is, is in degrees here.

    People also draw plans in metres with such formats.
    """
    if looks_like_degrees(layer):
        return True
    if not fits_degrees(layer.xy).all():
        return False
    if request.crs:
        return True
    in_metres = (
        not (other.crs or other.degrees or (_could_be_degrees(other) and other.usually_degrees))
        and not looks_like_degrees(other)
        for other in layers
    )
    return request.width is None and not any(in_metres)


def _could_be_degrees(layer: FileLayer) -> bool:
    """Whether a layer gives no unit of length, and its numbers are in the range of degrees."""
    if layer.unit or layer.plain:
        return False
    either_way = not isinstance(layer, Raster) and fits_degrees(layer.xy[:, ::-1]).all()
    return bool(fits_degrees(layer.xy).all() or either_way)


def looks_like_degrees(layer: FileLayer) -> bool:
    """Whether a layer's numbers could be degrees, and are too close or too fine for metres."""
    if not _could_be_degrees(layer):
        return False
    if isinstance(layer, Raster):
        return bool(np.abs(layer.steps).max() < 0.05 and layer.xy.min(axis=0).round(9).any())
    span = np.ptp(_gis.unwrap(layer.xy, layer.xy[0, 0]), axis=0).max()
    return bool(0 < span < 0.5 or (span < 3 and _finer_than_centimetres(layer)))


def _finer_than_centimetres(layer: FileLayer) -> bool:
    return bool(np.abs(layer.xy - layer.xy.round(2)).max() > 1e-9)


def _borrowed(layer: FileLayer, other: FileLayer, crs: str) -> str:
    """The system of the `other` layer, with a warning, if the numbers of this one suit it."""
    if _gis.in_degrees(crs):
        small = _could_be_degrees(layer) and np.ptp(layer.xy, axis=0).max() < 3
        suits = small or looks_like_degrees(layer)
    else:
        suits = not looks_like_degrees(layer)
    if not suits:
        raise InputError(
            f"{layer.path} states no coordinate system, and its numbers are unlike those of "
            f'{other.path} ({crs[:40]}). Set `crs` to its system, or to "local" if every file is '
            "in plain metres."
        )
    log.warning("%s states no coordinate system, so that of %s was used.", layer.path, other.path)
    return crs


def _check_metres(layer: FileLayer, request: SiteRequest) -> None:
    """Stop, or at least warn, before degrees are taken for metres."""
    size = (request.width, request.height) if request.width and request.height else None
    in_field = size is not None and bool(((layer.xy >= 0) & (layer.xy <= size)).all())
    if looks_like_degrees(layer):
        if size and in_field and max(size) <= 10:
            return  # on so small a field, metres are as close together as degrees
        if not in_field or (len(layer.xy) > 2 and _finer_than_centimetres(layer)):
            x, y = layer.xy[0]
            raise InputError(
                f"{layer.path}: its coordinates, such as ({x:.8g}, {y:.8g}), look like degrees, "
                f"but the file does not say so. {_SET_CRS}"
            )
    elif not layer.usually_degrees:
        at_origin = isinstance(layer, Raster) and not layer.xy.min(axis=0).round(9).any()
        if in_field or at_origin or not _could_be_degrees(layer):
            return
    log.warning("%s: its coordinates were taken for metres. %s", layer.path, _SET_CRS)


def _longitude_first(layer: AnyLayer, anchors: list[np.ndarray]) -> AnyLayer:
    """Order two unnamed columns of degrees by their range, or by where the other files lie.

    `anchors` has a point, as longitude and latitude, of each file whose order is known.
    """
    orders = [layer.xy, layer.xy[:, ::-1]]
    possible = [xy for xy in orders if fits_degrees(xy).all()]
    if len(possible) == 2 and anchors:
        anchor = anchors[0]
        possible = [xy for xy in orders if np.abs(_gis.unwrap(xy, anchor[0]) - anchor).max() < 1]
    elif not possible:
        return layer
    if len(possible) != 1 and layer.usually_latitude_first:
        log.warning(
            "%s: its pairs were read as latitude, longitude, as is usual. If longitude comes "
            'first, name the column "lon lat".',
            layer.path,
        )
        return swapped(layer)
    if len(possible) != 1 and layer.form.startswith("pairs"):
        raise InputError(
            f"{layer.path}: nothing says which of each pair is longitude. Name the column "
            '"lon lat" or "lat lon".'
        )
    if len(possible) != 1:
        raise InputError(
            f"{layer.path}: nothing says which column is longitude: {layer.uses['x']} or "
            f"{layer.uses['y']}. Add a header, or set `columns` to the longitude and latitude "
            "columns, as in columns = [2, 1]."
        )
    order = "longitude, latitude" if possible[0] is layer.xy else "latitude, longitude"
    log.warning("%s: its unnamed coordinates were read as %s.", layer.path, order)
    return layer if possible[0] is layer.xy else swapped(layer)


def swapped(layer: AnyLayer) -> AnyLayer:
    """The layer with its two coordinates exchanged."""
    uses = {{"x": "y", "y": "x"}.get(use, use): label for use, label in layer.uses.items()}
    return replace(layer, xy=layer.xy[:, ::-1], uses=uses)
