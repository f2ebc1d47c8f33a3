"""Joining a site's files of demand into one set of weighted points, lines and polygons."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_DEMAND
from wsnlab.sites import _gis
from wsnlab.sites._account import warn_of_demand
from wsnlab.sites._layers import Positions
from wsnlab.sites._sensors import z_of
from wsnlab.sites._site import DemandNames, Site
from wsnlab.sites._vectors.vertices import geometries_of, is_point

log = logging.getLogger("wsnlab")


class DemandFile(NamedTuple):
    """One file of demand, its rows' positions in the field's metres, and its `scale`."""

    layer: Positions
    xy: np.ndarray
    scale: float


def joined_demand(
    files: Sequence[DemandFile], site: Site, depth: float | None
) -> tuple[dict[str, Any], DemandNames]:
    """The members of the `Site` that hold the demand, and the names of its rows.

    `depth` is that of a volume, whose points need a z.
    """
    points, heights, degrees, terms, geometries = [], [], [], [], []
    point_rows, shape_rows = [], []
    for layer, xy, scale in files:
        weights, own_degrees = layer.column("weight"), layer.column("degree")
        at = np.flatnonzero(is_point(layer))
        points.append(np.column_stack([xy[at], scale * np.nan_to_num(weights[at], nan=1.0)]))
        degrees.append(own_degrees[at])
        point_rows.append(layer if layer.paths is None else layer.only(at))
        warn_of_demand(site, point_rows[-1], xy[at])
        if depth:
            heights.append(z_of(layer, depth))
        firsts, shapes = geometries_of(layer, xy)
        terms += [(weights[first], scale, own_degrees[first]) for first in firsts]
        geometries += shapes
        shape_rows.append(layer.only(firsts))
        if 0 < np.isnan(weights[firsts]).sum() < len(firsts):
            place = layer.places[firsts[int(np.isnan(weights[firsts]).argmax())]]
            log.warning("%s: it has no weight as others do, so it weighs 1 a metre or m².", place)
    found: dict[str, Any] = {"demand": np.vstack(points)}
    paths = " and ".join(str(file.layer.path) for file in files)
    if len(found["demand"]) > MAX_DEMAND:
        raise InputError(f"{paths} have more than {MAX_DEMAND:,} points, which is the limit.")
    if not (found["demand"][:, 2].any() or any(weight and scale for weight, scale, _ in terms)):
        raise InputError(f"{paths}: every weight is 0, so there is nothing to cover.")
    if geometries:
        shapely = _gis.require("shapely", paths)
        binary = shapely.to_wkb(shapely.geometrycollections(geometries), byte_order=1)
        found["demand_shapes"] = np.frombuffer(binary, np.uint8)
        found["demand_shape_terms"] = np.array(terms)[:, :2]
    if any("degree" in file.layer.numbers for file in files):
        found["demand_degrees"] = np.concatenate([*degrees, [degree for *_, degree in terms]])
    if depth:
        found["demand_z"] = np.concatenate(heights)
    return found, _names(point_rows + shape_rows, several_files=len(files) > 1)


def _names(layers: list[Positions], several_files: bool) -> DemandNames:
    """The names of these layers' rows. One without an id has its number, and any file's name."""
    ids: list[str] = []
    descriptions: list[str] = []
    files: list[str] = []
    for layer in layers:
        ids += layer.names(f"{layer.path.stem} " if several_files else "")
        has_both = layer.ids and layer.descriptions
        descriptions += (layer.descriptions or ()) if has_both else [""] * len(layer.xy)
        files += [layer.path.name] * len(layer.xy)
    return DemandNames(
        tuple(ids),
        tuple(descriptions) if any(descriptions) else (),
        tuple(files) if several_files else (),
    )
