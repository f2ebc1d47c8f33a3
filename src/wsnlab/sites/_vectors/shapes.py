"""Polygons and lines from a file's features."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab._wording import counted
from wsnlab.sites import _gis
from wsnlab.sites._columns.advice import line_with
from wsnlab.sites._layers import Polygons
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._vectors.features import (
    Feature,
    Features,
    items_of,
    of_kind,
    parts_of,
    position_of,
)
from wsnlab.sites._vectors.properties import account_of_shapes

log = logging.getLogger("wsnlab")

_WIDEST_GAP = 0.05  # of a line's length: a walk around a site ends about where it began


def polygons_of(features: Features, request: SiteRequest) -> Polygons:
    """Read a file's polygons. Where it has none, lines that end where they began are outlines."""
    if not any(feature.kind == "polygon" for feature in features.items):
        features = replace(features, items=_outlined(features))
    polygons = [feature for feature in of_kind(features, "polygon") if feature.coordinates != []]
    shapes = tuple(
        tuple(_ring(ring, polygon.place) for ring in items_of(polygon.coordinates, polygon.place))
        for polygon in polygons
    )
    return Polygons(
        path=features.path,
        form=f"{features.form}, {counted(len(shapes), 'polygon')}",
        xy=np.concatenate([np.empty((0, 2)), *(ring for shape in shapes for ring in shape)]),
        shapes=shapes,
        **account_of_shapes(replace(features, items=polygons), request),
    )


def allowed_ground_of(features: Features, request: SiteRequest) -> Polygons:
    """Read the polygons and the lines on which sensors may stand.

    A file of closed lines alone gives outlines, as it does for any key, unless it is the demand
    too. With the setting at = "lines", even polygons give only their edges.
    """
    lines = [feature for feature in features.items if feature.kind == "linestring"]
    polygons = [feature for feature in features.items if feature.kind == "polygon"]
    if request.alone.at:
        lines, polygons = of_kind(features, "linestring", "polygon"), []
    elif not lines:
        return polygons_of(features, request)
    elif not polygons and all(map(is_outline, lines)) and not request.is_demand(features.path):
        line = line_with("allowed", features.path, request, at="lines")
        log.warning(
            "%s: sensors may stand anywhere inside its closed lines. To keep them on the lines, "
            "write %s",
            *(features.path, line),
        )
        return polygons_of(features, request)
    used = replace(features, items=of_kind(features, "linestring", "polygon"))
    shapes = tuple(tuple(rings) for polygon in polygons if (rings := corners_of(polygon)))
    paths = tuple(corners for line in lines for corners in corners_of(line))
    return Polygons(
        path=features.path,
        form=f"{features.form}, {used.contents}",
        xy=np.concatenate([np.empty((0, 2)), *paths, *(ring for s in shapes for ring in s)]),
        shapes=shapes,
        lines=paths,
        **account_of_shapes(used, request),
    )


def lines_of(features: Features) -> list[tuple[Feature, np.ndarray]]:
    """The corners of each line, and of each ring of a polygon, with the feature that has them."""
    shapes = of_kind(features, "linestring", "polygon")
    return [(feature, corners) for feature in shapes for corners in corners_of(feature)]


def corners_of(feature: Feature) -> list[np.ndarray]:
    """The corners of each of a polygon's rings, or those of a line in a list of one."""
    parts = items_of(feature.coordinates, feature.place)
    if feature.kind == "polygon":
        return [_ring(ring, feature.place) for ring in parts]
    if len(parts) == 1:
        raise InputError(f"{feature.place}: a line needs at least two points.")
    return [np.array([position_of(xy, feature.place) for xy in parts])] if parts else []


def is_outline(feature: Feature) -> bool:
    """Whether a feature is a line that closes, or very nearly."""
    if feature.kind != "linestring":
        return False
    corners = [
        position_of(xy, feature.place) for xy in items_of(feature.coordinates, feature.place)
    ]
    if len(set(corners)) < 3:
        return False
    length = np.hypot(*np.diff(corners, axis=0).T).sum()
    return bool(np.hypot(*np.subtract(corners[0], corners[-1])) <= _WIDEST_GAP * length)


def _outlined(features: Features) -> list[Feature]:
    """The features, with closed lines as polygons. One inside another of its feature is a hole."""
    others, groups = list[Feature](), dict[str, list[Feature]]()
    for feature in features.items:
        if is_outline(feature):
            groups.setdefault(feature.place, []).append(feature)
        else:
            others.append(feature)
    if not groups:
        return others
    log.warning(
        "%s holds no polygons, so each line that closes, or nearly, was taken as one (%d in all).",
        features.path,
        sum(map(len, groups.values())),
    )
    shapely = _gis.require("shapely", features.path)
    for place, lines in groups.items():
        areas = [shapely.Polygon(_ring(line.coordinates, place)) for line in lines]
        if len(areas) > 1:
            valid = shapely.make_valid(areas, method="structure", keep_collapsed=False)
            areas = [shapely.build_area(shapely.union_all(shapely.boundary(valid)))]
        others.extend(parts_of(areas[0], place, lines[0].properties))
    return others


def _ring(value: Any, place: str) -> np.ndarray:
    """A ring's corners as an array, with the first repeated at the end."""
    corners = [position_of(corner, place) for corner in items_of(value, place)]
    if len(set(corners)) < 3:
        raise InputError(f"{place}: a polygon's ring needs at least three different corners.")
    return np.array(corners if corners[0] == corners[-1] else [*corners, corners[0]])
