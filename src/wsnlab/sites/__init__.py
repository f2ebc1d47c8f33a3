"""Users' files in, a field in metres out. docs/site-files.md describes the formats."""

from wsnlab.sites._coordinates.frame import Frame
from wsnlab.sites._field.fine_detail import (
    allowed_corners,
    allowed_rings,
    has_polygons,
    safe_margin,
    split_cells,
)
from wsnlab.sites._field.room import room_of
from wsnlab.sites._files.own_files import NO_CRS
from wsnlab.sites._files.text import read_text
from wsnlab.sites._layers import Positions
from wsnlab.sites._load import finer_site, load_site
from wsnlab.sites._numbers import length_in
from wsnlab.sites._placement import read_placement
from wsnlab.sites._site import COORDINATES, MEANINGS, FileSettings, SensorType, Site, SiteRequest
from wsnlab.sites._tables.cells import Table

__all__ = [
    "COORDINATES",
    "MEANINGS",
    "NO_CRS",
    "FileSettings",
    "Frame",
    "Positions",
    "SensorType",
    "Site",
    "SiteRequest",
    "Table",
    "allowed_corners",
    "allowed_rings",
    "finer_site",
    "has_polygons",
    "length_in",
    "load_site",
    "read_placement",
    "read_text",
    "room_of",
    "safe_margin",
    "split_cells",
]
