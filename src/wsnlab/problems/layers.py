"""A map as plain data, in local metres. Pictures, the page and the KML know only these."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

INK, GREY, BLUE, GREEN = "#222222", "#777777", "#0072b2", "#117733"
ORANGE, RED, PURPLE = "#d55e00", "#b2182b", "#5e3c99"


@dataclass(frozen=True, eq=False)
class Paths:
    """Lines or closed rings, end to end in `xy`. Path i is `xy[bounds[i] : bounds[i + 1]]`."""

    xy: np.ndarray
    bounds: np.ndarray

    @classmethod
    def of(cls, paths: Sequence[np.ndarray] | np.ndarray) -> Self:
        return cls(np.vstack([np.empty((0, 2)), *paths]), np.cumsum([0, *map(len, paths)]))

    @classmethod
    def joining(cls, segments: np.ndarray) -> Self:
        """Paths from rows of x, y, x, y. A segment that starts where the last ended joins it."""
        starts_path = np.append(True, (segments[1:, :2] != segments[:-1, 2:]).any(axis=1))
        # Every segment's end is kept, but its start only where a path begins.
        kept = np.column_stack([starts_path, np.ones_like(starts_path)]).ravel()
        firsts = (np.cumsum(kept) - 1)[::2][starts_path]
        return cls(segments.reshape(-1, 2)[kept], np.append(firsts, kept.sum()))

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def areas(self) -> np.ndarray:
        """Each ring's area, which is negative if it runs clockwise."""
        x, y = self.xy.T
        # The shoelace formula, less the terms that would join one ring to the next.
        cross_products = np.append(x[:-1] * y[1:] - x[1:] * y[:-1], 0.0)
        cross_products[self.bounds[1:] - 1] = 0.0
        return np.add.reduceat(cross_products, self.bounds[:-1]) / 2 if len(self) else np.empty(0)

    def polygons(self) -> list[range]:
        """The rings of each polygon: an outline that runs anticlockwise, and then its holes."""
        firsts = np.flatnonzero(self.areas() > 0).tolist()
        return list(map(range, firsts, [*firsts[1:], len(self)]))


@dataclass(frozen=True, eq=False)
class Fact:
    """A named value for each point, shown by the `format` specification `form`. NaN is blank.

    One that `is_key` is shown even where there is little room.
    """

    name: str
    values: np.ndarray
    form: str
    is_key: bool = False

    def only(self, points: np.ndarray) -> Self:
        """The fact for just these points."""
        return replace(self, values=self.values[points])

    def texts(self) -> list[str]:
        # Only NaN differs from itself.
        return [
            format(v, self.form) if v == v and v is not None else "" for v in self.values.tolist()
        ]


@dataclass(frozen=True, eq=False, kw_only=True)
class Layer:
    """One layer of a map. Each subclass is a way of drawing.

    Attributes:
        name: Its heading in a list of layers.
        colour: As #rrggbb.
        label: What one of its things is called in a picture's key.
        shown: Whether it is visible at first. If not, it is there to be switched on.
        role: "static" for the static sensors, "uncounted" for marks on those that do not count,
            and "covered" or "left out" for points of demand. The page and the KML add the findings
            of a review to those.
    """

    name: str
    colour: str
    label: str = ""
    opacity: float = 1.0
    shown: bool = True
    role: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Points(Layer):
    """Markers of `size` pixels' radius. Those of a `main` layer are labelled, and get a table.

    `marker` is one of "o", "+", "x", "s" for a square and "^". `sights` is empty, or has what to
    show when each point is chosen. `nodes` is empty, or has each point's number in the network.
    """

    xy: np.ndarray
    names: Sequence[str]
    facts: Sequence[Fact] = ()
    size: float = 4.0
    main: bool = False
    marker: str = "o"
    sights: Sequence["Shade"] = ()
    nodes: Sequence[int] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Dots(Layer):
    """Many points, of `sizes` in pixels. Points of demand have `names`, `facts` and `rows`."""

    xy: np.ndarray
    sizes: np.ndarray
    names: Sequence[str] = ()
    facts: Sequence[Fact] = ()
    rows: Sequence[int] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Lines(Layer):
    """Lines along paths. `width` is a multiple of the usual line width."""

    paths: Paths
    width: float = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Areas(Layer):
    """Filled rings, in the order of `Paths.polygons`."""

    paths: Paths


@dataclass(frozen=True, eq=False, kw_only=True)
class Circles(Layer):
    """Outlines, or discs if `filled`, in rows of x, y, radius."""

    CORNERS: ClassVar[int] = 48
    circles: np.ndarray
    filled: bool = False

    def rings(self) -> Paths:
        """The circles as closed polygons of `CORNERS` corners."""
        angles = 2 * np.pi * (np.arange(self.CORNERS + 1) % self.CORNERS) / self.CORNERS
        around = np.column_stack([np.cos(angles), np.sin(angles)])
        return Paths.of(self.circles[:, None, :2] + self.circles[:, 2, None, None] * around)


@dataclass(frozen=True, eq=False, kw_only=True)
class Shade(Layer):
    """The colour at a `strength` from 0 to 1 in each square of side `cell`.

    Row 0 is the south, and the south-west corner is `at`.
    """

    strength: np.ndarray
    cell: float
    at: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Heights(Layer):
    """The elevation of each cell, for a map that has no `Cover` to show it."""

    heights: np.ndarray
    cell: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Cover(Layer):
    """Each cell's probability of `detection`, and whether it `counts`. Row 0 is the south.

    Attributes:
        least: The least probability that adds to the score.
        enough: Under this, a cell is a gap.
        soft: Whether probabilities between 0 and 1 occur.
        heights: The elevations, if any.
    """

    detection: np.ndarray
    counts: np.ndarray
    cell: float
    least: float
    enough: float
    soft: bool
    heights: np.ndarray | None


def dot_sizes(weights: np.ndarray) -> np.ndarray:
    """The radii of the dots for points of these weights. A dot's area grows with its weight."""
    if not len(weights):
        return weights
    usual = min(3.0, max(0.6, 90 / len(weights) ** 0.5))
    return usual * np.sqrt(weights / (weights.mean() or 1.0)).clip(0.5, 2.5)
