"""What a site's polygons allow, in more detail than its cells: outlines, corners, a finer grid."""

from dataclasses import replace

import numpy as np

from wsnlab.sites._field.grid import Field
from wsnlab.sites._field.ground import Rings, SitePolygons
from wsnlab.sites._site import Site

# Edges bend a little from one coordinate system to another, and files round their degrees.
_MAP_MARGIN, _PLAIN_MARGIN = 0.01, 1e-7


def has_polygons(site: Site) -> bool:
    """Whether the site has a boundary or obstacles."""
    return bool(site.boundary_rings or site.obstacle_rings)


def allowed_rings(site: Site, inset: float) -> Rings:
    """The rings of the ground that the polygons allow, less a strip of `inset` m along them."""
    return _ground(site).rings_within(site.width, site.height, inset)


def allowed_corners(site: Site, shape: tuple[int, int]) -> np.ndarray | None:
    """Which corners of the cells the polygons allow, in an array of `shape`. None is all."""
    return _ground(site).at_corners(shape, site.cell) if has_polygons(site) else None


def safe_margin(site: Site) -> float:
    """The metres that a sensor keeps from forbidden ground, to be clear of it in every output."""
    return _MAP_MARGIN if site.frame.crs else _PLAIN_MARGIN * max(site.width, site.height)


def split_cells(site: Site, split: int) -> Site:
    """A copy of the site with each cell cut into `split` by `split`, and with no elevation."""
    field = Field(site.width, site.height, site.cell / split, site.frame)
    inside, clear = _ground(site).masks(field) if has_polygons(site) else (None, None)
    return replace(site, cell=field.cell, inside=inside, clear=clear, elevation=None)


def _ground(site: Site) -> SitePolygons:
    return SitePolygons.from_rings(site.boundary_rings, site.obstacle_rings)
