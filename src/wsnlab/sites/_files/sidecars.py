"""Finding side files, such as the .prj that gives the coordinate system of the file beside it."""

import logging
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from wsnlab.sites import _gis
from wsnlab.sites._files.text import read_bytes, read_text

log = logging.getLogger("wsnlab")

_LONGEST_WKT = 2**14
# Every ending that a reader looks for: after a file's stem, and after its whole name.
_AFTER_STEM = (".shp", ".shx", ".dbf", ".cpg", ".prj", ".tfw", ".tifw", ".tiffw", ".wld")
_AFTER_NAME = (".aux.xml", ".msk", "-wal")


def sidecars_of(path: Path) -> list[Path]:
    """The files beside a site file that can change how it is read, and so must travel with it."""
    endings = [*_AFTER_STEM, *(path.suffix + ending for ending in _AFTER_NAME)]
    if beside(path, ".prj"):  # a table leaves that alone if it may be a raster's
        endings += [".asc", ".tif"]
    found = (beside(path, ending) for ending in endings)
    return [file for file in found if file and file != path]


def beside(path: Path, *endings: str) -> Path | None:
    """The first file that has the stem of `path` and one of the endings, in any letter case."""
    for ending in endings:
        if (exact := path.with_name(path.stem + ending)).is_file():
            return exact
    try:
        names = {other.name.casefold(): other for other in path.parent.iterdir()}
    except OSError:
        return None
    found = (names.get((path.stem + ending).casefold()) for ending in endings)
    return next((other for other in found if other and other.is_file()), None)


def prj_unit(path: Path) -> dict[str, Any]:
    """The `FileLayer` fields that give the unit of a local system in the .prj beside a file.

    That unit holds under crs = "local" too, which overrides any other system.
    """
    sidecar = beside(path, ".prj")
    if sidecar is None:
        return {}
    text = read_bytes(sidecar, None, _LONGEST_WKT).decode("utf-8-sig", "replace")
    return _gis.stated_system(text, sidecar) if _gis.is_local(text) else {}


def prj_system(path: Path) -> dict[str, Any]:
    """The fields of `FileLayer` that the .prj file beside a file gives."""
    if sidecar := beside(path, ".prj"):
        text = read_text(sidecar)
        in_metres = re.search(r'UNIT\["met(er|re)",1(\.0*)?[],]', text, re.IGNORECASE)
        if "[" in text and (find_spec("pyproj") or not in_metres):
            return _gis.stated_system(text, sidecar) | {"basis": f"by {sidecar.name}"}
        log.warning("%s was not used: that takes WKT and the gis extra.", sidecar)
    return {}
