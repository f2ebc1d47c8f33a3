"""What was read from one file, still in the file's own coordinates: points, polygons or a grid."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from wsnlab.sites._numbers import count_amounts
from wsnlab.sites._site import TRAITS, Column


@dataclass(frozen=True)
class UnusedColumn:
    """A column, an attribute or the Z of the geometries, which had no effect on the site.

    Attributes:
        name: The column's name or number, as the setting `columns` would give it.
        values: The column's first few different values.
        explained: The column is taken for ids, coordinates or results. No warning asks whether it
            is a weight, a radius or the like, unless it is among `Positions.doubtful_labels`.
    """

    name: Column
    values: tuple[str, ...]
    explained: bool = False

    @property
    def label(self) -> str:
        """The column's name or number, as messages show it."""
        return repr(self.name[:60]) if isinstance(self.name, str) else f"column {self.name}"

    @property
    def has_numbers(self) -> bool:
        """Whether half of the values or more are numbers, with or without a unit."""
        return 0 < len(self.values) <= 2 * count_amounts(self.values)


@dataclass(frozen=True, kw_only=True)
class FileLayer:
    """A file's points, vertices or outline, shape (n, 2), and its coordinate system if known.

    Attributes:
        form: The file's format and how much it holds, in words.
        uses: What each column was used for: x, y, radius and so on.
        sources: The column that each meaning was read from, as the setting `columns` would give it.
        unused: The columns that had no effect.
        settled: The column that the setting `columns` gives each meaning, or False for none.
        basis: What gave the coordinate system, in words.
        usually_degrees: The format is in degrees unless there is reason to think otherwise.
        plain: The file says that it has no coordinate system, whatever its numbers look like.
        degrees: The file says that it holds degrees, though not on which datum.
        unit: Metres in the unit of x and y, if the file or its settings give one.
        unit_basis: What gave that unit, in words.
        local_system: The unit is that of a local system, which files without one then share.
        plan_unit: For a site with no place on Earth, metres in the unit that `xy` has been given.
        ordered: The file shows which of the two coordinates points east.
        usually_latitude_first: If nothing settles the order, latitude is taken to come first.
    """

    path: Path
    xy: np.ndarray
    form: str
    uses: Mapping[str, str] = field(default_factory=dict)
    sources: Mapping[str, Column] = field(default_factory=dict)
    unused: tuple[UnusedColumn, ...] = ()
    settled: Mapping[str, Column] = field(default_factory=dict)
    crs: str | None = None
    basis: str = "as the file states"
    usually_degrees: bool = False
    plain: bool = False
    degrees: bool = False
    unit: float | None = None
    unit_basis: str = "by the header"
    local_system: bool = False
    plan_unit: float = 1.0
    ordered: bool = True
    usually_latitude_first: bool = False

    def scaled(self, factor: float) -> Self:
        """The layer with its coordinates multiplied."""
        return replace(self, xy=self.xy * factor)


