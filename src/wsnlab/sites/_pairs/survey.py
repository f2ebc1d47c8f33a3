"""Reading a radio survey: levels in dBm, with their distances or the positions that give those."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_PAIRS
from wsnlab._wording import counted
from wsnlab.sites._account import Listener
from wsnlab.sites._columns.column_names import unit_of
from wsnlab.sites._pairs.plain_table import Chunk, PlainTable, Wanted, open_table
from wsnlab.sites._pairs.values import Numbering, NumberReader
from wsnlab.sites._site import SiteRequest

log = logging.getLogger("wsnlab")

_POSITION = {axis: (axis,) for axis in ("x", "y", "lon", "lat")}
_SURVEY = Wanted(
    {"rssi": ("rssi",), "distance": ("distance",), "sensor": ("sensor",), **_POSITION}, 1, MAX_PAIRS
)
_SENSORS = Wanted({"id": ("id", "sensor", "name"), **_POSITION}, 1, MAX_PAIRS)
# WGS 84: the radius at the equator, and the square of the eccentricity.
_EQUATOR, _ECCENTRICITY = 6_378_137.0, 6.69437999014e-3


class Readings(NamedTuple):
    """Levels in dBm, their horizontal distances in metres, and the number of any sensor of each."""

    levels: np.ndarray
    distances: np.ndarray
    sensors: np.ndarray | None


def read_survey(path: Path, sensors: Path | None, request: SiteRequest, tell: Listener) -> Readings:
    """Read a survey, and any file of the `sensors` that it names. Raises `InputError`."""
    table = open_table(path, _SURVEY, request)
    if not sensors and "distance" not in table.columns:
        raise InputError(
            f"{path} has no column `distance`. Without one, it needs a `sensor` and a position in "
            "each row, and --sensors a file with those sensors' positions."
        )
    numbering, places = Numbering(), None
    if sensors:
        numbering, places = _read_sensors(sensors, table, request, tell)
    reader, parts = NumberReader(table, request.decimal), []
    for chunk in table.chunks():
        numbers = np.zeros(len(chunk.lines), int)
        if "sensor" in table.columns:
            numbers = numbering.numbers(table, chunk, "sensor")
        if places is None:
            distances = _lengths(table, reader, chunk, "distance")
        else:
            distances = _between(_positions(table, reader, chunk), places[numbers], _axes(table))
        parts.append((reader.numbers(chunk, "rssi"), distances, numbers, chunk.lines))
    if not parts:
        raise InputError(f"{path} has no readings.")
    levels, distances, numbers, lines = map(np.concatenate, zip(*parts, strict=True))
    tell(str(path), table.account(counted(len(levels), "reading")))
    if (negative := distances < 0).any():
        raise InputError(f"{table.place(lines[negative.argmax()])}: the distance is negative.")
    if (blank := ~np.isfinite(levels + distances)).any():
        cause = "%s: skipped, since it lacks a level or a place (%s in all)."
        log.warning(cause, table.place(lines[blank.argmax()]), counted(int(blank.sum()), "row"))
    if (levels[~blank] > 0).sum() > (~blank).sum() / 2:
        raise InputError(f"{path}: most of its levels are positive, but dBm received are negative.")
    named = numbers[~blank] if "sensor" in table.columns else None
    return Readings(levels[~blank], distances[~blank], named)


def _read_sensors(
    path: Path, survey: PlainTable, request: SiteRequest, tell: Listener
) -> tuple[Numbering, np.ndarray]:
    """The sensors' ids, and their positions in the survey's coordinates."""
    if "sensor" not in survey.columns:
        raise InputError(
            f"{survey.sample.source} has no column `sensor`, to find each in {path} by."
        )
    table, numbering = open_table(path, _SENSORS, request), Numbering()
    if _axes(table) != _axes(survey):
        raise InputError(f"{path} and {survey.sample.source} must both be in degrees, or neither.")
    reader, places = NumberReader(table, request.decimal), np.empty((0, 2))
    for chunk in table.chunks():
        numbers = numbering.numbers(table, chunk, "id")
        if (again := numbers != len(places) + np.arange(len(numbers))).any():
            raise InputError(f"{table.place(chunk.lines[again.argmax()])}: this id came before.")
        places = np.vstack([places, _positions(table, reader, chunk)])
    tell(str(path), table.account(counted(len(places), "sensor")))
    return Numbering(numbering.names, str(path)), places


def _axes(table: PlainTable) -> tuple[str, str]:
    """The meanings of a table's two coordinates. Degrees go first."""
    for axes in (("lon", "lat"), ("x", "y")):
        if table.columns.keys() >= set(axes):
            return axes
    raise InputError(f"{table.sample.source} has neither the columns x and y, nor lon and lat.")


def _positions(table: PlainTable, reader: NumberReader, chunk: Chunk) -> np.ndarray:
    return np.column_stack([_lengths(table, reader, chunk, axis) for axis in _axes(table)])


def _lengths(table: PlainTable, reader: NumberReader, chunk: Chunk, meaning: str) -> np.ndarray:
    """A column's numbers, in metres if its heading names a unit of length."""
    return reader.numbers(chunk, meaning) * (
        unit_of(table.sample.name(table.columns[meaning])) or 1
    )


def _between(these: np.ndarray, those: np.ndarray, axes: tuple[str, str]) -> np.ndarray:
    """The distances between rows. For degrees, they are within 0.01% up to 100 km."""
    east, north = (these - those).T
    if axes[0] == "lon":
        latitude = np.radians((these[:, 1] + those[:, 1]) / 2)
        w = 1 - _ECCENTRICITY * np.sin(latitude) ** 2
        east = np.radians((east + 180) % 360 - 180) * np.cos(latitude) * _EQUATOR / w**0.5
        north = np.radians(north) * _EQUATOR * (1 - _ECCENTRICITY) / w**1.5
    return np.asarray(np.hypot(east, north))
