"""Copies of a user's GIS files that are safe to hand to GDAL.

pyogrio cannot be told which driver to use, and GDAL has some that read other files and URLs. So
it never sees the user's path. It sees a copy in a private folder, under a name of ours, whose
content has been checked to be of the format that the name says.
"""

import logging
import sqlite3
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from wsnlab._errors import InputError
from wsnlab._limits import MAX_GIS_BYTES, MAX_TEXT_BYTES
from wsnlab.sites._files import zip_archives
from wsnlab.sites._files.sidecars import beside
from wsnlab.sites._files.text import read_bytes
from wsnlab.sites._vectors.kml_and_gpx import plain_xml

log = logging.getLogger("wsnlab")

SHAPEFILE_MARK, SQLITE_MARK = b"\0\0\x27\x0a", b"SQLite format 3\0"
_MAIN = (".shp", ".gpkg", ".kml", ".gpx")
_BESIDE = (".shx", ".dbf", ".prj", ".cpg")
_MOST_DATASETS, _MOST_LAYERS = 100, 500

# Gives the bytes of the side file with an ending such as ".dbf", or None if there is none.
_Sidecar = Callable[[str], bytes | None]


@dataclass(frozen=True)
class Dataset:
    """One checked copy of a shapefile, a GeoPackage, a GPX file or a folder of a KML file.

    Attributes:
        form: The format's name, for messages.
        name: What the copy's one layer is called, if the format does not name its layers.
        within: The KML folders around that layer, the outermost first.
        fields: For KML, the user's name of each field of the copy.
        ours: wsnlab wrote the file.
    """

    copy: Path
    form: str
    name: str = ""
    encoding: str | None = None
    within: tuple[str, ...] = ()
    fields: Mapping[str, str] = field(default_factory=dict)
    ours: bool = False

    def field_name(self, name: str) -> str | None:
        """What the user's file calls a field of the copy, or None if GDAL made the field up."""
        if self.form == "KML":
            return self.fields.get(name)
        return name.removeprefix("ogr_") if self.form == "GPX" else name


def datasets(path: Path, folder: Path, encoding: str | None) -> Iterator[Dataset]:
    """Copy into `folder` the shapefile, GeoPackage, KML or GPX at `path`, or each in an archive."""
    if read_bytes(path, MAX_GIS_BYTES, 4) not in zip_archives.ZIP_MARKS:

        def sidecar(ending: str) -> bytes | None:
            found = beside(path, path.suffix + ending if ending == "-wal" else ending)
            return read_bytes(found, MAX_GIS_BYTES) if found else None

        yield from _copy(read_bytes(path, MAX_GIS_BYTES), sidecar, path, folder / "data", encoding)
        return
    with zip_archives.opened(path) as archive:
        members = zip_archives.members(archive)
        mains = [name for name in members if name.suffix.lower() in _MAIN]
        if not 0 < len(mains) <= _MOST_DATASETS:
            raise InputError(
                f"{path} must hold from 1 to {_MOST_DATASETS} shapefiles, GeoPackages, KML or GPX "
                f"files. It holds: {', '.join(n.name for n in list(members)[:8]) or 'nothing'}."
            )
        wanted = [m for name, m in members.items() if name.suffix.lower() in _MAIN + _BESIDE]
        zip_archives.check_members(path, wanted, MAX_GIS_BYTES)
        folded = {str(name).casefold(): member for name, member in members.items()}
        for number, main in enumerate(mains):

            def member(ending: str, main: PurePosixPath = main) -> bytes | None:
                found = folded.get(f"{main.with_suffix('')}{ending}".casefold())
                return zip_archives.unpacked(archive, found) if found in wanted else None

            data = zip_archives.unpacked(archive, members[main])
            inner, stem = Path(f"{path}/{main}"), folder / str(number)
            yield from _copy(data, member, inner, stem, encoding, [*map(str, mains)])


