"""From a request to a site: read each file, settle its coordinates, and lay out the field."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_TARGETS
from wsnlab.sites import _gis
from wsnlab.sites._elevation import read_elevation
from wsnlab.sites._field import Field, lay_out
from wsnlab.sites._geojson import read_polygons
from wsnlab.sites._ground import Ground, local_rings
from wsnlab.sites._layers import Layer, Polygons, Positions
from wsnlab.sites._positions import read_positions
from wsnlab.sites._projection import check_flat, choose_plane
from wsnlab.sites._resample import resample
from wsnlab.sites._site import Site, SiteRequest
from wsnlab.sites._systems import settle

log = logging.getLogger("wsnlab")

_SHORTEST, _LONGEST = 1e-6, 1e9


def load_site(request: SiteRequest) -> Site:
    """Read a site's files and bring them to one field in metres.

    Raises:
        InputError: A file or a setting cannot be used, or its meaning is in doubt.
    """
    request = checked(request)
    raster = read_elevation(Path(request.elevation), request) if request.elevation else None
    boundary = _polygons(request.boundary, request, required=True)
    obstacles = _polygons(request.obstacles, request, required=False)
    paths = {"static": request.static, "mobile": request.mobile, "targets": request.targets}
    points = {role: _positions(Path(path), role, request) for role, path in paths.items() if path}

    layers: list[Layer] = [x for x in (raster, boundary, *points.values(), obstacles) if x]
    raster = settle(raster, layers, request) if raster else None
    boundary = settle(boundary, layers, request) if boundary else None
    obstacles = settle(obstacles, layers, request) if obstacles else None
    points = {role: settle(layer, layers, request) for role, layer in points.items()}

    # Obstacles may reach far beyond the site, so they have no say in where it lies.
    placing: list[Layer] = [x for x in (raster, boundary, *points.values()) if x]
    if obstacles and obstacles.crs and not placing:
        raise InputError(
            f"{obstacles.path} is in map coordinates, and nothing says where the field lies among "
            'them. Add a `boundary`, or set crs = "local" if these are plain metres.'
        )
    field = lay_out(request, choose_plane(placing), raster, boundary, list(points.values()))
    corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * (field.width, field.height)
    check_flat(field.frame, corners, placing)
    local = {
        role: field.admit(field.frame.from_crs(layer.xy, layer.crs), layer)
        for role, layer in points.items()
    }
    if request.gridded:
        field.check_grid()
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
        elevation=resample(raster, field) if raster and request.gridded else None,
        boundary_rings=local_rings(boundary, field) if boundary else (),
        obstacle_rings=local_rings(obstacles, field) if obstacles else (),
    )
    return _with_masks(site, field, request) if request.gridded else site


def checked(request: SiteRequest) -> SiteRequest:
    """The request with `crs` in its standard spelling, if its settings make sense."""
    for name in ("width", "height", "cell"):
        value = getattr(request, name)
        if value is not None and not _SHORTEST <= value <= _LONGEST:
            raise InputError(f"`{name}` must be from {_SHORTEST:g} to {_LONGEST:g} m, not {value}.")
    if (request.width is None) != (request.height is None):
        raise InputError("Give both `width` and `height`, or neither to take them from the files.")
    if request.decimal not in (None, ".", ","):
        raise InputError(f'`decimal` must be "." or ",", not {request.decimal!r}.')
    if (columns := request.columns) is not None and (
        len(columns) not in (2, 3)
        or len(set(columns)) < len(columns)
        or any(isinstance(column, int) and column < 1 for column in columns)
    ):
        raise InputError(
            "`columns` takes different columns for x (or longitude), y (or latitude) and perhaps "
            f"radius, by name or by number from 1, not {list(columns)}."
        )
    if request.crs is None:
        return request
    local = request.crs.strip().lower() == "local"
    return replace(request, crs="local" if local else _gis.crs_name(request.crs, "`crs`"))


def _polygons(path: Path | None, request: SiteRequest, required: bool) -> Polygons | None:
    if path is None:
        return None
    polygons = read_polygons(Path(path), request.encoding)
    if polygons.shapes:
        return polygons
    if required:
        raise InputError(f"{path} holds no polygons.")
    log.warning("%s holds no polygons.", path)
    return None


def _positions(path: Path, role: str, request: SiteRequest) -> Positions:
    prefer_degrees = request.crs is None or (
        request.crs != "local" and _gis.in_degrees(request.crs)
    )
    positions = read_positions(path, request, prefer_degrees)
    count = len(positions.xy)
    if count == 0:
        raise InputError(f"{path} holds no positions.")
    if role == "targets" and count > MAX_TARGETS:
        raise InputError(f"{path} has {count:,} targets; the limit is {MAX_TARGETS:,}.")
    if role != "static" and positions.radius is not None:
        log.warning("%s: its radii were not used. Only static sensors have their own.", path)
    if len(set(positions.roles or ())) > 1:
        log.warning("%s: every row was read as %s, whatever its role.", path, role)
    return positions


def _with_masks(site: Site, field: Field, request: SiteRequest) -> Site:
    if not (site.boundary_rings or site.obstacle_rings):
        return site
    inside, clear = Ground.from_rings(site.boundary_rings, site.obstacle_rings).masks(field)
    usable = inside if site.elevation is None else inside & ~np.isnan(site.elevation)
    if not usable.any():
        files = " and ".join(str(path) for path in (request.boundary, request.obstacles) if path)
        raise InputError(f"{files}: no cell of the field is left. Check `cell` and `crs`.")
    return replace(site, inside=inside, clear=clear)
