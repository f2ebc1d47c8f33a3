"""Positions from the points among a file's features."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from wsnlab._errors import InputError
from wsnlab._wording import counted
from wsnlab.sites._columns.attributes import Attributes
from wsnlab.sites._columns.choices import chosen_columns
from wsnlab.sites._columns.labels import doubtful_labels
from wsnlab.sites._columns.traits import choose_columns, read_columns
from wsnlab.sites._columns.unit_columns import row_units
from wsnlab.sites._layers import Positions
from wsnlab.sites._numbers import decimal_mark
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._vectors.features import Features, of_kind, position_of
from wsnlab.sites._vectors.properties import (
    attributes_of,
    most_useful,
    property_names,
    unused_properties,
)


def positions_of(features: Features, request: SiteRequest, wanted: Collection[str]) -> Positions:
    """Read a file's points, with their properties as the columns of a table."""
    points = of_kind(features, "point")
    names = property_names(points)
    table = attributes_of(features, points, most_useful(names, request))
    if features.geometry_column in table.names:
        table.use(table.find(features.geometry_column), "geometry")
    for name, _ in request.alone.where:
        table.use(table.find(name), "selection")
    given = _listed_column(features, table, request, wanted) | chosen_columns(table, request)
    chosen = choose_columns(table, wanted, given)
    if features.key in table.names and not ("id" in chosen.columns or "id" in given):
        table.use(key := table.find(features.key), "id")
        chosen = replace(chosen, columns={**chosen.columns, "id": [key]})
    mark = request.alone.decimal or decimal_mark(chosen.numeric_cells(table), ",")
    found = read_columns(table, chosen, mark, row_units(table, chosen.columns))
    if found["radius"] is not None and np.isnan(found["radius"]).all():
        found["radius"] = None
    if "weight" in found["numbers"]:  # the points of a MultiPoint share its weight
        found["numbers"]["weight"] /= [point.parts for point in points]
    if "uses" in features.stated:
        found["uses"].pop("geometry", None)
        found["uses"] = {**features.stated["uses"], **found["uses"]}
    unread = unused_properties(features, points, [n for n in names if n not in table.names])
    found["unused"] = tuple(
        replace(column, explained=True) if column.name == features.key else column
        for column in (*found["unused"], *unread)
    )
    row_numbers = tuple(point.number for point in points)
    known_ids = chosen.settled.get("id"), features.key
    return Positions(
        path=features.path,
        form=f"{features.form}, {counted(len(points), 'point')}",
        xy=np.array([position_of(p.coordinates, p.place) for p in points]).reshape(-1, 2),
        row_numbers=row_numbers,
        doubtful_labels=doubtful_labels(table, row_numbers, known_ids),
        z=features.z,
        **{**features.stated, **found},
    )


def _listed_column(
    features: Features, table: Attributes, request: SiteRequest, wanted: Collection[str]
) -> dict[str, int | None]:
    """The radius or the weight that a list of `columns` gives for a file of geometries.

    The geometry gives the position, so the list can add only that one column.
    """
    meaning = next((meaning for meaning in ("radius", "weight") if meaning in wanted), None)
    if not (request.alone.columns and meaning):
        return {}
    rest = request.alone.columns[1:] if features.geometry_column else request.alone.columns
    if len(rest) > 1:
        raise InputError(f"{features.path} has geometries, so `columns` adds only a {meaning}.")
    if rest:
        return {meaning: table.find(rest[0])}
    return {"radius": None} if meaning == "radius" else {}
