"""The ground that a placement leaves uncovered, and gaps.geojson."""

import json
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from wsnlab.analysis import write_text
from wsnlab.planning._outputs.antimeridian import cut_polygon, needs_cutting
from wsnlab.planning._outputs.layers import lonlat
from wsnlab.planning._outputs.outlines import edge_count, outlines
from wsnlab.problems.layers import Cover, Paths
from wsnlab.sites import NO_CRS, Frame

# More edges would take seconds to write, and a GIS longer to draw.
MAX_EDGES = 1_000_000
_log = logging.getLogger("wsnlab")


@dataclass(frozen=True, eq=False)
class Gaps:
    """The ground that should be covered and is not.

    Attributes:
        cells: Whether each cell of the grid lies in a gap.
        outlines: The rings around the gaps, in metres.
        notes: Sentences for the user on how the gaps were found or drawn.
    """

    cells: np.ndarray
    outlines: Paths
    notes: tuple[str, ...]

    @classmethod
    def of(cls, cover: Cover, size: tuple[float, float]) -> Self:
        """`size` is the field's width and height."""
        notes = []
        if cover.enough > cover.least:
            notes.append(
                f"A gap is ground where the chance of detection is under {cover.enough:g}."
            )
        blocks = cells = cover.counts & (cover.detection < cover.enough)
        side = 1
        while edge_count(blocks) > MAX_EDGES:
            side *= 2
            blocks = 2 * _sums(cells, side) > _sums(cover.counts, side)
        if side > 1:
            notes.append(
                "The gaps are too intricate to outline cell by cell, so gaps.geojson has the "
                f"squares of {side * cover.cell:g} m that are mostly uncovered."
            )
            _log.warning(notes[-1])
        rings = outlines(blocks)
        corner = np.minimum(np.multiply(cells.shape[::-1], cover.cell), size)
        metres = np.minimum(rings.xy * side * cover.cell, corner)
        return cls(cells, Paths(metres, rings.bounds), tuple(notes))


def write_gaps(gaps: Gaps, frame: Frame, path: Path) -> None:
    """A Polygon for each gap, with its number and its area, in the system of placement.geojson.

    One that the 180th meridian cuts has a Polygon on each side, with its part of the area.
    """
    rings, areas = gaps.outlines, gaps.outlines.areas().tolist()
    xy = lonlat(frame, rings.xy).round(8) if frame.crs else frame.to_user(rings.xy).round(6)
    # The vertices share few distinct numbers on a plain grid, and printing one is the slow step.
    numbers, where = np.unique(xy, return_inverse=True)
    texts = np.array(list(map(repr, numbers.tolist())), object)[where.reshape(xy.shape)]
    points, bounds = ("[" + texts[:, 0] + "," + texts[:, 1] + "]").tolist(), rings.bounds.tolist()
    features, cut = [], frame.crs is not None and needs_cutting(xy)
    for number, polygon in enumerate(rings.polygons(), 1):
        area = round(sum(areas[ring] for ring in polygon), 6)
        if cut:
            parts = _cut([xy[bounds[ring] : bounds[ring + 1]] for ring in polygon], area)
        else:
            lines = (",".join(points[bounds[ring] : bounds[ring + 1]]) for ring in polygon)
            parts = [(f"[[{'],['.join(lines)}]]", area)]
        features += [
            f'\n{{"type": "Feature", "properties": {{"gap": {number}, "area_m2": {part_area}}}, '
            f'"geometry": {{"type": "Polygon", "coordinates": {coordinates}}}}}'
            for coordinates, part_area in parts
        ]
    notes = " ".join([*gaps.notes, *([NO_CRS] if frame.crs is None else [])])
    note = f'"note": {json.dumps(notes)}, ' if notes else ""
    write_text(
        f'{{"type": "FeatureCollection", {note}"features": [{",".join(features)}\n]}}\n', path
    )


def _cut(rings: list[np.ndarray], area: float) -> list[tuple[str, float]]:
    """The coordinates, as JSON, and the area of each part that the 180th meridian leaves."""
    parts = cut_polygon(rings)
    sizes = [Paths.of([ring - part[0][0] for ring in part]).areas().sum() for part in parts]
    return [
        (json.dumps([ring.tolist() for ring in part]), round(float(area * size / sum(sizes)), 6))
        for part, size in zip(parts, sizes, strict=True)
    ]


def _sums(cells: np.ndarray, side: int) -> np.ndarray:
    """How many cells are set in each square block of that side."""
    for axis in (0, 1):
        firsts = np.arange(0, cells.shape[axis], side)
        cells = np.add.reduceat(cells, firsts, axis=axis, dtype=np.int32)
    return cells
