"""What is asked of a site's files, and what comes back."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from wsnlab.sites._frame import Frame


@dataclass(frozen=True)
class SiteRequest:
    """The files and settings that describe a site. Lengths are metres.

    Attributes:
        crs: The coordinate system of files that state none, or "local" for plain metres.
        columns: The x (or longitude), y (or latitude) and perhaps radius columns of position
            tables, by name or by number from 1.
        gridded: Whether the problem cuts the field into cells.
        margin: Added around the data when only position files give the field's size.
    """

    width: float | None = None
    height: float | None = None
    cell: float | None = None
    crs: str | None = None
    static: Path | None = None
    mobile: Path | None = None
    targets: Path | None = None
    elevation: Path | None = None
    boundary: Path | None = None
    obstacles: Path | None = None
    encoding: str | None = None
    decimal: str | None = None
    columns: tuple[str | int, ...] | None = None
    gridded: bool = True
    margin: float = 0.0


@dataclass(frozen=True)
class Site:
    """The field [0, width] x [0, height] in metres, y pointing north, and what lies on it.

    Positions have shape (n, 2). Grids have shape (rows, columns) with row 0 in the south, and are
    None when the request is not gridded.

    Attributes:
        static_radius: NaN where a row gives none.
        elevation: NaN where there is no data.
        inside: The cell's centre is strictly inside the boundary and outside every obstacle.
        clear: So is every point of the closed cell. It may be False for a few cells that are.
        boundary_rings: Closed rings. Each outline runs anticlockwise and is followed by its
            holes, which run clockwise. Likewise `obstacle_rings`.
    """

    width: float
    height: float
    cell: float = 1.0
    frame: Frame = field(default_factory=Frame)
    static: np.ndarray | None = None
    mobile: np.ndarray | None = None
    targets: np.ndarray | None = None
    static_radius: np.ndarray | None = None
    mobile_ids: tuple[str, ...] | None = None
    elevation: np.ndarray | None = None
    inside: np.ndarray | None = None
    clear: np.ndarray | None = None
    boundary_rings: tuple[np.ndarray, ...] = ()
    obstacle_rings: tuple[np.ndarray, ...] = ()
