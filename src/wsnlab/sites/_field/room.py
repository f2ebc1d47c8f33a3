"""The room of a site, which is the ground on which mobile sensors may stand.

`allowed` polygons or lines, a setback from the obstacles, or candidate sites make the room differ
from the ground that is to be covered.
"""

import logging
import math
from dataclasses import replace
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab._wording import counted
from wsnlab.sites import _gis
from wsnlab.sites._coordinates.second_pair import warn_of_disagreement
from wsnlab.sites._field.grid import Field
from wsnlab.sites._field.ground import Rings, SitePolygons, geometry_of, outline_on, rings_of
from wsnlab.sites._layers import Polygons, Positions
from wsnlab.sites._site import Site, SiteRequest

log = logging.getLogger("wsnlab")

# An allowed polygon with this share of its area on obstacles is meant to be on them.
_ROOF = 0.75
# In metres: a point this near to a polygon's edge, or to an allowed line, is on it.
_ON_EDGE, _ON_LINE = 0.01, 0.05
# A setback's arcs are drawn with so many chords to a quarter circle. The setback is multiplied by
# `WIDENING`, so that no chord cuts inside the true arc.
_CHORDS = 32
WIDENING = 1 / math.cos(math.pi / 2 / _CHORDS)


def with_room(site: Site, allowed: Polygons | None, setback: float) -> Site:
    """Add the polygons and the lines on which sensors may stand."""
    if not (allowed and allowed.lines):
        return replace(site, room_rings=_room_rings(site, allowed, setback))
    shapely = _gis.require("shapely", allowed.path)
    lines = _lines_on(allowed, site) & shapely.box(0, 0, site.width, site.height).buffer(1e-6)
    if obstacles := geometry_of(site.obstacle_rings):
        # A line along an obstacle's edge, such as the wall of a building, is not in it.
        lines -= obstacles.buffer(setback * WIDENING or -_ON_EDGE, quad_segs=_CHORDS)
    xy, line = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    xy = xy.clip(0, (site.width, site.height))
    segments = np.hstack([xy[:-1], xy[1:]])[line[1:] == line[:-1]]
    if not len(segments):
        raise _nowhere_error(allowed)
    rings = _room_rings(site, allowed, setback) if allowed.shapes else ()
    return replace(site, room_rings=rings, allowed_lines=segments)


def _lines_on(allowed: Polygons, site: Site) -> Any:
    """A file's lines in the field's metres, as one shapely geometry."""
    lines = [site.frame.from_crs(line, allowed.crs) for line in allowed.lines]
    return _gis.require("shapely", allowed.path).MultiLineString(
        [line for line in lines if np.isfinite(line).all()]
    )


def _nowhere_error(allowed: Polygons) -> InputError:
    return InputError(
        f"{allowed.path} leaves a sensor nowhere to stand: none of it is on the field, clear "
        "of the obstacles and their `setback`. Check `crs` too."
    )


