"""The field's place, size and cells."""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_CELLS
from wsnlab.sites._coordinates.frame import Frame
from wsnlab.sites._layers import FileLayer, Positions, Raster
from wsnlab.sites._site import SiteRequest

log = logging.getLogger("wsnlab")

_BYTES_PER_CELL = 24  # a height, the masks and an evaluator's counters
# Demand is scored at its points, so cells only say where sensors stand, and need not be many.
_CELLS_UNDER_DEMAND = 1_000_000
_ROUNDING = 1e-6  # metres that a conversion may move a point on the field's edge


@dataclass(frozen=True)
class Field:
    """A rectangle of square cells, and where it lies."""

    width: float
    height: float
    cell: float
    frame: Frame

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns: a cell exists if its centre is in the field."""
        rows, columns = (math.floor(side / self.cell + 0.5) for side in (self.height, self.width))
        return rows, columns

    def check_grid(self) -> None:
        """Refuse a grid that has no cells, or too many."""
        size = f"A field of {self.width:,.10g} x {self.height:,.10g} m with cell = {self.cell:g}"
        count = math.prod(self.shape)
        if count == 0:
            raise InputError(f"{size} has no cells. Set a smaller `cell`.")
        if count > MAX_CELLS:
            fit = round_cell(self.width, self.height, MAX_CELLS, 0.0)
            raise InputError(
                f"{size} has {count:,} cells and would need about "
                f"{count * _BYTES_PER_CELL / 2**30:,.1f} GiB of memory. "
                f"The limit is {MAX_CELLS:,} cells: cell = {fit:g} would fit."
            )

    def holds(self, xy: np.ndarray) -> np.ndarray:
        """For each local point, whether it is in the field."""
        slack = 0 if self.frame == Frame() else _ROUNDING
        within = (xy >= -slack) & (xy <= (self.width + slack, self.height + slack))
        return within[:, 0] & within[:, 1]

    def cells_of(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the columns of the cells that local points fall in."""
        column, row = (xy / self.cell).astype(int).clip(0, np.subtract(self.shape[::-1], 1)).T
        return row, column

    def admit(self, xy: np.ndarray, positions: Positions, advice: str = "") -> np.ndarray:
        """Return the local points `xy` of a file's positions, or refuse one that is off the field.

        A point that rounding has put just outside is moved onto the edge. `advice` ends the error.
        """
        if not (held := self.holds(xy)).all():
            index = int(np.argmin(held))
            corners = self.frame.to_crs([(0, 0), (self.width, self.height)], positions.crs)
            if positions.crs is None:
                corners = self.frame.to_user([(0, 0), (self.width, self.height)])
            given, low, high = (f"({x:.10g}, {y:.10g})" for x, y in (positions.xy[index], *corners))
            raise InputError(
                f"{positions.places[index]}: {given} is outside the field, "
                f"which runs from {low} to {high}.{advice}"
            )
        return np.ascontiguousarray(xy.clip(0, (self.width, self.height)))


def round_cell(width: float, height: float, most: int, least: float = 1.0) -> float:
    """The finest round cell size, from `least` on, that gives a field at most `most` cells."""
    decade = 10.0 ** math.floor(math.log10(max(math.sqrt(width * height / most), least)))
    cells = (round(decade * step, 12) for step in (1, 2, 5, 10, 20, 50))
    return next(c for c in cells if math.prod(Field(width, height, c, Frame()).shape) <= most)


def lay_out(
    request: SiteRequest,
    plane: Frame,
    raster: Raster | None,
    boundary: FileLayer | None,
    positions: list[FileLayer],
) -> Field:
    """Place the field on a plane: by the elevation, the given size, the boundary or positions."""
    given = np.array([request.width, request.height]) if request.width else None
    cell = request.cell or (raster_cell(raster, plane) if raster else 1.0)
    if request.demand and not (request.cell or raster or request.whole):
        low, high = _bounds(plane, [layer for layer in (boundary, *positions) if layer])
        sides = (high - low) * plane.unit + 2 * request.margin if given is None else given
        cell = round_cell(sides[0], sides[1], _CELLS_UNDER_DEMAND)
    if raster:
        low, high = _bounds(plane, [raster])
        size = ((high - low) * plane.unit).round(6)
        if given is not None and not np.allclose(given, size):
            log.warning(
                "%s covers %g x %g m; `width` and `height` measure from its south-west corner.",
                raster.path,
                *size,
            )
        size = size if given is None else given
    elif given is not None and plane.crs is None:
        low, size = np.zeros(2), given
    elif layers := [layer for layer in (boundary, *positions) if layer and len(layer.xy)]:
        low, high = _bounds(plane, layers)
        if given is not None:
            log.warning("The field that `width` and `height` give was centred on the data.")
            low, size = (low + high - given / plane.unit) / 2, given
        else:
            margin = 0 if boundary else request.margin / plane.unit
            low = np.floor(low - margin)  # a whole number, so that shifting by it loses no digit
            size = np.maximum(np.ceil((high + margin - low) * plane.unit / cell), 1) * cell
    else:
        raise InputError(
            "Nothing places the field: give `width` and `height` in plain metres, "
            "or a boundary, an elevation file or a file of positions."
        )
    frame = replace(plane, origin_x=float(low[0]), origin_y=float(low[1]))
    return Field(float(size[0]), float(size[1]), float(cell), frame)


def _bounds(plane: Frame, layers: list[FileLayer]) -> tuple[np.ndarray, np.ndarray]:
    """The layers' south-west and north-east corners, in the plane's unit."""
    unscaled = replace(plane, unit=1.0)
    xy = np.concatenate([unscaled.from_crs(layer.xy, layer.crs) for layer in layers])
    return xy.min(axis=0), xy.max(axis=0)


def raster_cell(raster: Raster, plane: Frame, at: FileLayer | None = None) -> float:
    """The shorter side in metres of the raster's middle cell, or of its cell `at` a layer."""
    if not plane.reprojects(raster.crs):
        return float(np.hypot(*raster.steps.T).min() * plane.unit)
    middle = raster.xy.mean(axis=0)
    if at is not None:
        middle = plane.to_crs(plane.from_crs(at.xy, at.crs).mean(axis=0), raster.crs)
    points = plane.from_crs(np.vstack([middle, middle + raster.steps]), raster.crs)
    return float(f"{np.hypot(*(points[1:] - points[0]).T).min():.4g}")
