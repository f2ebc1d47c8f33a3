"""Features from the formats of a GIS, through pyogrio, and the choice among a file's layers."""

import json
import logging
import math
import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from wsnlab._errors import InputError
from wsnlab._limits import MAX_FEATURES
from wsnlab._wording import counted
from wsnlab.sites import _gis
from wsnlab.sites._columns import column_names
from wsnlab.sites._files import zip_archives
from wsnlab.sites._files.text import read_bytes
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._vectors.datasets import Dataset, check_layers, datasets
from wsnlab.sites._vectors.features import Features, parts_of
from wsnlab.sites._vectors.gdal import calling_gdal, fits_pattern
from wsnlab.sites._vectors.shapes import is_outline

log = logging.getLogger("wsnlab")

_DRIVERS = {"ESRI Shapefile", "GPKG", "LIBKML", "KML", "GPX"}
# GDAL offers the corners of GPX lines as points too. They are read only if asked for.
_CORNERS = ("route_points", "track_points")
# The names that settle which layer a key means, where more will do than the key's own.
_NAMES_FOR_KEY = {
    "static": ("static", "static sensors"),
    "mobile": ("mobile", "mobile sensors"),
    "candidates": ("candidates", "candidate sites"),
    "sink": ("sink", "sinks", "gateway", "gateways"),
    "placement": ("placement", "mobile", "mobile sensors", "sensors"),
}
_KEY_NAMES = {"boundary", "obstacles", "targets", "demand", "allowed", "walls"}.union(
    *_NAMES_FOR_KEY.values()
)

# These keys take any lines and polygons too, from a layer of their name or for want of another.
_KEYS_WITH_ANY_SHAPE = ("demand", "candidates", "allowed")


@dataclass(frozen=True)
class _VectorLayer:
    """One layer of a GIS file, whose features are read when they are first needed.

    Attributes:
        path: The user's file, for messages.
        declared: The geometry that the layer may hold, as pyogrio names it.
        key: The column by which a GeoPackage numbers its features.
        alone: The file has no other layer, so messages need not name this one.
    """

    path: Path
    dataset: Dataset
    index: int
    name: str
    declared: str
    count: int
    crs: str | None
    key: str = ""
    alone: bool = False

    @property
    def trail(self) -> tuple[str, ...]:
        """The names that choose the layer: those of the folders around it, then its own."""
        return (*self.dataset.within, self.name)

    def holds(self, kind: str) -> bool:
        """Whether the layer has a "point", a "polygon", a closed "linestring" or a "wall"."""
        if kind == "wall":
            drawn = "point" not in self.declared.lower()
            return drawn and any(f.kind in ("linestring", "polygon") for f in self.features.items)
        if not any(word in self.declared.lower() for word in (kind, "unknown", "collection")):
            return False
        if kind == "linestring":
            return any(map(is_outline, self.features.items))
        return any(feature.kind == kind for feature in self.features.items)

    def __str__(self) -> str:
        if "features" in vars(self):
            return f"{self.name!r} ({self.features.contents})"
        return f"{self.name!r} ({counted(self.count, self.declared.split()[0].lower())})"

    @cached_property
    def features(self) -> Features:
        source = f"{self.path}" if self.alone else f"{self.path}, layer {self.name!r}"
        if self.count > MAX_FEATURES:
            raise InputError(
                f"{source} has {self.count:,} features; the limit is {MAX_FEATURES:,}."
            )
        with calling_gdal(self.path) as pyogrio:
            meta, keys, shapes, columns = pyogrio.raw.read(
                self.dataset.copy,
                layer=self.index,
                encoding=self.dataset.encoding,
                return_fids=True,
                datetime_as_string=True,
            )
            geometries = _gis.require("shapely", self.path).from_wkb(shapes, on_invalid="fix")
        values = {self.key: keys.tolist()} if self.key else {}
        for name, column in zip(meta["fields"], columns, strict=True):
            if own_name := self.dataset.field_name(name):
                cells = [_plain(value) for value in column.tolist()]
                # GDAL gives every KML and GPX layer all the fields that the format has.
                if self.dataset.form not in ("KML", "GPX") or any(
                    c not in (None, "") for c in cells
                ):
                    values[own_name] = cells
        items = [
            part
            for at, geometry in enumerate(geometries)
            for part in parts_of(
                geometry, f"{source}, feature {at + 1}", {n: v[at] for n, v in values.items()}
            )
        ]
        return Features(self.path, self.dataset.form, items)


