"""How an elevation file's values become metres upwards: their scale, unit and direction."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from wsnlab._limits import MAX_TEXT_BYTES
from wsnlab.sites import _gis
from wsnlab.sites._columns.advice import line_with
from wsnlab.sites._columns.column_names import unit_of
from wsnlab.sites._files.sidecars import beside
from wsnlab.sites._files.text import read_bytes
from wsnlab.sites._numbers import length_in, unit_name
from wsnlab.sites._site import SiteRequest

log = logging.getLogger("wsnlab")

# For what pyproj cannot read: WKT without the gis extra, and the lines of an ArcInfo .prj file.
_UNIT_NAME = re.compile(r'VERT_?CR?S\[.*?UNIT\["([^"]*)"|Zunits\s+(feet|meters)', re.I | re.S)
_DOWN = re.compile(r'"Direction",\s*-1|,\s*down\b', re.IGNORECASE)


@dataclass(frozen=True)
class HeightConversion:
    """How a file's values become metres: a height is (value x `scale` + `offset`) x `unit`.

    Attributes:
        unit: Metres in the file's unit. It is negative for depths.
        basis: Where the unit came from, in words.
        rounded: Heights are rounded to the precision of the file's values, so that 3280.84 ft in
            float32 is 1000 m, and a sight line that grazes it fares as on a file in metres. This is
            done only under the setting `unit`: stored trials are keyed by the unrounded heights of
            other files.
    """

    scale: float
    offset: float
    unit: float
    basis: str
    rounded: bool


@dataclass(frozen=True)
class HeightMetadata:
    """What an elevation file and its .aux.xml say of its values. `system` is WKT or a code."""

    unit: str = ""
    down: bool = False
    system: str = ""
    scale: float = 1.0
    offset: float = 0.0


def height_conversion(
    path: Path, request: SiteRequest, stated: HeightMetadata, system: Mapping[str, Any]
) -> HeightConversion:
    """Settle the unit and the direction of an elevation file's heights.

    The unit is the first that is given by the file's settings, the file, its .prj or the study.
    `system` has the `FileLayer` fields that the file's horizontal system gives, if it states one.
    """
    alone, prj = request.alone, beside(path, ".prj")
    prj_text = read_bytes(prj, MAX_TEXT_BYTES, 2**14).decode("latin-1") if prj else ""
    sources = [
        ("by its `unit`", length_in(alone.unit or ""), False),
        ("by its `crs`", *_vertical_axis(alone.full_crs or "")),
        ("as the file states", _named_unit(path, stated.unit, request), stated.down),
        ("by its system", *_vertical_axis(stated.system)),
        (f"by {prj.name if prj else ''}", *_vertical_axis(prj_text)),
        ("by `crs`", *_vertical_axis(request.full_crs or "")),
    ]
    units = [(basis, unit) for basis, unit, _ in sources if unit]
    if units:
        basis, unit = f"read in {unit_name(units[0][1])} {units[0][0]}", units[0][1]
        _warn_of_conflict(path, units)
    else:
        basis, unit = "taken for metres since no unit is given", 1.0
        _warn_of_feet(path, request, system)
    if any(down for *_, down in sources):
        basis, unit = f"{basis}, as depths", -unit
    return HeightConversion(stated.scale, stated.offset, unit, basis, rounded=bool(alone.unit))


def _vertical_axis(system: str) -> tuple[float | None, bool]:
    """The metres in the unit of a system's vertical axis, if any, and whether it points down."""
    if system and find_spec("pyproj"):
        library = _gis.pyproj()
        try:
            axes = library.CRS.from_user_input(system.strip()).axis_info
        except library.exceptions.CRSError:
            axes = []
        for axis in axes:
            if axis.direction in ("up", "down"):
                return axis.unit_conversion_factor, axis.direction == "down"
    if found := _UNIT_NAME.search(system):
        name = found[1] or found[2]
        return length_in(name) or unit_of(name), bool(_DOWN.search(system))
    return None, False


def _named_unit(path: Path, name: str, request: SiteRequest) -> float | None:
    """The length in metres of the unit that a file names. An unknown one gets a warning."""
    unit = length_in(name) or unit_of(name)
    if name and unit is None and not request.alone.unit:
        log.warning(
            "%s: its unit %r is not known, and was passed over. Give the right one, as in %s",
            *(path, name[:40], line_with("elevation", path, request, unit="m")),
        )
    return unit


def _warn_of_conflict(path: Path, units: Sequence[tuple[str, float]]) -> None:
    """Warn if the sources of the heights' unit disagree. The first of `units` was used.

    A setting for the file itself settles the unit, and gets no warning.
    """
    (basis, unit), *others = units
    if basis in ("by its `unit`", "by its `crs`"):
        return
    for other_basis, other in others:
        if abs(other / unit - 1) > 1e-4:
            log.warning(
                "%s: its heights were read in %s %s, and not in %s %s. Its `unit` settles that.",
                *(path, unit_name(unit), basis, unit_name(other), other_basis),
            )
            return


def _warn_of_feet(path: Path, request: SiteRequest, system: Mapping[str, Any]) -> None:
    """Warn of heights that were taken for metres, in a file whose coordinates are not metres."""
    crs = request.alone.crs or system.get("crs") or request.crs or "local"
    on_map_grid = crs != "local" and not _gis.in_degrees(crs)
    if system.get("local_system") or (on_map_grid and _gis.metres_per_unit(crs) != 1):
        log.warning(
            "%s gives no unit for its heights, so they were taken for metres. If they are feet, "
            "write %s. If not, write %s",
            path,
            *(line_with("elevation", path, request, unit=unit) for unit in ("ft", "m")),
        )
