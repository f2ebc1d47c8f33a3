"""Lines and polygons as places, which travel as `Positions` with a row for each vertex.

Every vertex has the columns of its feature, and the feature's number as its row number. So units,
coordinate systems and the field's extent are settled as for points. `Positions.paths` says how the
vertices join up, and `geometries_of` joins them again.
"""

import itertools
from collections.abc import Collection, Iterator
from dataclasses import replace
from enum import IntEnum
from typing import Any

import numpy as np

from wsnlab.sites import _gis
from wsnlab.sites._layers import Positions
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._vectors.features import Feature, Features, of_kind, position_of
from wsnlab.sites._vectors.points import positions_of
from wsnlab.sites._vectors.shapes import corners_of


class PathKind(IntEnum):
    """What a run of vertices is. A polygon's holes follow its outline."""

    POINT = 0
    LINE = 1
    OUTLINE = 2
    HOLE = 3


def has_shapes(features: Features) -> bool:
    """Whether there is any line or polygon among the features."""
    return any(feature.kind in ("linestring", "polygon") for feature in features.items)


def vertices_of(features: Features, request: SiteRequest, wanted: Collection[str]) -> Positions:
    """Read a file's points, and the vertices of its lines and polygons."""
    items = of_kind(features, "point", "linestring", "polygon")
    groups = [group for group in _by_feature(items) if group[0].coordinates != []]
    paths = [(at, *path) for at, group in enumerate(groups) for path in _paths_of(group)]
    owners, kinds, corners = zip(*paths, strict=True)
    # The columns are read as those of a file with one point for each feature.
    stand_ins = [
        replace(
            first,
            kind="point",
            coordinates=[0, 0],
            parts=first.parts if first.kind == "point" else 1,
            number=number,
        )
        for number, (first, *_) in enumerate(groups, 1)
    ]
    rows = positions_of(replace(features, items=stand_ins), request, wanted)
    sizes = [len(each) for each in corners]
    rows = rows.only(np.repeat(owners, sizes))
    return replace(
        rows,
        form=f"{features.form}, {replace(features, items=items).contents}",
        xy=np.vstack(corners),
        paths=np.column_stack([np.arange(len(paths)), kinds]).repeat(sizes, axis=0),
        # Columns of coordinates say where a feature lies as a whole, and not where a vertex does.
        numbers={k: v for k, v in rows.numbers.items() if k not in ("x", "y", "lon", "lat")},
    )


def _by_feature(items: list[Feature]) -> Iterator[list[Feature]]:
    """Each point alone, and the lines or the polygons of one geometry together."""
    for (_, kind), parts in itertools.groupby(items, lambda item: (item.place, item.kind)):
        if kind == "point":
            yield from ([point] for point in parts)
        else:
            yield list(parts)


def _paths_of(parts: list[Feature]) -> Iterator[tuple[PathKind, np.ndarray]]:
    for part in parts:
        if part.kind == "point":
            yield PathKind.POINT, np.array([position_of(part.coordinates, part.place)])
        elif part.kind == "linestring":
            yield from ((PathKind.LINE, line) for line in corners_of(part))
        else:
            for number, ring in enumerate(corners_of(part)):
                yield PathKind.HOLE if number else PathKind.OUTLINE, ring


def is_point(layer: Positions) -> np.ndarray:
    """For each row, whether it is a point of its own, and not a vertex."""
    if layer.paths is None:
        return np.ones(len(layer.xy), bool)
    return np.asarray(layer.paths[:, 1] == PathKind.POINT)


def runs_of(layer: Positions) -> Iterator[tuple[PathKind, slice]]:
    """The rows of each line and ring."""
    if layer.paths is None:
        return
    firsts = np.flatnonzero(np.diff(layer.paths[:, 0], prepend=-1)).tolist()
    for first, end in itertools.pairwise([*firsts, len(layer.xy)]):
        kind = PathKind(layer.paths[first, 1])
        if end - first >= (2 if kind == PathKind.LINE else 4):
            yield kind, slice(first, end)


def geometries_of(layer: Positions, xy: np.ndarray) -> tuple[list[int], list[Any]]:
    """The first row of each line or polygon feature, and its shapely geometry at these `xy`."""
    if layer.paths is None:
        return [], []
    shapely, firsts, geometries = _gis.require("shapely", layer.path), [], []
    for _, group in itertools.groupby(runs_of(layer), lambda run: layer.row_numbers[run[1].start]):
        runs = list(group)
        firsts.append(runs[0][1].start)
        if runs[0][0] == PathKind.LINE:
            geometries.append(shapely.MultiLineString([xy[rows] for _, rows in runs]))
            continue
        polygons: list[list[np.ndarray]] = []
        for kind, rows in runs:
            if kind == PathKind.OUTLINE:
                polygons.append([])
            polygons[-1].append(xy[rows])
        area = shapely.MultiPolygon([shapely.Polygon(shell, holes) for shell, *holes in polygons])
        geometries.append(shapely.make_valid(area, method="structure", keep_collapsed=False))
    return firsts, geometries
