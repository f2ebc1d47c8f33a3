"""How much ground the field takes in: all that the files span, or only what the boundary needs.

A search draws its first solutions from the whole field, so the field's size is part of a study's
identity. It is therefore cut down only where that saves much. A cut keeps the cells where they
were, so that any placement scores the same with it and without it.

The field is cut only if it or the elevation file has over 1,000,000 cells, the cut at least halves
it, and the study's folder holds no trials on the whole of it.
"""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from wsnlab._errors import InputError
from wsnlab._wording import counted
from wsnlab.sites._coordinates.frame import Frame
from wsnlab.sites._coordinates.projection import check_flat, choose_plane
from wsnlab.sites._field.grid import Field, lay_out, raster_cell
from wsnlab.sites._field.ground import distances_to, outline_on
from wsnlab.sites._layers import FileLayer, Polygons, Positions, Raster
from wsnlab.sites._site import Site, SiteRequest

log = logging.getLogger("wsnlab")

AnyLayer = TypeVar("AnyLayer", bound=FileLayer)

_SMALL = 1_000_000  # cells, of the field or the elevation file, that are quick to take whole
_WORTH_CUTTING = 0.5  # of the field: a window larger than this saves too little
_TOO_FAR = 50_000  # metres: a file with no sensor nearer than this is of another place
_RIM = 2  # cells kept around a window, between which lines of sight are interpolated


@dataclass(frozen=True)
class ExtentLayers:
    """The files that decide where the field lies.

    Attributes:
        points: Files of positions, by their keys. The field must hold them all.
        others: Layers that the field takes in where it can, such as candidate sites.
    """

    raster: Raster | None
    boundary: Polygons | None
    points: dict[str, Positions]
    others: tuple[FileLayer, ...] = ()

    def all(self) -> list[FileLayer]:
        found = self.raster, self.boundary, *self.points.values(), *self.others
        return [layer for layer in found if layer and len(layer.xy)]


def choose_field(
    request: SiteRequest, layers: ExtentLayers, stored: Iterable[Site]
) -> tuple[Field, dict[str, Positions]]:
    """Choose the field, and return it with the positions that belong on it.

    A field that one of the `stored` sites has whole is not cut, since trials were run on it.
    """
    far = _out_of_reach(request, layers)
    near = _without(layers, far)
    field = _holding_all(request, layers) if far.any() else None
    if field is None:
        field, layers = _whole_or_around_boundary(request, near), near
    if request.gridded and not request.whole and (window := _window(field, near)):
        if any(Field(s.width, s.height, s.cell, s.frame) == field for s in stored):
            log.warning(
                "The field was not cut to the boundary, since the stored trials ran on all of it. "
                "Under another `name` the study would start afresh, and run faster."
            )
        else:
            field, layers = window, near
    return field, layers.points


def within_reach(request: SiteRequest, core: list[FileLayer], layer: AnyLayer) -> AnyLayer:
    """Cut a layer of candidate sites or allowed ground back to what can serve the site.

    Such a layer may span a city. `core` are the layers that are to be covered: the demand and the
    boundary. Candidate sites that are too far from those are dropped. Of polygons, only the `xy`
    that give their extent are cut back.
    """
    plane = choose_plane(core)
    around = np.vstack([_local(plane, part) for part in core])
    radius: float | np.ndarray = request.margin
    if isinstance(layer, Positions):
        radius = np.nan_to_num(layer.column("radius"), nan=request.margin)[:, None]
    reach = 1.01 * (radius * request.reach + request.fringe)
    with np.errstate(invalid="ignore"):
        xy = np.nan_to_num(_local(plane, layer), nan=1e15, posinf=1e15, neginf=1e15)
    low, high = around.min(axis=0) - reach, around.max(axis=0) + reach
    if not isinstance(layer, Positions):
        cut = xy.clip(low - request.relay, high + request.relay)
        return replace(layer, xy=plane.to_crs(cut, layer.crs))
    gaps = np.maximum(low - xy, xy - high).max(axis=1)
    if gaps.min() > 0:
        raise InputError(
            f"{layer.path}: no candidate is on the site, or within reach of {core[0].path}. "
            "Check `crs`, and look for swapped coordinates."
        )
    if (far := gaps > request.relay).any():
        place, count = layer.places[int(far.argmax())], counted(int(far.sum()), "candidate")
        log.warning("%s: skipped as out of reach of the site (%s in all).", place, count)
    return layer.only(np.flatnonzero(~far))


def stranded_sink(request: SiteRequest, field: Field, sinks: FileLayer | None) -> FileLayer | None:
    """The nearest sink as a layer, if the field must grow to hold it, and otherwise None.

    The field must grow if no sink is within one link of it, but relays could reach the nearest.
    One with no grid must hold a sink itself.
    """
    frame, given = field.frame, np.reshape(request.sinks, (-1, 2))
    if sinks:
        xy = _local(frame, sinks)
    elif frame.geographic:  # as longitude and latitude, in either order
        xy = frame.from_lonlat(np.vstack([given, given[:, ::-1]]))
    else:
        xy = frame.from_user(given)
    xy = np.nan_to_num(xy, nan=1e15, posinf=1e15, neginf=1e15)
    gaps = np.hypot(*np.maximum(np.maximum(-xy, xy - (field.width, field.height)), 0).T)
    near_enough = request.link + 1.5 * field.cell if request.gridded else 0.0
    if not (len(gaps) and near_enough < gaps.min() <= request.relay):
        return None
    nearest = frame.to_crs(xy[[gaps.argmin()]], frame.crs)
    return FileLayer(path=Path("sink"), form="", xy=nearest, crs=frame.crs, plan_unit=frame.unit)


