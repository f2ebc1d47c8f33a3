"""Reading a site's files, and bringing them to one rectangular field in metres.

`load_site` takes a `SiteRequest`, which names the files and their settings, and returns a `Site`.
`read_placement` brings a further file of sensors onto that site. docs/reference/site-files.md
describes the formats. A file passes through these folders, in order:

- `_files` opens the file and tells its format;
- `_tables`, `_vectors` or `_rasters` reads it, and `_columns` gives each column its meaning;
- `_coordinates` settles its coordinate system, and chooses a plane for the whole site;
- `_field` lays the field out on that plane, and finds the cells that count.

`load_pairs`, in `_pairs`, reads a table of sites by points in place of all that.
"""

from wsnlab.sites._coordinates.frame import Frame
from wsnlab.sites._field.fine_detail import (
    allowed_corners,
    allowed_rings,
    has_polygons,
    safe_margin,
    split_cells,
)
from wsnlab.sites._field.ground import geometry_of, rings_of
from wsnlab.sites._field.room import room_of
from wsnlab.sites._files.own_files import NO_CRS
from wsnlab.sites._files.sidecars import sidecars_of
from wsnlab.sites._files.text import read_text
from wsnlab.sites._layers import Positions
from wsnlab.sites._load import finer_site, load_site
from wsnlab.sites._naming import distinct_names
from wsnlab.sites._numbers import length_in
from wsnlab.sites._pairs.load import PAIR_FILES, load_pairs, read_choice
from wsnlab.sites._pairs.survey import Readings, read_survey
from wsnlab.sites._placement import read_placement
from wsnlab.sites._site import (
    COORDINATES,
    MEANINGS,
    FileSettings,
    Names,
    SensorType,
    Site,
    SiteRequest,
    role_of,
)
from wsnlab.sites._tables.cells import CellTable

__all__ = [
    "COORDINATES",
    "MEANINGS",
    "NO_CRS",
    "PAIR_FILES",
    "CellTable",
    "FileSettings",
    "Frame",
    "Names",
    "Positions",
    "Readings",
    "SensorType",
    "Site",
    "SiteRequest",
    "allowed_corners",
    "allowed_rings",
    "distinct_names",
    "finer_site",
    "geometry_of",
    "has_polygons",
    "length_in",
    "load_pairs",
    "load_site",
    "read_choice",
    "read_placement",
    "read_survey",
    "read_text",
    "rings_of",
    "role_of",
    "room_of",
    "safe_margin",
    "sidecars_of",
    "split_cells",
]
