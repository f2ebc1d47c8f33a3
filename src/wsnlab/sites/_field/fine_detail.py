"""A site looked at more closely than its cells allow: its outline, corners and a finer grid."""

from dataclasses import replace

import numpy as np

from wsnlab.sites._field.grid import Field
from wsnlab.sites._field.ground import Ground, Rings
from wsnlab.sites._site import Site

# Edges bend a little from one coordinate system to another, and files round their degrees.
_MAP_MARGIN, _PLAIN_MARGIN = 0.01, 1e-7


def has_polygons(site: Site) -> bool:
    return bool(site.boundary_rings or site.obstacle_rings)


def allowed_rings(site: Site, inset: float) -> Rings:
    """Of the ground that its polygons allow, less a strip of that width along them."""
    return _ground(site).rings_within(site.width, site.height, inset)


def allowed_corners(site: Site, shape: tuple[int, int]) -> np.ndarray | None:
    """Which of so many rows and columns of the cells' corners its polygons allow. None is all."""
    return _ground(site).at_corners(shape, site.cell) if has_polygons(site) else None


def safe_margin(site: Site) -> float:
    """How far a sensor keeps from forbidden ground, to be clear of it in every file we write."""
    return _MAP_MARGIN if site.frame.crs else _PLAIN_MARGIN * max(site.width, site.height)


def split_cells(site: Site, split: int) -> Site:
    """The same field with each cell cut so many ways along a side, and no elevation."""
    field = Field(site.width, site.height, site.cell / split, site.frame)
    inside, clear = _ground(site).masks(field) if has_polygons(site) else (None, None)
    return replace(site, cell=field.cell, inside=inside, clear=clear, elevation=None)


def _ground(site: Site) -> Ground:
    return Ground.from_rings(site.boundary_rings, site.obstacle_rings)
