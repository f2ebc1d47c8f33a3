"""What each kind of file holds, still in the file's own coordinates."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Layer:
    """A file's points, vertices or outline, shape (n, 2), and its coordinate system if known.

    Attributes:
        geojson: The format's own default is degrees.
        degrees: The file says that it holds degrees, though not on which datum.
        ordered: It is known which coordinate points east.
    """

    path: Path
    xy: np.ndarray
    crs: str | None = None
    geojson: bool = False
    degrees: bool = False
    ordered: bool = True


@dataclass(frozen=True, kw_only=True)
class Positions(Layer):
    """Points, each with its place in the file for messages.

    Attributes:
        unit: Metres in the unit that the header gives for x and y.
        roles, trials: The columns that wsnlab's own exports add, if present.
    """

    places: tuple[str, ...]
    radius: np.ndarray | None = None
    ids: tuple[str, ...] | None = None
    unit: float = 1.0
    roles: tuple[str, ...] | None = None
    trials: tuple[tuple[str, ...], ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Polygons(Layer):
    """Polygons, each a tuple of rings: its outline, then its holes."""

    shapes: tuple[tuple[np.ndarray, ...], ...]


@dataclass(frozen=True, kw_only=True)
class Raster(Layer):
    """A grid of heights.

    Attributes:
        corner: The outer corner of the cell at row 0, column 0.
        steps: The move to the next column and the move to the next row, as the rows of a matrix.
        heights: Reads the grid, in metres with NaN for no data.
        placed: False for a bare matrix, which does not say where it lies.
    """

    shape: tuple[int, int]
    corner: np.ndarray
    steps: np.ndarray
    heights: Callable[[], np.ndarray]
    placed: bool = True
