"""From a request to a site: read each file, settle its coordinates, and lay out the field.

A `SiteRequest` names the files and their settings. Each file becomes a *layer*, held under the
study's *key* for it, such as "boundary". The *field* is the rectangle, in metres, that is laid over
the layers, and the `Site` has all their contents in its coordinates. A sensor's *traits* are what
its row gives beside its position, such as its radius and its mast.
"""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_TARGETS
from wsnlab.sites import _gis
from wsnlab.sites._account import (
    Listener,
    describe,
    describe_field,
    describe_heights,
    warn_left_out,
)
from wsnlab.sites._along_lines import sites_along
from wsnlab.sites._columns.defaults import warn_of_defaults
from wsnlab.sites._coordinates.second_pair import warn_of_disagreement
from wsnlab.sites._coordinates.systems import settle_all
from wsnlab.sites._demand import DemandFile, joined_demand
from wsnlab.sites._field.extent import ExtentLayers, choose_field, stranded_sink, within_reach
from wsnlab.sites._field.fine_detail import split_cells
from wsnlab.sites._field.grid import Field, raster_cell
from wsnlab.sites._field.ground import SitePolygons, local_rings
from wsnlab.sites._field.room import with_candidates, with_room
from wsnlab.sites._files.formats import read_polygons
from wsnlab.sites._floor_plan import warn_of_size, with_default_cell, with_solid_walls
from wsnlab.sites._layers import FileLayer, Polygons, Positions, Raster
from wsnlab.sites._naming import names_of
from wsnlab.sites._positions import read_positions, wanted_of
from wsnlab.sites._rasters import read_elevation
from wsnlab.sites._rasters.resampling import resample
from wsnlab.sites._sensors import (
    check_aim,
    static_traits,
    with_grid_bearings,
    with_mast_in_metres,
    with_type_traits,
    z_of,
)
from wsnlab.sites._site import FileSettings, Site, SiteRequest, role_of
from wsnlab.sites._unlocated import without_zeros
from wsnlab.sites._walls import local_walls, read_walls

log = logging.getLogger("wsnlab")

_SHORTEST, _LONGEST = 1e-6, 1e9
# Cells up to this share of a cell too coarse count as no coarser than the elevation file's.
_SPLIT_TOLERANCE = 0.05

_Settings = TypeVar("_Settings", SiteRequest, FileSettings)


def load_site(
    request: SiteRequest, *, stored: Iterable[Site] = (), tell: Listener | None = None
) -> Site:
    """Read a site's files and bring them to one field in metres.

    Args:
        stored: Sites on which trials have been run. Their fields are kept as they are.
        tell: Is called with each file's key and a line on how it was read, and last with "field"
            and a line on the field.

    Raises:
        InputError: A file or a setting cannot be used, or its meaning is in doubt.
    """
    request = checked(request)
    layers = _completed(settle_all(_read(request), request), request)
    request = with_default_cell(request, layers.get("walls"))
    raster, boundary, obstacles = map(layers.get, ("elevation", "boundary", "obstacles"))
    field, points = _laid_out(request, layers, stored)
    advice = ""
    if raster and not request.width:
        advice = f" {raster.path} has no height there."
    local = {
        key: field.admit(field.frame.from_crs(layer.xy, layer.crs), layer, advice)
        for key, layer in points.items()
    }
    for key, layer in points.items():
        warn_of_disagreement(layer, local[key], field.frame)
    if request.gridded:
        field.check_grid()
    relief = resample(raster, field) if raster and request.gridded else None
    site = Site(
        width=field.width,
        height=field.height,
        cell=field.cell,
        frame=field.frame,
        static=local.get("static"),
        mobile=local.get("mobile"),
        targets=local.get("targets"),
        static_radius=points["static"].radius if "static" in points else None,
        mobile_ids=points["mobile"].ids if "mobile" in points else None,
        elevation=relief.heights if relief else None,
        boundary_rings=local_rings(boundary, field) if boundary else (),
        obstacle_rings=local_rings(obstacles, field) if obstacles else (),
    )
    if request.gridded and "walls" in layers:
        site = replace(site, **local_walls(layers["walls"], field, request.relay))
        site = with_solid_walls(site, layers["walls"], request)
    if request.gridded:
        site = _with_masks(site, field, request)
    site = _with_other_layers(site, layers | points, local, request)
    if request.gridded:
        warn_left_out(site, request, points.get("static"))
    if tell and layers:
        for key, layer in layers.items():
            text = describe(layer)
            if key == "elevation" and relief:
                text += f"; {describe_heights(layer, relief.lowest, relief.highest)}"
            tell(key, text)
        tell("field", describe_field(site, request.gridded))
    return site


