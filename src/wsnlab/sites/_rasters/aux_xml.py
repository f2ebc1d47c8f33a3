"""The .aux.xml file beside a grid, into which GDAL and ArcGIS write what the grid cannot hold."""

import logging
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from wsnlab._limits import MAX_TEXT_BYTES
from wsnlab.sites import _gis
from wsnlab.sites._files.sidecars import beside, prj_system, prj_unit
from wsnlab.sites._files.text import read_bytes
from wsnlab.sites._rasters.vertical import HeightMetadata
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._vectors.kml_and_gpx import parse_xml

log = logging.getLogger("wsnlab")

_BAND_FACTS = ("NoDataValue", "Scale", "Offset", "UnitType")


@dataclass(frozen=True)
class AuxXml:
    """What an .aux.xml file says of its grid.

    Attributes:
        name: The file's name, or "" if there is no such file.
        for_gdal: The file with these facts alone, since others can point GDAL at further files.
    """

    name: str = ""
    nodata: float | None = None
    stated: HeightMetadata = field(default_factory=HeightMetadata)
    for_gdal: bytes = b""


def read_aux_xml(path: Path) -> AuxXml:
    """Read the .aux.xml file beside a grid. The result is empty if there is none."""
    if (sidecar := beside(path, f"{path.suffix}.aux.xml")) is None:
        return AuxXml()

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
        return AuxXml()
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
    stated = HeightMetadata(unit, down, system, scale or 1.0, offset or 0.0)
    return AuxXml(sidecar.name, nodata, stated, tostring(plain))


def side_file_system(path: Path, aux: AuxXml, request: SiteRequest) -> dict[str, Any]:
    """The fields of `FileLayer` that the .prj beside a grid of text gives, or else its .aux.xml."""
    if request.crs == "local":
        if _gis.is_local(aux.stated.system):
            return prj_unit(path) or _gis.stated_system(aux.stated.system, aux.name)
        return prj_unit(path)
    if request.alone.crs:
        return {}
    if (system := prj_system(path)) or not (aux.stated.system and find_spec("pyproj")):
        return system
    return _gis.stated_system(aux.stated.system, aux.name) | {"basis": f"by {aux.name}"}
