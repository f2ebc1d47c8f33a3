"""A certified upper bound on the coverage of any placement, by Lagrangian relaxation.

Put a price u in [0, w] on each cell that the static sensors leave open, w being its weight. Then m
mobile sensors gain at most sum(w - u) + m max(the priced share of the cells that one sensor
covers), the maximum being over every position that it could have. Every u gives a valid bound, so
the search for good prices need not be exact: only the maximum must be, and `_Places` takes it.

Each round takes that maximum, keeps the most valuable positions as a working set, and improves the
prices against that set alone. docs/explanation/bounds.md gives the proof.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.ndimage import binary_dilation
from scipy.optimize import Bounds, minimize

from wsnlab.coverage._deployment import Extras
from wsnlab.coverage._grid import GridInstance
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._mobile_sensors import MAST
from wsnlab.coverage._sight import Viewsheds, is_seen
from wsnlab.native import compiled

ROUNDS = 24
STEPS_PER_ROUND = 120
# The softness of the maximum in the first and the last round, as shares of the maximum.
SOFTNESS = 0.03, 0.0002
# Limits on effort are counts and not times, so that a bound is the same on every machine.
MAX_SPLIT, MAX_STAMP_VALUES, MAX_VISITS, MAX_ENTRIES = 32, 2**19, 4e10, 600_000
_ROUNDING = 1e-9


def upper_bound(instance: GridInstance) -> float:
    """A share of the grid that no placement of the instance's mobile sensors covers more than.

    The probability of detection must not rise with the distance, and there must be no demand. Under
    exact scoring, the bound is that each sensor adds at most its disc to the true area.
    """
    radii = instance.mobile_sensors.radii
    instance = relaxed(instance)
    initial = instance.coverage(np.empty((0, 2)))
    if instance.uses_exact_area:
        discs = math.pi * float(radii @ radii)
        return min(1.0, initial + discs / instance.discs.area + _ROUNDING)
    places, sensors = _Places(instance), instance.sensors
    open_weights, rounds = places.open_weights, min(ROUNDS, int(MAX_VISITS / places.visits))
    if not open_weights.size:
        return initial
    gain = min(open_weights.sum(), sensors * open_weights.max() * places.footprint)
    prices, shares = open_weights, sparse.csr_array((0, open_weights.size))
    for softness in np.geomspace(*SOFTNESS, rounds):
        values, squares = places.best(prices)
        top = values.max()
        gain = min(gain, (open_weights - prices).sum() + sensors * top)
        shares = _working_set(shares, places, values, squares, prices)
        prices = _improve_prices(
            shares, open_weights, prices, sensors, softness * max(top, open_weights.max())
        )
    if rounds:
        gain = min(gain, (open_weights - prices).sum() + sensors * places.best(prices)[0].max())
    gain *= 1 + _ROUNDING
    if (open_weights == 1).all() and not instance.sensing.graded:
        gain = math.floor(gain)
    return min(1.0, initial + gain / instance.points.total + 1e-14)


def relaxed(instance: GridInstance) -> GridInstance:
    """An easier instance, whose bound holds for this one too.

    Every sensor counts in it, and sees all round with the best radius and mast of any. It keeps the
    walls only where sensors are at the cells' centres, and those are what is judged.
    """
    extras, relief, ground = instance.extras, instance.relief, instance.ground
    if extras == Extras(extras.points):
        return instance
    masts = np.append(
        instance.mobile_sensors.traits[:, 1],
        extras.candidate_sites.values(MAST) if extras.candidate_sites else [],
    )
    relief = relief and replace(relief, mast=float(masts.max()))
    anywhere = extras.candidate_sites or instance.tethered
    if anywhere:
        ground = replace(ground, room=Ground(ground.width, ground.height, ground.cell))
    walls = None if anywhere or extras.points else extras.walls
    given = instance.sensing, instance.static, instance.sensors, relief, None
    return GridInstance(
        ground, *given, Extras(extras.points, walls=walls), instance.uses_exact_area
    )


def _working_set(
    shares: sparse.csr_array,
    places: "_Places",
    values: np.ndarray,
    squares: np.ndarray,
    prices: np.ndarray,
) -> sparse.csr_array:
    """The rows of shares for the most valuable positions, new and old, as many as fit."""
    order = np.argsort(-values, kind="stable")
    new = places.shares(order, squares, MAX_ENTRIES // 3 if shares.nnz else MAX_ENTRIES)
    old = shares[np.argsort(-(shares @ prices), kind="stable")]
    kept = np.searchsorted(old.indptr, MAX_ENTRIES - new.nnz, "right") - 1
    return sparse.vstack([new, old[: max(kept, 0)]], format="csr")


def _improve_prices(
    shares: sparse.csr_array,
    open_weights: np.ndarray,
    prices: np.ndarray,
    sensors: int,
    softness: float,
) -> np.ndarray:
    """Better prices against the working set, whose maximum is smoothed to a log-sum-exp."""

    def bound(u: np.ndarray) -> tuple[float, np.ndarray]:
        values = shares @ u
        odds = np.exp(np.maximum((values - values.max()) / softness, -30))
        top = values.max() + softness * math.log(odds.sum())
        return sensors * top - u.sum(), (odds * (sensors / odds.sum())) @ shares - 1

    options = {"maxiter": STEPS_PER_ROUND, "maxcor": 5}
    found = minimize(
        bound, prices, jac=True, method="L-BFGS-B", bounds=Bounds(0, open_weights), options=options
    )
    return np.clip(found.x, 0, open_weights)


class _Places:
    """Every position that a sensor could have, and its share of each open cell from there.

    On terrain and among walls the positions are the cells' centres. Elsewhere each cell is cut into
    small squares, each credited with its nearest point's distance to a cell, which no point in it
    beats.

    Attributes:
        open_weights: The weight that can still be gained in each open cell.
        footprint: The most cells that one sensor reaches.
        visits: The work that one call of `best` takes.
    """

    def __init__(self, instance: GridInstance) -> None:
        ground, sensing, window = instance.ground, instance.sensing, instance.window
        graded, miss = sensing.graded, instance.miss()
        lacking = np.ones(instance.points.shape) if graded else sensing.lacking(miss)
        open_weights = instance.points.weights * (miss if graded else lacking > 0)
        is_open = open_weights > 0
        self.open_weights, self._scale = open_weights[is_open], 1 / lacking[is_open]
        numbers_from_one = np.where(is_open, np.cumsum(is_open).reshape(is_open.shape), 0)
        self._open = window.pad(numbers_from_one) - 1
        self._views = instance.views

        cells, split = ground.standing.counts, 1
        if not self._views:
            # A sensor may stand in part of a cell that does not count, or past the last one.
            cells = binary_dilation(np.pad(cells, (0, 1)), np.ones((3, 3)))
            cells = cells[
                : math.ceil(ground.height / ground.cell), : math.ceil(ground.width / ground.cell)
            ]
            affordable = (
                min(MAX_STAMP_VALUES, 20 * MAX_VISITS / ROUNDS / cells.sum()) / window.side**2
            )
            split = max(1, min(MAX_SPLIT, int(math.sqrt(affordable))))
        self._cells = np.argwhere(cells)
        self.visits = len(self._cells) * window.side**2 * (1 + split**2 / 40)

        slack = 0.0 if self._views else 0.5 / split + _ROUNDING
        centres = (np.arange(split) + 0.5) / split
        gaps = np.abs(
            np.arange(-window.reach, window.reach + 1)[:, None] + sensing.offset - centres
        )
        # With a cell that is no binary fraction, a distance of just r may round to either side.
        shrink = 1 - _ROUNDING if ground.cell % 2**-10 else 1
        squared_gaps = (np.maximum(gaps - slack, 0) * ground.cell * shrink) ** 2
        p = sensing.detection(
            np.sqrt(squared_gaps[:, None, :, None] + squared_gaps[None, :, None, :])
        )
        self._stamps = (p if graded else sensing.evidence(1 - p)).reshape(
            window.side, window.side, -1
        )
        self.footprint = int((self._stamps > 0).sum(axis=(0, 1)).max())

    def best(self, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each cell that may hold a sensor, the value of its best square, and which that is."""
        extremes = self._stamps.min(axis=2), self._stamps.max(axis=2)
        return _best_squares(
            self._cells, self._open, self._stamps, *extremes, self._scale, prices, self._views
        )

    def shares(self, cells: np.ndarray, squares: np.ndarray, entries: int) -> sparse.csr_array:
        """A row of shares for each of these cells' chosen squares, up to about so many entries."""
        data, indices, ends = _shares(
            self._cells[cells],
            squares[cells],
            self._open,
            self._stamps,
            self._scale,
            self._views,
            max(entries, self.footprint) + self.footprint,
        )
        return sparse.csr_array(
            (data, indices, ends), shape=(len(ends) - 1, self.open_weights.size)
        )


