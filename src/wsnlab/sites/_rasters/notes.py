"""The .aux.xml file beside a grid, into which GDAL and ArcGIS write what the grid cannot hold."""

import logging
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from wsnlab._limits import MAX_TEXT_BYTES
from wsnlab.sites import _gis
from wsnlab.sites._files.sidecars import beside, prj_system
from wsnlab.sites._files.text import read_bytes
from wsnlab.sites._rasters.vertical import Stated
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._vectors.kml_and_gpx import parse_xml

log = logging.getLogger("wsnlab")

_BAND_FACTS = ("NoDataValue", "Scale", "Offset", "UnitType")


@dataclass(frozen=True)
class Notes:
    """What the file says, for the grids that are read without GDAL.

    `for_gdal` is the file with those facts alone, since others can point GDAL at further files.
    """

    name: str = ""
    nodata: float | None = None
    stated: Stated = field(default_factory=Stated)
    for_gdal: bytes = b""


def notes_on(path: Path) -> Notes:
    """The .aux.xml file beside a grid, if there is one."""
    if (sidecar := beside(path, f"{path.suffix}.aux.xml")) is None:
        return Notes()

    def number(name: str) -> float | None:
        return float(text) if (text := root.findtext(f"PAMRasterBand/{name}")) else None

    try:
        root = parse_xml(read_bytes(sidecar, MAX_TEXT_BYTES), sidecar)
        nodata, scale, offset = number("NoDataValue"), number("Scale"), number("Offset")
        placing = root.findtext("GeoTransform", "")
        if placing and len([float(term) for term in placing.split(",")]) != 6:
            raise ValueError("a GeoTransform has six numbers")
    except ValueError as error:
        log.warning("%s is damaged, and was not used (%s).", sidecar, error)
        return Notes()
    system = (root.findtext("SRS") or root.findtext(".//SpatialReference/WKT") or "").strip()
    system = system if "[" in system or system.upper().startswith("EPSG:") else ""
    unit = root.findtext("PAMRasterBand/UnitType", "")
    down = root.findtext(".//MDI[@key='positive']", "").strip().lower() == "down"

    plain = Element("PAMDataset")
    for tag, text in (("SRS", system), ("GeoTransform", placing)):
        if text:
            SubElement(plain, tag).text = text
    band = SubElement(plain, "PAMRasterBand", band="1")
    for tag in _BAND_FACTS:
        if text := root.findtext(f"PAMRasterBand/{tag}", ""):
            SubElement(band, tag).text = text
    stated = Stated(unit, down, system, scale or 1.0, offset or 0.0)
    return Notes(sidecar.name, nodata, stated, tostring(plain))


def side_file_system(path: Path, notes: Notes, request: SiteRequest) -> dict[str, Any]:
    """The fields of `Layer` that the .prj beside a grid of text gives, or else its .aux.xml."""
    if request.crs == "local" or request.alone.crs:
        return {}
    if (system := prj_system(path)) or not (notes.stated.system and find_spec("pyproj")):
        return system
    return _gis.stated_system(notes.stated.system, notes.name) | {"basis": f"by {notes.name}"}