def _completed(layers: dict[str, FileLayer], request: SiteRequest) -> dict[str, Any]:
    """Drop the layers' rows at (0, 0), and fill in the traits that the sensors' types give.

    Lines and polygons of candidates become sites. This is where a warning says that a default
    stands in for what a file may hold.
    """
    found = dict(layers)
    for key, layer in layers.items():
        if key in ("walls", "boundary") and (key == "walls" or "walls" not in layers):
            warn_of_size(key, layer, request)
        if isinstance(layer, Positions):
            if key == "candidates" and layer.paths is not None:
                layer = sites_along(layer, request.of(key).alone)
            if key == "candidates":
                layer = _with_distinct_ids(layer)
            if layer.paths is None:
                layer = without_zeros(layer, layers.values())
            if len(layer.xy) == 0:
                raise InputError(f"{layer.path} holds no positions but (0, 0).")
            if key == "static":
                check_aim(layer)
            found[key] = layer = with_type_traits(with_mast_in_metres(layer), request)
        layer = _without_columns_used_elsewhere(layer, layers.values())
        role = role_of(key)
        warn_of_defaults(role, layer, request.of(key), wanted_of(role, request))
    return found


def _without_columns_used_elsewhere(layer: FileLayer, layers: Iterable[FileLayer]) -> FileLayer:
    """The layer, with no doubt left about the columns that another key reads from its file.

    One file may serve two keys, such as `demand` and `candidates`.
    """
    used = {
        column
        for other in layers
        if other.path == layer.path
        for meaning, column in other.sources.items()
        if meaning != "id" or "id" in other.settled
    }
    layer = replace(layer, unused=tuple(c for c in layer.unused if c.name not in used))
    if isinstance(layer, Positions):
        labels = tuple(label for label in layer.doubtful_labels if label.name not in used)
        return replace(layer, doubtful_labels=labels)
    return layer


def _laid_out(
    request: SiteRequest, layers: dict[str, Any], stored: Iterable[Site]
) -> tuple[Field, dict[str, Positions]]:
    """Choose the field, and return it with the layers of points that must lie on it.

    Candidate sites that are out of reach of the site are dropped from `layers`, in place.
    """
    raster, boundary = layers.get("elevation"), layers.get("boundary")
    points = {key: layers[key] for key in _point_keys(request) if key in layers}
    others: dict[str, FileLayer] = {
        key: layers[key] for key in ("candidates", "allowed") if key in layers
    }
    if core := [layers[key] for key in (*request.demand_keys, "boundary") if key in layers]:
        others = {key: within_reach(request, core, layer) for key, layer in others.items()}
        layers |= {key: layer for key, layer in others.items() if key == "candidates"}
    if "walls" in layers and not (raster or core):  # a floor plan, with nothing around it
        others["walls"], request = layers["walls"], replace(request, margin=0.0)
    # On terrain a sink's links may need the heights on the way. Off a grid, relays may go up to it.
    if "sink" in layers and (raster or not request.gridded):
        others["sink"] = layers["sink"]
    # Obstacles may reach far beyond the site, so they have no say in where it lies.
    mapped = [layer for layer in layers.values() if layer.crs]
    if mapped and not (raster or boundary or points or others):
        raise InputError(
            f"{mapped[0].path} is in map coordinates, and nothing says where the field lies among "
            'them. Add a `boundary`, or set crs = "local" if these are plain metres.'
        )
    given = ExtentLayers(raster, boundary, points, tuple(others.values()))
    field, points = choose_field(request, given, stored)
    is_fixed = raster or boundary or request.width or others
    if is_fixed or not request.link:
        return field, points
    # A field that positions alone give grows, if need be, to hold the relays to a sink.
    if sink := stranded_sink(request, field, layers.get("sink")):
        return choose_field(request, replace(given, others=(sink,)), stored)
    return field, points


