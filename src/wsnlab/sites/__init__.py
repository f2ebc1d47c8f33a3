"""Users' files in, a field in metres out. docs/site-files.md describes the formats."""

from wsnlab.sites._frame import Frame
from wsnlab.sites._load import load_site
from wsnlab.sites._placement import read_placement
from wsnlab.sites._site import FileSettings, Site, SiteRequest
from wsnlab.sites._text import read_text

__all__ = [
    "FileSettings",
    "Frame",
    "Site",
    "SiteRequest",
    "load_site",
    "read_placement",
    "read_text",
]
