"""An SRTM tile: big-endian 16-bit heights over one degree, placed by the file's name alone."""

import gzip
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_RASTER_BYTES
from wsnlab.sites import _gis
from wsnlab.sites._files import zip_archives
from wsnlab.sites._files.text import read_bytes
from wsnlab.sites._layers import Raster
from wsnlab.sites._rasters.heights import raster_of
from wsnlab.sites._rasters.vertical import HeightMetadata, height_conversion
from wsnlab.sites._site import SiteRequest

_GZIP_MARK = b"\x1f\x8b\x08"
_NAME = re.compile(r"([ns])(\d\d)_?([ew])(\d\d\d)(?!\d)", re.IGNORECASE)
_SHAPES = [(side, side) for side in (121, 1201, 3601, 7201)] + [(3601, 1801)]
_VOID = -32768


def is_hgt(path: Path, start: bytes) -> bool:
    """Whether to read a file as an SRTM tile, given its first bytes.

    Tiles are distributed packed, so a packed file that is nothing else is taken for one.
    """
    return path.suffix.lower() == ".hgt" or start.startswith((_GZIP_MARK, *zip_archives.ZIP_MARKS))


def read_hgt(path: Path, request: SiteRequest) -> Raster:
    """Open a tile. Its size gives its resolution, and its name the south-west corner."""
    with _opened(path) as (_, name, size):
        place = _NAME.search(name)
    if not place or int(place[2]) > 90 or int(place[4]) > 180:
        raise InputError(
            f"{path}: only its name says where an SRTM tile lies. Give it back the name that it "
            "came with, such as N48E011.hgt."
        )
    shape = next((shape for shape in _SHAPES if 2 * math.prod(shape) == size), None)
    if shape is None:
        raise InputError(f"{path} is damaged: no SRTM tile has {size:,} bytes.")
    south = int(place[2]) * (-1 if place[1] in "sS" else 1)
    west = int(place[4]) * (-1 if place[3] in "wW" else 1)
    row_bytes = 2 * shape[1]

    def read(down: slice, across: slice) -> np.ndarray:
        with _opened(path) as (file, _, _):
            for _ in range(down.start):  # a packed file cannot seek, and this holds little memory
                file.read(row_bytes)
            data = file.read(wanted := (down.stop - down.start) * row_bytes)
            while path.suffix.lower() != ".hgt" and file.tell() <= size and file.read(2**16):
                pass  # the checksum is tested at the end
            if len(data) < wanted or file.tell() > size:
                raise InputError(f"{path} is damaged: it is not of the size that it states.")
        grid = np.frombuffer(data, ">i2").reshape(-1, shape[1])[:, across].astype(np.float32)
        return np.where(grid == _VOID, np.nan, grid)

    # The first and last heights lie on the whole degrees, so the cells reach half a step further.
    dy, dx = (1 / (count - 1) for count in shape)
    corner, steps = (west - dx / 2, south + 1 + dy / 2), [(dx, 0), (0, -dy)]
    system = {"crs": _gis.WGS84, "basis": "by its format"}
    vertical = height_conversion(path, request, HeightMetadata(unit="m"), system)
    return raster_of(path, "SRTM tile", shape, corner, steps, read, vertical, **system)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, str, int]]:
    """The tile as a stream, its name, and its size in bytes."""
    start = read_bytes(path, MAX_RASTER_BYTES, 4)
    if start.startswith(zip_archives.ZIP_MARKS):
        with zip_archives.opened(path) as archive:
            members = zip_archives.members(archive)
            tiles = [name for name in members if name.suffix.lower() == ".hgt"]
            if len(tiles) != 1:
                raise InputError(f"{path} is an archive, but not of one .hgt tile. Unpack it.")
            zip_archives.check_members(path, [member := members[tiles[0]]], MAX_RASTER_BYTES)
            with archive.open(member) as file:
                yield file, tiles[0].name, member.file_size
    elif path.suffix.lower() == ".hgt":
        with path.open("rb") as file:
            yield file, path.name, path.stat().st_size
    elif ".hgt" not in path.name.lower():
        raise InputError(f"{path} is packed, and is not an .hgt tile. Unpack it.")
    else:
        try:
            with path.open("rb") as packed:
                packed.seek(-4, 2)
                size = int.from_bytes(packed.read(), "little")
            with gzip.open(path) as unpacked:
                yield unpacked, path.name, size
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} is damaged: {error}.") from error
