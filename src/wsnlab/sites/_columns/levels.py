"""Noticing that a file's walls come from several levels of a building.

No column's name is trusted. A column tells levels apart if the walls of its different values lie on
top of each other, as the outer walls of two storeys do. Rooms that share a wall do too, but they
lie on opposite sides of it, so a closed outline is compared only with walls that run the same way
round. Storeys need not share any wall, so open lines are also taken for levels where they overlap
in plan and differ in their Z, or in a column that counts 0, 1, 2.
"""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.advice import line_with
from wsnlab.sites._columns.attributes import Attributes
from wsnlab.sites._columns.choices import readable
from wsnlab.sites._numbers import parse_number
from wsnlab.sites._site import SiteRequest

log = logging.getLogger("wsnlab")

_MOST_LEVELS = 200
# Walls are compared on a grid of so many cells a side, at so many points in all, in 16 directions.
_CELLS, _MOST_POINTS, _DIRECTIONS = 400, 1_000_000, 16
# This share of a level's walls lies on another's, and it spans this share of the whole plan.
_STACKED, _LEAST_SPAN = 0.25, 0.2


def warn_of_levels(
    path: Path, lines: Sequence[np.ndarray] | np.ndarray, table: Attributes, request: SiteRequest
) -> None:
    """Warn if an unused column of the table, which has a row for each line, tells levels apart."""
    where = dict(request.alone.where)
    if any(len(values) > 1 for values in where.values()):  # the user has asked for several
        return
    groupings = {}
    for column in set(range(len(table.names))) - table.used.keys():
        values, groups = np.unique([row.cell(column) for row in table.rows], return_inverse=True)
        if 1 < len(values) <= _MOST_LEVELS and table.name(column):
            groupings[column] = values.tolist(), groups
    if not groupings:
        return
    plan = _SampledWalls(lines)
    found = []
    for column, (values, groups) in groupings.items():
        is_id = column_names.meaning(table.name(column)) == "id" and len(values) == len(lines)
        numbered = not (where or is_id) and _numbers_storeys(table.name(column), values)
        stacked = plan.stacked(groups)
        if stacked or (numbered and plan.overlapping(groups)):
            # The advice names the column with the most stacked walls, and an id last.
            found.append((-stacked, is_id, len(values), column))
    if not found:
        return
    columns = [column for *_, column in sorted(found)]
    name, levels = table.name(columns[0]), _values_for_where(groupings[columns[0]][0])
    kept = {key: values[0] for key, values in where.items()}
    log.warning(
        "%s: its walls seem to come from %d levels, by %s, and all of them block the view. For one "
        "level, write %s. If they belong together, write %s",
        path,
        len(levels),
        " or ".join(map(table.label, columns)),
        line_with("walls", path, request, where=kept | {name: levels[0]}),
        line_with("walls", path, request, where=kept | {name: levels}),
    )


def _numbers_storeys(name: str, values: list[str]) -> bool:
    """Whether a column holds the walls' Z, or small whole numbers that follow each other."""
    numbers = [parse_number(value, ".") for value in values if value]
    if len(numbers) < 2 or None in numbers:
        return False
    ordered = np.sort(np.array(numbers, float))
    counts = abs(ordered[0]) < 10 and not ordered[0] % 1 and bool((np.diff(ordered) == 1).all())
    return counts or column_names.words(name)[:1] in (["z"], ["z1"])


def _values_for_where(cells: list[str]) -> list[str | float]:
    """The values as `where` would give them: the numbers in order, then the texts, then a blank."""
    numbers, texts = list[float](), list[str]()
    for text in map(readable, cells):
        number = parse_number(text, ".")
        if number is None or text != repr(number).removesuffix(".0"):
            texts.append(text)
        else:
            numbers.append(int(number) if number.is_integer() else number)
    return [*sorted(numbers), *sorted(texts, key=lambda text: not text)]


class _SampledWalls:
    """Lines as sets of samples. A sample is a cell of a coarse grid, and a direction through it.

    Each sample is one integer, so that walls which lie on top of each other have equal samples. In
    the methods, `groups` gives each line the number of its value in one column.
    """

    def __init__(self, lines: Sequence[np.ndarray] | np.ndarray) -> None:
        corners, sizes = np.concatenate(lines), [len(line) for line in lines]
        corners = corners - corners.min(axis=0)
        corners /= max(corners.max(), 1e-300)
        owners, firsts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum([0, *sizes[:-1]])
        self._low, self._high = (f.reduceat(corners, firsts) for f in (np.minimum, np.maximum))
        self._closed = (corners[firsts] == corners[firsts + sizes - 1]).all(axis=1)

        # Each straight wall gets a direction, as if its outline ran anticlockwise.
        joined = owners[1:] == owners[:-1]
        starts = corners[:-1][joined]
        steps = np.diff(corners, axis=0)[joined]
        owners = owners[1:][joined]
        turns = starts[:, 0] * steps[:, 1] - starts[:, 1] * steps[:, 0]
        clockwise = np.bincount(owners, turns, len(sizes))[owners] < 0
        directions = np.rint(np.arctan2(*steps.T) / (2 * np.pi) * _DIRECTIONS).astype(int)
        directions[clockwise] += _DIRECTIONS // 2

        # Each wall is sampled twice in a cell, or less often if that would make too many points.
        lengths = np.hypot(*steps.T)
        density = min(2 * _CELLS, _MOST_POINTS / max(lengths.sum(), 1))
        counts = np.ceil(lengths * density).astype(int)
        walls = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(walls)) - (np.cumsum(counts) - counts)[walls] + 0.5) / counts[walls]
        cells = np.rint((starts[walls] + shares[:, None] * steps[walls]) * _CELLS).astype(int)
        cells = (cells[:, 0] * (_CELLS + 1) + cells[:, 1]) * _DIRECTIONS
        owners, directions = owners[walls], directions[walls]
        # An open line has no inside, so it runs both ways.
        is_open = ~self._closed[owners]
        back = (cells + (directions + _DIRECTIONS // 2) % _DIRECTIONS)[is_open]
        self._samples = np.append(cells + directions % _DIRECTIONS, back)
        self._owners = np.append(owners, owners[is_open])

    def stacked(self, groups: np.ndarray) -> float:
        """The share of samples that several groups have, or 0 if no wide group shares many."""
        count = groups.max() + 1
        samples, owners = np.divmod(np.unique(self._samples * count + groups[self._owners]), count)
        repeated = samples[1:] == samples[:-1]
        shared = np.append(repeated, False) | np.append(False, repeated)
        shares = np.bincount(owners, shared, count) / np.bincount(owners, minlength=count).clip(1)
        low, high = self._boxes(groups)
        wide = (high - low).max(axis=1) >= _LEAST_SPAN
        if wide.sum() < 2 or shares[wide].max() < _STACKED:
            return 0.0
        return float(shared.sum() / len(np.unique(self._samples)))

    def overlapping(self, groups: np.ndarray) -> bool:
        """Whether some lines are open, and the middle of one group lies in the box of another."""
        low, high = self._boxes(groups)
        middles = (low + high)[:, None] / 2
        within = ((middles > low) & (middles < high)).all(axis=2)
        np.fill_diagonal(within, False)
        return bool(within.any() and not self._closed.all())

    def _boxes(self, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest corner of each group's bounding box."""
        low, high = np.ones((groups.max() + 1, 2)), np.zeros((groups.max() + 1, 2))
        np.minimum.at(low, groups, self._low)
        np.maximum.at(high, groups, self._high)
        return low, high