def _with_other_layers(
    site: Site, layers: dict[str, Any], local: dict[str, np.ndarray], request: SiteRequest
) -> Site:
    """Add the sensors' traits, the names, the demand, the sinks and where sensors may stand.

    `local` has the points of the static and mobile sensors and the demand, in the field's metres.
    """
    found: dict[str, Any] = {"names": names_of(layers)}
    for key in {"static", "mobile"} & layers.keys():
        sensors = with_grid_bearings(layers[key], local[key], site.frame)
        if key == "static":
            traits = static_traits(sensors)
            has_traits = np.isfinite(traits[:, 1:]).any()  # a radius alone is in `static_radius`
        else:
            traits = sensors.traits
            has_traits = np.isfinite(traits).any()
        if has_traits:
            found[f"{key}_traits"] = traits
    if keys := request.demand_keys:
        files = [DemandFile(layers[key], local[key], request.of(key).alone.scale) for key in keys]
        members, names = joined_demand(files, site, request.depth)
        found |= members | {"names": replace(found["names"], demand=names)}
    if sink := layers.get("sink"):
        xy = np.nan_to_num(site.frame.from_crs(sink.xy, sink.crs), nan=1e15, posinf=1e15)
        third = z_of(sink, request.depth) if request.depth else sink.column("mast")
        found["sinks"] = np.column_stack([xy, third])
    for key in local.keys() & {"static", "mobile"}:
        if request.depth:
            found[f"{key}_z"] = z_of(layers[key], request.depth)
    if not request.gridded:
        return replace(site, **found)
    site, allowed = replace(site, **found), layers.get("allowed")
    if "candidates" in layers:
        return with_candidates(site, layers["candidates"], allowed, request)
    return with_room(site, allowed, request.setback)


