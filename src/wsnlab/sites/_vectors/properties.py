"""The properties of features: selecting by them, making a table of them, naming the unused."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.attributes import NOT_GIVEN, Attributes, resembles, unused_column
from wsnlab.sites._columns.choices import rows_where
from wsnlab.sites._columns.traits import trait_of
from wsnlab.sites._files.own_files import has_own_columns
from wsnlab.sites._layers import UnusedColumn
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._tables.cells import Row
from wsnlab.sites._vectors.features import EMPTY, Feature, Features, number_of

_MOST_PROPERTIES = 256


def selected(features: Features, request: SiteRequest) -> Features:
    """The features that `where` keeps, numbered, and with any Z among their properties."""
    items, numbers = list[Feature](), itertools.count(1)
    # The parts of one geometry follow each other, and share one object for their properties.
    for _, group in itertools.groupby(features.items, key=lambda item: id(item.properties)):
        parts = list(group)
        count = sum(part.kind == "point" for part in parts)
        properties = _flattened(parts[0].properties)
        for part in parts:
            number = next(numbers) if part.kind in ("point", EMPTY) else 0
            items.append(
                Feature(part.place, part.kind, part.coordinates, properties, count, number)
            )
    features = _with_z(replace(features, items=items))
    if not request.alone.where:
        return features
    names = Attributes(str(features.path), tuple(property_names(features.items)), [], [])
    columns = [names.name(names.find(name)) for name, _ in request.alone.where]
    kept = rows_where(attributes_of(features, features.items, columns), request)
    return replace(features, items=[features.items[at] for at in kept])


def _flattened(properties: Mapping[str, Any]) -> Mapping[str, Any]:
    """The properties, with those inside a nested object under names such as tags.population."""
    if not any(isinstance(value, dict) for value in properties.values()):
        return properties
    flat: dict[str, Any] = {}
    for name, value in properties.items():
        if isinstance(value, dict):
            flat |= {f"{name}.{inner}": nested for inner, nested in value.items()}
        else:
            flat[name] = value
    return flat


def _with_z(features: Features) -> Features:
    """Add the geometries' Z to their properties. A line's Z is its lowest.

    A Z that is 0 throughout, as KML often has it, says nothing and is left out.
    """
    heights = [list(_heights(feature.coordinates)) for feature in features.items]
    if not any(map(any, heights)):
        return features
    taken = {name.lower() for name in property_names(features.items)}
    name = "Z of the geometry" if "z" in taken else "Z"
    items = [
        replace(feature, properties={**feature.properties, name: min(found, default=None)})
        for feature, found in zip(features.items, heights, strict=True)
    ]
    return replace(features, items=items, z=name)


def _heights(coordinates: Any, depth: int = 2) -> Iterator[float]:
    """The third coordinates in a point, a line or a polygon."""
    if not (isinstance(coordinates, list) and coordinates):
        return
    if not isinstance(coordinates[0], list):
        if len(coordinates) > 2 and (z := number_of(coordinates[2])) is not None:
            yield z
    elif depth:
        for part in coordinates:
            yield from _heights(part, depth - 1)


def account_of_shapes(features: Features, request: SiteRequest) -> dict[str, Any]:
    """The `FileLayer` fields of lines or polygons, whose properties only `where` uses."""
    names = Attributes(str(features.path), tuple(property_names(features.items)), [], [])
    for name, _ in request.alone.where:
        names.use(names.find(name), "selection")
    unused = [
        name
        for column, name in enumerate(names.names)
        if column not in names.used and name != features.geometry_column
    ]
    return {
        **features.stated,
        "uses": {**features.stated.get("uses", {}), **names.uses},
        "unused": unused_properties(features, features.items, unused),
        "settled": dict(request.meanings + request.alone.meanings),
    }


def unused_properties(
    features: Features, items: Sequence[Feature], names: Iterable[str]
) -> tuple[UnusedColumn, ...]:
    """Describe some properties as unused, from the values that they have in these `items`."""
    values: dict[str, list[Any]] = {name: [] for name in names}
    if not values:
        return ()
    for item in items:
        for name, value in item.properties.items():
            if name in values:
                values[name].append(value)
    found = []
    for name, column in values.items():
        cells = (cell for value in column if (cell := _cell(value, True)).lower() not in NOT_GIVEN)
        found.append(unused_column(name, cells, features.ours))
    return tuple(found)


def property_names(features: Sequence[Feature]) -> list[str]:
    """The names of the properties that any of the features has."""
    return list(dict.fromkeys(name for feature in features for name in feature.properties))


def most_useful(names: list[str], request: SiteRequest) -> list[str]:
    """The names of the properties to read, of which OpenStreetMap may give very many.

    Where there are too many, those go first that have a known meaning or that a setting names.
    """
    if len(names) <= _MOST_PROPERTIES:
        return names
    settings = [column for _, column in (*request.meanings, *request.alone.meanings)]
    settings += [*(request.alone.columns or ()), *(name for name, _ in request.alone.where)]
    asked = [column_names.words(name) for name in settings if isinstance(name, str)]

    def matters(name: str) -> bool:
        known = column_names.meaning(name) or resembles(name) or trait_of(name)
        is_of_a_wall = name.lower() in ("material", "layer", "loss")
        return bool(known) or is_of_a_wall or column_names.words(name) in asked

    return sorted(names, key=matters, reverse=True)[:_MOST_PROPERTIES]


def attributes_of(
    features: Features, items: Sequence[Feature], wanted: Iterable[str]
) -> Attributes:
    """The `wanted` properties of some of a file's features, as a table."""
    names = tuple(wanted)
    measures = [column_names.meaning(name) not in ("id", "role", "trial") for name in names]
    rows = [Row(0, tuple(map(_cell, map(item.properties.get, names), measures))) for item in items]
    places, ours = [item.place for item in items], features.ours or has_own_columns(names)
    return Attributes(str(features.path), names, rows, places, ours=ours)


def _cell(value: Any, measure: bool) -> str:
    """A property's value as a table's cell. A `measure` is a quantity, and not an id."""
    if isinstance(value, float) and measure:
        return f"{value:.16e}"  # an exponent keeps the point from being taken for a thousands mark
    return "" if value is None else str(value).strip()
