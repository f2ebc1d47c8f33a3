"""gaps.geojson for a site with demand: the points, lines and areas that are left out."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab.analysis import coordinates, write_text
from wsnlab.coverage import DemandPieces
from wsnlab.coverage.review import Service
from wsnlab.planning._outputs.antimeridian import cut_line, cut_polygon
from wsnlab.planning._outputs.layers import lonlat
from wsnlab.sites import NO_CRS, Frame, rings_of

_Feature = tuple[dict[str, Any], dict[str, Any]]
# Faces are joined on a grid this fine, in metres, so that rounding leaves no seam between them.
_GRID = 1e-7


def write_demand_gaps(service: Service, ids: Sequence[str], frame: Frame, path: Path) -> None:
    """A feature for each open point, stretch of a line, and patch of a polygon, with its id."""
    gaps = service.pieces.only(service.is_gap & (service.pieces.weights > 0))
    points = gaps.only(~(gaps.is_segment | gaps.is_face))
    found = [*_points(points, ids, frame)]
    for is_shape, features in ((gaps.is_segment, _stretches), (gaps.is_face, _patches)):
        shapes = gaps.only(np.flatnonzero(is_shape)[np.argsort(gaps.rows[is_shape], kind="stable")])
        rows, firsts = np.unique(shapes.rows, return_index=True)
        for row, members in zip(
            rows, np.split(np.arange(len(shapes.rows)), firsts[1:]), strict=False
        ):
            found += features(shapes.only(members), ids[row], frame)
    lines = (
        json.dumps({"type": "Feature", "geometry": geometry, "properties": own}, ensure_ascii=False)
        for geometry, own in found
    )
    note = "" if frame.crs else f'"note": {json.dumps(NO_CRS)}, '
    body = ",".join(f"\n{line}" for line in lines)
    write_text(f'{{"type": "FeatureCollection", {note}"features": [{body}\n]}}\n', path)


def _points(points: DemandPieces, ids: Sequence[str], frame: Frame) -> Iterator[_Feature]:
    xy = points.xy[:, :2]
    table = coordinates(frame, xy).assign(weight=points.weights, id=[ids[n] for n in points.rows])
    degrees = frame.to_lonlat(xy)
    positions = frame.to_user(xy) if degrees is None else degrees
    for position, row in zip(positions.tolist(), table.to_dict("records"), strict=True):
        yield {"type": "Point", "coordinates": position}, row


def _stretches(pieces: DemandPieces, name: str, frame: Frame) -> Iterator[_Feature]:
    import shapely

    joined = shapely.line_merge(shapely.multilinestrings(pieces.segments.reshape(-1, 2, 2)))
    for line in shapely.get_parts(joined):
        xy = shapely.get_coordinates(line.simplify(_GRID))
        parts = cut_line(lonlat(frame, xy)) if frame.crs else [frame.to_user(xy)]
        yield (
            _geometry("LineString", [p.tolist() for p in parts]),
            {"id": name, "length_m": line.length},
        )


def _patches(pieces: DemandPieces, name: str, frame: Frame) -> Iterator[_Feature]:
    import shapely

    for patch in shapely.get_parts(shapely.union_all(pieces.faces, grid_size=_GRID)):
        if rings := rings_of(patch):
            parts = [[frame.to_user(ring) for ring in rings]]
            if frame.crs:
                parts = cut_polygon([lonlat(frame, ring) for ring in rings])
            lists = [[ring.tolist() for ring in part] for part in parts]
            yield _geometry("Polygon", lists), {"id": name, "area_m2": patch.area}


def _geometry(kind: str, parts: list[Any]) -> dict[str, Any]:
    """A geometry of one part, or of several where the 180th meridian has cut it."""
    if len(parts) == 1:
        return {"type": kind, "coordinates": parts[0]}
    return {"type": f"Multi{kind}", "coordinates": parts}