@compiled
def _best_squares(
    cells: np.ndarray,
    open_cell: np.ndarray,
    stamps: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
    scale: np.ndarray,
    prices: np.ndarray,
    views: Viewsheds | None,
) -> tuple[np.ndarray, np.ndarray]:
    """The compiled loop of `_Places.best`.

    `open_cell` has each cell's number among the open ones, or -1. `stamps` has the evidence by row,
    column and square, and `least` and `most` its extremes over the squares. `scale` is one over the
    evidence that each open cell lacks.
    """
    values, squares = np.empty(len(cells)), np.zeros(len(cells), np.int64)
    sums = np.empty(stamps.shape[2])
    for n in range(len(cells)):
        row, column, common = cells[n, 0], cells[n, 1], 0.0
        if views is not None:
            seen = views.viewshed(row, column)
        sums[:] = 0.0
        for dy in range(len(stamps)):
            for dx in range(len(stamps)):
                if views is not None and not is_seen(seen, views.side, dy, dx):
                    continue
                cell = open_cell[row + dy, column + dx]
                if cell < 0 or prices[cell] == 0:
                    continue
                price, rate = prices[cell], prices[cell] * scale[cell]
                if least[dy, dx] == most[dy, dx] or rate * least[dy, dx] >= price:
                    common += min(price, rate * most[dy, dx])
                    continue
                for square in range(sums.size):
                    sums[square] += min(price, rate * stamps[dy, dx, square])
        squares[n] = sums.argmax()
        values[n] = common + sums[squares[n]]
    return values, squares


@compiled
def _shares(
    cells: np.ndarray,
    squares: np.ndarray,
    open_cell: np.ndarray,
    stamps: np.ndarray,
    scale: np.ndarray,
    views: Viewsheds | None,
    entries: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The compiled loop of `_Places.shares`, which gives the three arrays of a CSR matrix."""
    data, indices = np.empty(entries), np.empty(entries, np.int32)
    ends, used = np.zeros(len(cells) + 1, np.int32), 0
    for n in range(len(cells)):
        row, column = cells[n, 0], cells[n, 1]
        if views is not None:
            seen = views.viewshed(row, column)
        for dy in range(len(stamps)):
            for dx in range(len(stamps)):
                if views is not None and not is_seen(seen, views.side, dy, dx):
                    continue
                cell, stamp = open_cell[row + dy, column + dx], stamps[dy, dx, squares[n]]
                if cell >= 0 and stamp > 0:
                    if used == entries:
                        return data[: ends[n]], indices[: ends[n]], ends[: n + 1]
                    data[used], indices[used] = min(1.0, stamp * scale[cell]), cell
                    used += 1
        ends[n + 1] = used
    return data[:used], indices[:used], ends
