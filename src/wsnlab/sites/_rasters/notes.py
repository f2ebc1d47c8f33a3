"""What an .aux.xml or a .prj file says about the heights of the grid beside it."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path

from wsnlab._limits import MAX_TEXT_BYTES
from wsnlab.sites import _gis
from wsnlab.sites._names import unit_of
from wsnlab.sites._sidecars import beside
from wsnlab.sites._text import read_bytes
from wsnlab.sites._xml import parse_xml

log = logging.getLogger("wsnlab")

# In WKT, or in the lines of an ArcInfo .prj file.
_VERTICAL = re.compile(r'VERT_?CR?S\[.*?UNIT\["([^"]*)"|Zunits\s+(feet|meters)', re.I | re.S)

Placing = tuple[tuple[float, float], list[tuple[float, float]]]


@dataclass(frozen=True)
class Notes:
    """What GDAL and ArcGIS write into an .aux.xml file when a grid cannot hold it."""

    name: str = ""
    system: str = ""
    placing: Placing | None = None
    nodata: float | None = None
    scale: float | None = None
    offset: float | None = None
    unit: str = ""


def notes_on(path: Path) -> Notes:
    """The .aux.xml file beside a grid, if there is one."""
    if (sidecar := beside(path, f"{path.suffix}.aux.xml")) is None:
        return Notes()

    def number(name: str) -> float | None:
        return float(text) if (text := root.findtext(f"PAMRasterBand/{name}")) else None

    try:
        root, placing = parse_xml(read_bytes(sidecar, MAX_TEXT_BYTES), sidecar), None
        if text := root.findtext("GeoTransform"):
            x, a, b, y, d, e = map(float, text.split(","))
            placing = (x, y), [(a, d), (b, e)]
        numbers = number("NoDataValue"), number("Scale"), number("Offset")
    except ValueError as error:
        log.warning("%s is damaged, and was not used (%s).", sidecar, error)
        return Notes()
    system, unit = root.findtext("SRS", ""), root.findtext("PAMRasterBand/UnitType", "")
    return Notes(sidecar.name, system.strip(), placing, *numbers, unit)


def stated_unit(path: Path, notes: Notes) -> str:
    """The name of the heights' unit, by the notes or by a vertical system. It may be empty."""
    prj = beside(path, ".prj")
    systems = notes.system, read_bytes(prj, MAX_TEXT_BYTES, 2**14).decode("latin-1") if prj else ""
    vertical = (found[1] or found[2] for text in systems if (found := _VERTICAL.search(text)))
    return notes.unit or next(vertical, None) or ""


def height_unit(path: Path, name: str, crs: str | None) -> float:
    """The metres in the unit of that name, with a warning where metres are only assumed."""
    unit = unit_of(name)
    if unit is None and name:
        log.warning("%s: its unit %r is not known, and was taken for metres.", path, name[:40])
    elif unit is None and crs and not _gis.in_degrees(crs) and _gis.metres_per_unit(crs) != 1:
        log.warning("%s gives no unit for its heights, so they were taken for metres.", path)
    return unit or 1.0