def _plain(value: Any) -> Any:
    """A value as the file has it.

    pyogrio gives NaN for a missing number, and makes the column's whole numbers floats.
    """
    if not isinstance(value, float):
        return value
    if math.isnan(value):
        return None
    return int(value) if value.is_integer() else value


def _with_layer(properties: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    """The properties with the name of their layer, unless they have one already."""
    has_layer = any(key.lower() == "layer" for key in properties)
    return properties if has_layer else {**properties, "layer": name}


def read_vector(path: Path, key: str, kind: str, request: SiteRequest) -> Features:
    """Read the layers that `layer` names, or else the one with the `kind` that `key` needs."""
    _gis.require("pyogrio", path)
    with tempfile.TemporaryDirectory() as folder:
        copies = list(datasets(path, Path(folder), request.encoding))
        check_layers(path, len(copies))
        layers = [layer for dataset in copies for layer in _layers(path, dataset)]
        if len(layers) == 1:
            layers = [replace(layers[0], alone=True)]
        if request.layers:
            chosen = _layers_by_name(path, layers, request.layers)
        else:
            wants_lines = request.alone.places_along_lines
            chosen = _layers_for_key(path, layers, key, "wall" if wants_lines else kind)
        items = [feature for layer in chosen for feature in layer.features.items]
        if kind == "wall" and request.reads_materials:
            items = [
                replace(feature, properties=_with_layer(feature.properties, layer.name))
                for layer in chosen
                for feature in layer.features.items
            ]
        systems = [_system(layer, request) for layer in chosen]
    if not chosen:
        return Features(path, "no layer", [])
    if any(system != systems[0] for system in systems):
        raise InputError(f"{path}: the chosen layers are in different coordinate systems.")
    form = chosen[0].dataset.form
    if read_bytes(path, None, 4) in zip_archives.ZIP_MARKS:
        form = "KMZ" if form == "KML" else f"zipped {form}"
    if len(layers) > 1:
        form += f", layer {' and '.join(repr(layer.name) for layer in chosen)} of {len(layers)}"
    return Features(path, form, items, systems[0], key=chosen[0].key, ours=chosen[0].dataset.ours)


def _layers(path: Path, dataset: Dataset) -> Iterator[_VectorLayer]:
    """The layers that hold any geometry."""
    with calling_gdal(path) as pyogrio:
        listed = pyogrio.list_layers(dataset.copy)
        check_layers(path, len(listed))
        for index, (name, declared) in enumerate(listed):
            if declared is None:
                continue
            info = pyogrio.read_info(dataset.copy, layer=index, force_feature_count=True)
            if info["driver"] not in _DRIVERS:
                raise InputError(f"{path} is not a readable {dataset.form}.")
            if info["driver"] == "KML" and b"<Data " in dataset.copy.read_bytes():
                log.warning("%s: its ExtendedData were not read: this GDAL lacks libkml.", path)
            if count := info["features"]:
                key = info["fid_column"] if info["driver"] == "GPKG" else ""
                name = dataset.name or name
                yield _VectorLayer(path, dataset, index, name, declared, count, info["crs"], key)


def _system(layer: _VectorLayer, request: SiteRequest) -> dict[str, Any]:
    """The fields of `FileLayer` that a vector layer's coordinate system gives."""
    prj = layer.dataset.copy.with_suffix(".prj")
    if layer.crs is None and prj.exists() and request.crs is None:
        raise InputError(f"{layer.path}: its .prj file names no known system. Set its `crs`.")
    # A GeoPackage with no system names a stand-in.
    if layer.crs is None or re.match(r'\w+\["Undefined', layer.crs):
        return {}
    return _gis.stated_system(layer.crs, layer.path)


def _layers_by_name(
    path: Path, layers: list[_VectorLayer], names: tuple[str, ...]
) -> list[_VectorLayer]:
    """The layers that the setting `layer` names or matches. A KML folder has its subfolders."""
    chosen: list[_VectorLayer] = []
    for name in dict.fromkeys(names):
        found = [layer for layer in layers if name in layer.trail]
        found = found or [x for x in layers if name.casefold() in map(str.casefold, x.trail)]
        is_ambiguous = len(found) > 1 and not _are_folders(found)
        found = found or [x for x in layers if any(fits_pattern(each, name) for each in x.trail)]
        if not found or is_ambiguous:
            cause = "more than one layer" if found else "no layer"
            raise InputError(f"{path} has {cause} {name!r}. It has: {_listed(layers)}.")
        chosen += [layer for layer in found if layer not in chosen]
    return chosen


def _are_folders(layers: list[_VectorLayer]) -> bool:
    return all(layer.dataset.form == "KML" for layer in layers)


def _key_name(layer: _VectorLayer) -> str | None:
    """The innermost of a layer's names that is a study's key, such as "boundary", or None.

    The innermost counts so that a folder of obstacles may lie within that of the boundary.
    """
    names = (" ".join(column_names.words(name)) for name in reversed(layer.trail))
    return next((name for name in names if name in _KEY_NAMES), None)


def _layers_for_key(
    path: Path, layers: list[_VectorLayer], key: str, kind: str
) -> list[_VectorLayer]:
    """The layer that is named after the key, or else the only one with that kind of geometry."""
    if len(layers) <= 1:
        return layers
    if layers[0].dataset.ours and key in ("static", "mobile", "placement"):
        return _placed_sensors(path, layers, key)
    offered = [x for x in layers if not (x.dataset.form == "GPX" and x.name in _CORNERS)]
    fitting = [layer for layer in offered if layer.holds(kind)]
    if not fitting and kind == "polygon":
        fitting = [layer for layer in offered if layer.holds("linestring")]
    key_names = _NAMES_FOR_KEY.get(key, (key,))
    if key in _KEYS_WITH_ANY_SHAPE:
        shapes = [layer for layer in offered if layer not in fitting and layer.holds("wall")]
        fitting += [layer for layer in shapes if not fitting or _key_name(layer) in key_names]
    named = [layer for layer in fitting if _key_name(layer) in key_names]
    for found, names in ((named, set(map(_key_name, named))), (fitting, {x.name for x in fitting})):
        if len(found) == 1 or (len(names) == 1 and _are_folders(found)):
            return found
    cause = f"{len(fitting)} layers of {kind}s" if fitting else f"no layer of {kind}s"
    message = f"{path} has {cause}. It has: {_listed(layers)}."
    if key == "placement":  # it is no key of a study, and so has no settings
        raise InputError(f"{message} Name the one to score 'placement'.")
    if choices := fitting or [x for x in layers if kind == "point" and x not in offered]:
        file, name = (json.dumps(text, ensure_ascii=False) for text in (path.name, choices[0].name))
        message += f" Choose one, or a list of them: {key} = {{ file = {file}, layer = {name} }}"
    raise InputError(message)


def _placed_sensors(path: Path, layers: list[_VectorLayer], key: str) -> list[_VectorLayer]:
    """The layer of placed sensors in a KML that `place` wrote, as its CSV has them."""
    if key == "static" and any(layer.name == "Static sensors" for layer in layers):
        file = json.dumps(path.name, ensure_ascii=False)
        log.warning(
            "%s: the sensors that were placed were read, and not those that were static. For both, "
            'write static = { file = %s, layer = ["Sensors", "Static sensors"] }',
            *(path, file),
        )
    return layers[:1]


def _listed(layers: list[_VectorLayer]) -> str:
    more = f" and {len(layers) - 30} more" if len(layers) > 30 else ""
    return ", ".join(map(str, layers[:30])) + more or "nothing"
