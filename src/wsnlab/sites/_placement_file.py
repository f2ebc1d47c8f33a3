"""Opening a placement's file, and reading the coordinates in it as they are written."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.choices import listed_columns, position_columns
from wsnlab.sites._files.formats import open_file, with_system
from wsnlab.sites._layers import Positions
from wsnlab.sites._positions import from_table, within_limit
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._tables.cells import CellTable
from wsnlab.sites._tables.layout import Choice, find_header, find_layout
from wsnlab.sites._vectors.features import Features
from wsnlab.sites._vectors.points import positions_of


@dataclass(frozen=True)
class PlacementFile:
    """A placement's file that has been opened, or a table that was given in its place.

    The study's settings describe the site's files, so they yield to this file's own header.

    Attributes:
        request: Those settings, less the columns of the site's positions.
        site_columns: The site's list of `columns`, for a file that has no header.
    """

    path: Path
    content: CellTable | Features
    request: SiteRequest
    site_columns: Choice

    @classmethod
    def open(cls, given: Path | CellTable, request: SiteRequest) -> Self:
        """Open a file, or take a table as it is. Raises `InputError`."""
        columns = listed_columns(request)
        others = tuple(
            pair for pair in request.meanings if pair[0] not in position_columns(request)
        )
        request = replace(request, columns=None, meanings=others)
        if isinstance(given, CellTable):
            if not given.separator:  # only text may have decimal commas, or lack a header
                request, columns = replace(request, decimal="."), None
            return cls(Path(given.source), given, request, columns)
        if columns and len(columns) == 1:  # a column of geometries in the site's files
            columns = None
        content = open_file(given, "placement", "point", replace(request, columns=columns))
        return cls(given, content, request, columns)

    def read_both_ways(self, wanted: Collection[str]) -> tuple[Positions, Positions | None]:
        """Read the rows. If they have x and y beside degrees, read them again by x and y."""
        content, request = self.content, self.request
        if isinstance(content, Features):
            positions = within_limit(positions_of(content, request, wanted), "placement")
            return with_system(positions, request), None
        columns = _columns_if_needed(content, self.site_columns)
        layout = find_layout(content, replace(request, columns=columns), prefer_degrees=True)
        commas = any("," in row.cell(layout.x) + row.cell(layout.y) for row in layout.rows)
        if not (commas or content.separator == ";"):
            request = replace(request, decimal=".")
        first = within_limit(from_table(self.path, content, layout, request, wanted), "placement")
        if len(column_names.axis_pairs(layout.names)) == 2 and layout.degrees:
            x, y = layout.columns("x")[0], layout.columns("y")[0]
            if all(row.cell(x) and row.cell(y) for row in layout.rows):
                planar = replace(layout, x=x, y=y, degrees=False)
                return first, from_table(self.path, content, planar, request, wanted)
        return first, None


def _columns_if_needed(table: CellTable, columns: Choice) -> Choice:
    """The site's list of `columns`, if the placement has no header of its own and the list fits."""
    if not columns or find_header(table, None) is not None:
        return None
    if set(columns) == {1, 2} or find_header(table, columns) is not None:
        return columns
    by_number = all(isinstance(column, int) for column in columns)
    wide = any(len(row.cells) > 2 and row.numbers() >= 2 for row in table.rows)
    return columns if by_number and wide else None
