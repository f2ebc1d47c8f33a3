"""Skipping rows that have no location. Programs leave their coordinates blank, or write 0, 0."""

import logging
from collections.abc import Iterable, Sequence

import numpy as np

from wsnlab._wording import counted
from wsnlab.sites import _gis
from wsnlab.sites._columns.attributes import NOT_GIVEN, Attributes
from wsnlab.sites._layers import FileLayer, Positions

log = logging.getLogger("wsnlab")

# A site this far from the origin of its system has no point there.
_FAR_DEGREES, _FAR_METRES = 1.0, 100_000.0


def located_rows(table: Attributes, rows: list[int], coordinates: Sequence[int]) -> list[int]:
    """The indices among `rows` that have a value in any of the columns of `coordinates`.

    A warning counts the others. A row that lacks only some coordinates is kept, to be refused when
    it is read.
    """
    blank = rows
    for column in coordinates:
        blank = [at for at in blank if table.rows[at].cell(column).lower() in NOT_GIVEN]
    if not blank:
        return rows
    _warn(table.places[blank[0]], len(blank), "skipped, since it has no coordinates")
    return sorted(set(rows).difference(blank))


def without_zeros(positions: Positions, site: Iterable[FileLayer]) -> Positions:
    """Drop the points at (0, 0), with a warning, if all layers of the `site` lie far from there."""
    zeros = ~positions.xy.any(axis=1)
    if positions.crs is None or not zeros.any():
        return positions
    far = _FAR_DEGREES
    if not _gis.in_degrees(positions.crs):
        far = _FAR_METRES / _gis.metres_per_unit(positions.crs)
    others = np.vstack(
        [
            _gis.transform(
                layer.xy[layer.xy.any(axis=1)], layer.crs or positions.crs, positions.crs
            )
            for layer in site
        ]
    )
    if not len(others) or np.hypot(*others.T).min() < far:
        return positions
    first = positions.places[int(zeros.argmax())]
    fate = "skipped as out of reach: (0, 0) stands for a place that is not known"
    _warn(first, int(zeros.sum()), fate)
    return positions.only(np.flatnonzero(~zeros))


def _warn(first_place: str, count: int, fate: str) -> None:
    log.warning("%s: %s (%s in all).", first_place, fate, counted(count, "row"))