def _copy(
    data: bytes,
    sidecar: _Sidecar,
    path: Path,
    stem: Path,
    encoding: str | None,
    also_read: Sequence[str] = (),
) -> list[Dataset]:
    """Write the checked copies of one file's `data` under `stem`, by its first bytes' format."""
    if data.startswith(SHAPEFILE_MARK):
        return [_shapefile(data, sidecar, path, stem, encoding)]
    if data.startswith(SQLITE_MARK):
        return [_geopackage(data, sidecar, path, stem)]
    if path.suffix.lower() in (".shp", ".gpkg"):
        raise InputError(f"{path} is damaged: it does not start as a {path.suffix} file does.")
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{path} is too large: the limit is {MAX_TEXT_BYTES // 2**20} MiB.")
    plain = plain_xml(data, path, encoding, also_read)
    check_layers(path, len(plain.documents))
    found, form = [], plain.kind.upper()
    for number, (trail, document) in enumerate(plain.documents.items()):
        (copy := Path(f"{stem}-{number}.{plain.kind}")).write_bytes(document)
        name = "".join(trail[-1:])
        found.append(Dataset(copy, form, name, None, trail[:-1], plain.fields, plain.ours))
    return found


def check_layers(path: Path, count: int) -> None:
    """Refuse a file with more layers than can be looked through quickly."""
    if count > _MOST_LAYERS:
        raise InputError(f"{path} has {count:,} layers; the limit is {_MOST_LAYERS}.")


def _shapefile(
    data: bytes, sidecar: _Sidecar, path: Path, stem: Path, encoding: str | None
) -> Dataset:
    """Copy a shapefile with its side files, unless one is missing or cut short."""
    if path.suffix.lower() == ".shx":
        raise InputError(f"{path} is a shapefile's index. Give the .shp file.")
    parts = {ending: found for ending in _BESIDE if (found := sidecar(ending))} | {".shp": data}
    if ".shx" not in parts:
        raise InputError(f"{path}: the .shx file that belongs beside a shapefile is missing.")
    for ending in (".shp", ".shx"):
        part = parts[ending]
        if len(part) < 100 or 2 * int.from_bytes(part[24:28], "big") > len(part):
            raise InputError(f"{path} is damaged: its {ending} file is cut short.")
    if table := parts.get(".dbf"):
        records, start, size = struct.unpack("<IHH", table[4:12].ljust(8, b"\xff"))
        if start + records * size > len(table) or records != (len(parts[".shx"]) - 100) // 8:
            raise InputError(f"{path} is damaged: its .dbf file lacks a row for each shape.")
        if ".cpg" in parts:
            encoding = None
        elif _is_utf8(table[start:]):
            encoding = "utf-8"
    else:
        log.warning("%s has no .dbf file beside it, and so no names or radii.", path)
    for ending, part in parts.items():
        stem.with_suffix(ending).write_bytes(part)
    return Dataset(stem.with_suffix(".shp"), "shapefile", path.stem, encoding)


def _is_utf8(data: bytes) -> bool:
    return len(data.decode("utf-8", "ignore").encode()) == len(data)


def _geopackage(data: bytes, sidecar: _Sidecar, path: Path, stem: Path) -> Dataset:
    """Copy a GeoPackage without its views, triggers and virtual tables.

    Each of those is a program, which may never end.
    """
    (copy := stem.with_suffix(".gpkg")).write_bytes(data)
    if recent := sidecar("-wal"):  # edits that a GIS has saved while it still has the file open
        stem.with_suffix(".gpkg-wal").write_bytes(recent)
    try:
        with closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA writable_schema = ON")
            program = "type IN ('view', 'trigger') OR (type = 'table' AND NOT rootpage)"
            names = database.execute(f"SELECT name FROM sqlite_master WHERE {program}").fetchall()
            database.execute(f"DELETE FROM sqlite_master WHERE {program}")
            database.commit()
        with closing(sqlite3.connect(copy)) as database:
            layers = database.execute("SELECT table_name FROM gpkg_geometry_columns").fetchall()
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError(f"{path} is not a readable GeoPackage of features ({error}).") from error
    for (name,) in sorted(set(layers).intersection(names)):
        log.warning("%s: the layer %r is a view, which is not read. Export it.", path, name)
    return Dataset(copy, "GeoPackage")