def _holding_all(request: SiteRequest, layers: ExtentLayers) -> Field | None:
    """The field with even the static sensors that are out of reach, or None if they do not fit."""
    try:
        field = _whole(request, layers)
    except InputError:
        return None
    return field if field.holds(_local(field.frame, layers.points["static"])).all() else None


def _whole(request: SiteRequest, layers: ExtentLayers) -> Field:
    """The field that all the layers give, before any cut."""
    plane = choose_plane(layers.all())
    boundary = _box_around(layers.boundary, plane) if layers.boundary else None
    field = lay_out(
        request, plane, layers.raster, boundary, [*layers.points.values(), *layers.others]
    )
    corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * (field.width, field.height)
    check_flat(field.frame, corners, layers.all())
    return field


def _box_around(boundary: Polygons, plane: Frame) -> FileLayer:
    """A layer whose extent on the plane holds the whole boundary.

    An edge that is straight in its file may bulge past its corners on the plane.
    """
    if not plane.reprojects(boundary.crs):
        return boundary
    unscaled = replace(plane, unit=1.0)
    corners = np.reshape(outline_on(boundary, unscaled).bounds, (2, 2))
    if not np.isfinite(corners).all():
        return boundary
    return FileLayer(
        path=boundary.path, form="", xy=np.vstack([corners, _local(unscaled, boundary)])
    )


def _whole_or_around_boundary(request: SiteRequest, layers: ExtentLayers) -> Field:
    """The whole field or, if the elevation file is too large for one, the boundary's.

    An elevation file of a whole country is not flat, though the site on it is.
    """
    try:
        return _whole(request, layers)
    except InputError:
        if not (layers.raster and layers.boundary):
            raise
    rest = replace(layers, raster=None)
    plane = choose_plane(rest.all())
    cell = request.cell or raster_cell(layers.raster, plane, layers.boundary)
    return _whole(replace(request, cell=cell), rest)


def _local(frame: Frame, layer: FileLayer) -> np.ndarray:
    return frame.from_crs(layer.xy, layer.crs)


def _out_of_reach(request: SiteRequest, layers: ExtentLayers) -> np.ndarray:
    """Mark the static sensors that can detect nothing on the site, and warn of them.

    The array is empty where no sensor may be dropped.
    """
    static, site = layers.points.get("static"), layers.boundary or layers.raster
    # A size that the user gave is a claim that everything lies within it.
    if static is None or site is None or (request.width and not layers.raster):
        return np.zeros(0, dtype=bool)
    if request.relay or request.demand:
        return np.zeros(0, dtype=bool)
    plane = choose_plane([site])
    with np.errstate(invalid="ignore"):
        xy = np.nan_to_num(_local(plane, static), nan=1e15, posinf=1e15, neginf=1e15)
    if layers.boundary:
        gaps = distances_to(outline_on(layers.boundary, plane), xy)
    else:
        low, high = _local(plane, site).min(axis=0), _local(plane, site).max(axis=0)
        gaps = np.hypot(*np.maximum(np.maximum(low - xy, xy - high), 0).T)
    own = np.nan if static.radius is None else static.radius
    reach = np.where(np.isnan(own), request.margin, own) * request.reach + request.fringe
    # On terrain a sensor acts from the centre of its cell, and planes differ a little in scale.
    cell = request.cell or (raster_cell(layers.raster, plane, site) if layers.raster else 1.0)
    far = gaps > 1.01 * reach + (cell if layers.boundary else 0)
    if gaps.min() > max(_TOO_FAR, 2 * np.max(reach)):
        raise InputError(
            f"{static.path}: every sensor lies over {_TOO_FAR // 1000} km from {site.path}. Check "
            "`crs`, and look for swapped latitude and longitude."
        )
    if far.any():
        first = int(far.argmax())
        log.warning(
            "%s: skipped as out of reach of the site%s (%s of %d in all).",
            static.places[first],
            f", {gaps[first]:,.0f} m away" if gaps[first] < 1e6 else "",
            counted(int(far.sum()), "static sensor"),
            len(far),
        )
    return far


def _without(layers: ExtentLayers, far: np.ndarray) -> ExtentLayers:
    """The layers without the static sensors that `far` marks."""
    if not far.any():
        return layers
    static = layers.points["static"].only(np.flatnonzero(~far))
    return replace(layers, points=layers.points | {"static": static})


def _window(field: Field, layers: ExtentLayers) -> Field | None:
    """The part of a large field that holds the boundary and the positions, if that is far less.

    Every line of sight runs between two points of that box, so no ground outside it matters.
    """
    rows, columns = field.shape
    pixels = math.prod(layers.raster.shape) if layers.raster else 0
    if max(rows * columns, pixels) <= _SMALL or layers.boundary is None:
        return None
    corners = np.reshape(outline_on(layers.boundary, field.frame).bounds, (2, 2))
    inner = *layers.points.values(), *layers.others
    xy = np.vstack([corners, *(_local(field.frame, layer) for layer in inner)])
    if not np.isfinite(xy).all():
        return None
    low = np.floor(xy.min(axis=0) / field.cell - _RIM).clip(0, (columns, rows))
    high = np.ceil(xy.max(axis=0) / field.cell + _RIM).clip(0, (columns, rows))
    if not 0 < np.prod(high - low) <= _WORTH_CUTTING * rows * columns:
        return None
    west, south = (low * field.cell).tolist()
    east = field.width if high[0] == columns else float(high[0] * field.cell)
    north = field.height if high[1] == rows else float(high[1] * field.cell)
    return Field(east - west, north - south, field.cell, field.frame.moved(west, south))