def on_lines(segments: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """For each point, whether it is on one of the segments, but for a file's rounding."""
    shapely = _gis.require("shapely", "`allowed`")
    lines = shapely.multilinestrings(segments.reshape(-1, 2, 2))
    return np.asarray(shapely.dwithin(lines, shapely.points(xy), _ON_LINE))


def _room_rings(site: Site, allowed: Polygons | None, setback: float) -> Rings:
    """The rings of the allowed ground, or else of the boundary, less obstacles and setback.

    There are none if sensors may stand on just the ground that is to be covered.
    """
    if allowed is None and not (setback and site.obstacle_rings):
        return ()
    shapely, obstacles = _gis.require("shapely", "`allowed`"), geometry_of(site.obstacle_rings)
    field = shapely.box(0, 0, site.width, site.height)
    parts = np.array([geometry_of(site.boundary_rings) or field])
    if allowed:
        parts = shapely.get_parts(shapely.get_parts(outline_on(allowed, site.frame)))
        parts = shapely.make_valid(parts, method="structure", keep_collapsed=False)
    roofs = np.zeros(len(parts), bool)
    if allowed and obstacles:
        roofs = shapely.area(shapely.intersection(parts, obstacles)) > _ROOF * shapely.area(parts)
    if allowed and roofs.any():
        log.warning(
            "%s: %s on obstacles, and so taken as roofs, where sensors may stand.",
            *(allowed.path, f"{counted(int(roofs.sum()), 'polygon')} mostly"),
        )
    room = shapely.union_all(parts[~roofs])
    if obstacles:
        room -= obstacles.buffer(setback * WIDENING, quad_segs=_CHORDS) if setback else obstacles
    if rings := rings_of(shapely.union_all([room, *parts[roofs]]) & field):
        return rings
    if allowed:
        raise _nowhere_error(allowed)
    raise InputError(f"A `setback` of {setback:g} m leaves a sensor nowhere to stand.")


def room_of(site: Site) -> Site:
    """A copy of the site whose boundary is the ground on which mobile sensors may stand."""
    if not site.room_rings:
        return site
    field = Field(site.width, site.height, site.cell, site.frame)
    inside, clear = SitePolygons.from_rings(site.room_rings, ()).masks(field)
    bare = replace(site, boundary_rings=site.room_rings, obstacle_rings=(), room_rings=())
    return replace(bare, inside=inside, clear=clear)


def near_to(rings: Rings, xy: np.ndarray, metres: float) -> np.ndarray:
    """For each point, whether it is in the polygons of these rings or within `metres` of them."""
    shapely = _gis.require("shapely", "A file of polygons")
    return np.asarray(shapely.dwithin(geometry_of(rings), shapely.points(xy), metres))


def with_candidates(
    site: Site, layer: Positions, allowed: Polygons | None, request: SiteRequest
) -> Site:
    """Add the candidate sites on which a sensor can stand. A warning counts the others."""
    field = Field(site.width, site.height, site.cell, site.frame)
    with np.errstate(invalid="ignore"):
        xy = np.nan_to_num(site.frame.from_crs(layer.xy, layer.crs), nan=-1e15)
    faults = {"outside the field": ~field.holds(xy)}
    xy = xy.clip(0, (site.width, site.height))
    if site.elevation is not None:
        faults["on ground with no height"] = np.isnan(site.elevation[field.cells_of(xy)])
    if allowed:
        shapely, within = _gis.require("shapely", allowed.path), np.zeros(len(xy), bool)
        if allowed.shapes:
            within |= shapely.dwithin(outline_on(allowed, site.frame), shapely.points(xy), _ON_EDGE)
        if allowed.lines:
            within |= shapely.dwithin(_lines_on(allowed, site), shapely.points(xy), _ON_LINE)
        faults[f"outside {allowed.path.name}"] = ~within
    if request.setback and site.obstacle_rings:
        near = near_to(site.obstacle_rings, xy, request.setback * (1 - 1e-9))
        faults["within the `setback` of an obstacle"] = near
    kept = np.ones(len(xy), bool)
    for fault, at in faults.items():
        if not (kept & ~at).any():
            raise InputError(
                f"{layer.path}: no candidate is on the site: every one "
                f"{'is' if kept.all() else 'left is'} {fault}."
            )
        at = at & kept
        if at.any():
            place, count = layer.places[int(at.argmax())], counted(int(at.sum()), "candidate")
            log.warning("%s: skipped, since it is %s (%s in all).", place, fault, count)
        kept &= ~at
    layer = layer.only(np.flatnonzero(kept))
    warn_of_disagreement(layer, xy[kept], site.frame)
    traits = np.column_stack([layer.column("radius"), layer.column("mast")])
    capacities = np.nan_to_num(layer.column("capacity"), nan=np.inf)
    return replace(
        site,
        candidate_costs=layer.numbers.get("cost"),
        candidate_capacities=capacities if np.isfinite(capacities).any() else None,
        candidates=np.ascontiguousarray(xy[kept]),
        candidate_ids=layer.ids,
        skipped_candidates=int((~kept).sum()),
        candidate_traits=traits if np.isfinite(traits).any() else None,
    )