def finer_site(request: SiteRequest, site: Site, most: int) -> tuple[Site | None, float]:
    """Cut a loaded site's cells up to `most` ways, until they are as fine as its elevation file.

    Ground that has no height on the site's own grid gets none on the finer one.

    Returns:
        The finer site, or None if there is none, and the size of the file's own cells in metres.
    """
    if site.elevation is None or not request.cell:
        return None, site.cell
    raster = _elevation_of(checked(request), site)
    boundary = None
    if site.boundary_rings:  # a file in degrees has cells of another size at each latitude
        corners = site.frame.to_crs(np.vstack(site.boundary_rings), site.frame.crs)
        boundary = FileLayer(path=raster.path, form="", xy=corners, crs=site.frame.crs)
    native = raster_cell(raster, site.frame, boundary)
    possible = math.ceil(site.cell / native - _SPLIT_TOLERANCE)
    split = max(1, min(most, possible))
    if split == 1:
        return None, native
    finer = split_cells(site, split)
    heights = resample(raster, Field(site.width, site.height, finer.cell, site.frame)).heights
    rows, columns = (
        np.minimum(np.arange(count) // split, own - 1)
        for count, own in zip(heights.shape, site.elevation.shape, strict=True)
    )
    heights[np.isnan(site.elevation[np.ix_(rows, columns)])] = np.nan
    return replace(finer, elevation=heights), native


def _elevation_of(request: SiteRequest, site: Site) -> Raster:
    """Open a loaded site's elevation file again, with its coordinate system settled.

    The other files are read again only if it may take its system or its unit from them.
    """
    assert request.elevation
    own = request.of("elevation")
    raster = read_elevation(Path(request.elevation), own)
    if site.frame.crs is None:
        stands_alone = site.frame.unit == 1
    else:
        stands_alone = bool(raster.crs or raster.degrees or own.crs)
    layers: dict[str, FileLayer] = {"elevation": raster}
    if not stands_alone:
        layers |= _read(replace(request, elevation=None))
    return cast(Raster, settle_all(layers, request)["elevation"])


def _read(request: SiteRequest) -> dict[str, FileLayer]:
    """Read every file, by its key. A file with no system borrows that of the first that has one."""
    layers: dict[str, FileLayer | None] = {}
    if request.elevation:
        layers["elevation"] = read_elevation(Path(request.elevation), request.of("elevation"))
    readers: dict[str, Callable[[Path, str, SiteRequest], FileLayer | None]] = {
        "boundary": _polygons,
        "obstacles": _polygons,
        "allowed": _polygons,
        "walls": read_walls,
    }
    others = "candidates", "obstacles", "allowed", "walls", "sink"
    for key in ("boundary", *_point_keys(request), *others):
        if path := request.path_of(key):
            read = readers.get(key, _positions)
            layers[key] = read(Path(path), role_of(key), request.of(key))
    return {key: layer for key, layer in layers.items() if layer}


def _point_keys(request: SiteRequest) -> list[str]:
    """The keys of the files whose positions must all lie on the field."""
    return ["static", "mobile", "targets", *request.demand_keys]


def checked(request: SiteRequest) -> SiteRequest:
    """Refuse settings that make no sense, and give each `crs` its standard spelling."""
    for name in ("width", "height", "cell"):
        value = getattr(request, name)
        if value is not None and not _SHORTEST <= value <= _LONGEST:
            raise InputError(f"`{name}` must be from {_SHORTEST:g} to {_LONGEST:g} m, not {value}.")
    if (request.width is None) != (request.height is None):
        raise InputError("Give both `width` and `height`, or neither to take them from the files.")
    own = tuple((key, _checked(settings, f"{key}: ")) for key, settings in request.own)
    return replace(_checked(request, ""), own=own)


def _checked(settings: _Settings, owner: str) -> _Settings:
    """`checked`, for the whole study or for one file. `owner` starts each error message."""
    if settings.decimal not in (None, ".", ","):
        raise InputError(f'{owner}`decimal` must be "." or ",", not {settings.decimal!r}.')
    if (columns := settings.columns) is not None and (
        len(columns) not in (1, 2, 3)
        or len(set(columns)) < len(columns)
        or any(isinstance(column, int) and column < 1 for column in columns)
    ):
        raise InputError(
            f"{owner}`columns` takes different columns for x (or longitude), y (or latitude) and "
            f"perhaps radius, by name or by number from 1, not {list(columns)}."
        )
    if settings.crs is None:
        return settings
    if settings.crs.strip().lower() == "local":
        return replace(settings, crs="local")
    name = _gis.crs_name(settings.crs, f"{owner}`crs`")
    return replace(settings, crs=name, full_crs=settings.full_crs or settings.crs)


def _polygons(path: Path, key: str, request: SiteRequest) -> Polygons | None:
    """Read a file of polygons. Only `obstacles` may be empty, and then the result is None."""
    polygons = read_polygons(path, key, request)
    if polygons.shapes or polygons.lines:
        return polygons
    if key != "obstacles":
        raise InputError(f"{path} holds no polygons.")
    log.warning("%s holds no polygons.", path)
    return None


def _positions(path: Path, key: str, request: SiteRequest) -> Positions:
    """Read a file of positions, and check their number."""
    positions = read_positions(path, key, request)
    count = len(positions.xy)
    if count == 0:
        raise InputError(f"{path} holds no positions.")
    if key == "targets" and count > MAX_TARGETS:
        raise InputError(f"{path} has {count:,} targets; the limit is {MAX_TARGETS:,}.")
    if len(set(positions.roles or ())) > 1:
        log.warning("%s: every row was read as %s, whatever its role.", path, key)
    return positions


def _with_distinct_ids(candidates: Positions) -> Positions:
    """The candidate sites with an id each, by which results name them: their rows', if need be."""
    rows = candidates.row_numbers
    names = zip(candidates.ids or [""] * len(rows), rows, strict=True)
    ids = tuple(name or str(row) for name, row in names)
    if len(set(ids)) < len(ids):
        cause = "%s: some ids come twice, so each was given its row's number too."
        log.warning(cause, candidates.path)
        ids = tuple(f"{name} ({row})" for name, row in zip(ids, rows, strict=True))
    return replace(candidates, ids=ids)


def _with_masks(site: Site, field: Field, request: SiteRequest) -> Site:
    """Add `Site.inside` and `Site.clear`, which say what the polygons leave of each cell."""
    if not (site.boundary_rings or site.obstacle_rings):
        return site
    inside, clear = SitePolygons.from_rings(site.boundary_rings, site.obstacle_rings).masks(field)
    usable = inside if site.elevation is None else inside & ~np.isnan(site.elevation)
    if not usable.any():
        paths = request.boundary, request.obstacles or request.walls
        files = " and ".join(str(path) for path in paths if path)
        raise InputError(f"{files}: no cell of the field is left. Check `cell` and `crs`.")
    return replace(site, inside=inside, clear=clear)