@dataclass(frozen=True, kw_only=True)
class Positions(FileLayer):
    """The points of a file, with what their rows give besides a position.

    Attributes:
        places: Where each point stands in the file, for messages, such as "poles.csv, line 3".
        row_numbers: Each point's number in the file, from 1, counting the rows that were skipped.
        radius: Each point's own sensing radius in metres, with NaN where a row gives none.
        numbers: Further columns by their meaning, with NaN where a row gives none. Under x, y, lon
            and lat are the coordinates that the file gives besides those that were used.
        roles, trials, types, candidates: The columns that wsnlab's own exports add, if present.
        descriptions: A further column of text that tells the rows apart, such as an address.
        paths: If some rows are the vertices of lines or polygons: for each row, the number of its
            line or ring and its `PathKind`.
        doubtful_labels: The columns that were taken for ids by their headings alone.
        ours: wsnlab wrote the file.
        z: The column name that was given to the geometries' third coordinate, if they have one.
    """

    places: tuple[str, ...]
    row_numbers: tuple[int, ...]
    radius: np.ndarray | None = None
    ids: tuple[str, ...] | None = None
    roles: tuple[str, ...] | None = None
    trials: tuple[tuple[str, ...], ...] | None = None
    types: tuple[str, ...] | None = None
    candidates: tuple[str, ...] | None = None
    descriptions: tuple[str, ...] | None = None
    paths: np.ndarray | None = None
    numbers: Mapping[str, np.ndarray] = field(default_factory=dict)
    doubtful_labels: tuple[UnusedColumn, ...] = ()
    ours: bool = False
    z: str = ""

    def only(self, rows: Sequence[int] | np.ndarray) -> Self:
        """A copy that has only the points with these indices."""
        rows = np.asarray(rows, int)
        texts = "places", "ids", "roles", "trials", "types", "candidates", "descriptions"
        kept: dict[str, Any] = {
            name: column[rows] if isinstance(column, np.ndarray) else tuple(column[i] for i in rows)
            for name in ("xy", "radius", "row_numbers", "paths", *texts)
            if (column := getattr(self, name)) is not None
        }
        return replace(self, numbers={k: v[rows] for k, v in self.numbers.items()}, **kept)

    def names(self, prefix: str = "") -> list[str]:
        """Each row's id, or else its description, or else the prefix and the row's number."""
        given = self.ids or self.descriptions or [""] * len(self.xy)
        return [name or f"{prefix}{row}" for name, row in zip(given, self.row_numbers, strict=True)]

    def column(self, meaning: str) -> np.ndarray:
        """The values of the radius or of one of `numbers`. All are NaN if the file lacks them."""
        found = self.radius if meaning == "radius" else self.numbers.get(meaning)
        return np.full(len(self.xy), np.nan) if found is None else found

    @property
    def traits(self) -> np.ndarray:
        """A row for each point: its radius, mast, bearing and field of view."""
        return np.column_stack([*map(self.column, TRAITS)])

    def with_column(self, meaning: str, values: np.ndarray) -> Self:
        """A copy with other values for the radius, or for one of `numbers`."""
        if meaning == "radius":
            return replace(self, radius=values)
        return replace(self, numbers={**self.numbers, meaning: values})


@dataclass(frozen=True, kw_only=True)
class Polygons(FileLayer):
    """Polygons, each a tuple of rings: its outline, then its holes. `allowed` may have `lines`."""

    shapes: tuple[tuple[np.ndarray, ...], ...]
    lines: tuple[np.ndarray, ...] = ()

    def scaled(self, factor: float) -> Self:
        shapes = tuple(tuple(ring * factor for ring in shape) for shape in self.shapes)
        lines = tuple(line * factor for line in self.lines)
        return replace(super().scaled(factor), shapes=shapes, lines=lines)


@dataclass(frozen=True, kw_only=True)
class WallLayer(FileLayer):
    """Straight walls, whose ends are in `xy`, with their materials and losses under radio."""

    materials: np.ndarray | None = None
    losses: np.ndarray | None = None


@dataclass(frozen=True, kw_only=True)
class Raster(FileLayer):
    """An elevation file's grid. `xy` holds points along its outline.

    Attributes:
        corner: The outer corner of the cell at row 0, column 0.
        steps: The move to the next column and the move to the next row, as the rows of a matrix.
        heights: Reads some rows and columns of the grid, in metres with NaN for no data.
        vertical: How the file's values became metres, in words.
        placed: False for a bare matrix, which does not say where it lies.
    """

    shape: tuple[int, int]
    corner: np.ndarray
    steps: np.ndarray
    heights: Callable[[slice, slice], np.ndarray]
    vertical: str
    placed: bool = True

    def scaled(self, factor: float) -> Self:
        return replace(
            super().scaled(factor), corner=self.corner * factor, steps=self.steps * factor
        )
