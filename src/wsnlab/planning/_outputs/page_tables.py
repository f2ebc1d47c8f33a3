"""The tables of placement.html, whose rows lead to points on its map."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from wsnlab.problems.layers import Dots, Layer, Points

MOST_ROWS = 2_000


class PageRow(NamedTuple):
    """One point: the numbers of its layer and of itself there, its name, and its cells' texts."""

    layer: int
    point: int
    name: str
    cells: list[str]


class PageTable(NamedTuple):
    """A table of the points of some layers.

    Attributes:
        columns: Each column's name, and whether it is one of the few that a phone shows.
        total: How many points there are. Past `MOST_ROWS`, only the first are rows.
    """

    columns: dict[str, bool]
    rows: list[PageRow]
    total: int

    @classmethod
    def of(cls, layers: Sequence[Layer], numbers: Sequence[int]) -> Self:
        """The table of the layers with these numbers. A fact that a layer lacks is blank."""
        chosen = {n: layer for n in numbers if isinstance(layer := layers[n], Points | Dots)}
        facts = [fact for layer in chosen.values() if layer.names for fact in layer.facts]
        columns = {fact.name: fact.is_key for fact in sorted(facts, key=lambda f: not f.is_key)}
        # A phone has room for a pair of coordinates, unless there are more findings than one.
        if sum(columns.values()) <= 1:
            columns |= dict.fromkeys([name for name in columns if not columns[name]][:2], True)
        rows: list[PageRow] = []
        for number, layer in chosen.items():
            shown = np.arange(min(len(layer.names), MOST_ROWS - len(rows)))
            texts = {fact.name: fact.only(shown).texts() for fact in layer.facts}
            for point in shown.tolist():
                cells = [texts[name][point] if name in texts else "" for name in columns]
                rows.append(PageRow(number, point, layer.names[point], cells))
        return cls(columns, rows, sum(len(layer.names) for layer in chosen.values()))
