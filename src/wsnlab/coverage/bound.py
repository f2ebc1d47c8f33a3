"""A certified upper bound on the score of any placement. docs/bounds.md gives the proof.

Put a price u in [0, w] on each cell that the static sensors leave open, w being its weight. Then m
mobile sensors gain at most sum(w - u) + m max(the priced share of the cells that one sensor
covers), the maximum being over everywhere that it could stand. Every u gives a valid bound, so
the search for good prices need not be exact: only the maximum must be, and `_Places` takes it.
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
from wsnlab.coverage._sight import Viewsheds
from wsnlab.native import compiled, inlined
from wsnlab.native.lanes import LANES

ROUNDS = 24
STEPS_PER_ROUND = 120
# The softness of the maximum in the first and the last round, as shares of the maximum.
SOFTNESS = 0.03, 0.0002
# Limits on effort are counts and not times, so that a bound is the same on every machine.
MAX_SPLIT, MAX_STAMP_VALUES, MAX_VISITS, MAX_ENTRIES = 32, 2**19, 4e10, 600_000
_ROUNDING = 1e-9


def upper_bound(instance: GridInstance) -> float:
    """No placement of the instance's mobile sensors covers more of its grid.

    The probability of detection must not rise with the distance. Under exact scoring, each sensor
    adds at most its disc to the true area. There must be no demand.
    """
    radii, instance = instance.mobile_sensors.radii, relaxed(instance)
    initial = instance.coverage(np.empty((0, 2)))
    if instance.uses_exact_area:
        discs = math.pi * float(radii @ radii)
        return min(1.0, initial + discs / instance.discs.area + _ROUNDING)
    places, sensors = _Places(instance), instance.sensors
    worth, rounds = places.worth, min(ROUNDS, int(MAX_VISITS / places.visits))
    if not worth.size:
        return initial
    gain = min(worth.sum(), sensors * worth.max() * places.footprint)
    prices, shares = worth, sparse.csr_array((0, worth.size))
    for softness in np.geomspace(*SOFTNESS, rounds):
        values, spots = places.best(prices)
        top = values.max()
        gain = min(gain, (worth - prices).sum() + sensors * top)
        shares = _working_set(shares, places, values, spots, prices)
        prices = _cheapen(shares, worth, prices, sensors, softness * max(top, worth.max()))
    if rounds:
        gain = min(gain, (worth - prices).sum() + sensors * places.best(prices)[0].max())
    gain *= 1 + _ROUNDING
    if (worth == 1).all() and not instance.sensing.graded:
        gain = math.floor(gain)
    return min(1.0, initial + gain / instance.points.total + 1e-14)


def relaxed(instance: GridInstance) -> GridInstance:
    """One in which every sensor counts, and sees all round with the best radius and mast of any.

    It keeps the walls only where sensors stand at the cells' centres, and those are judged.
    """
    extras, relief, ground = instance.extras, instance.relief, instance.ground
    if extras == Extras(extras.points):
        return instance
    masts = np.append(
        instance.mobile_sensors.traits[:, 1],
        extras.candidate_sites.values(MAST) if extras.candidate_sites else [],
    )
    relief = relief and replace(relief, mast=float(masts.max()))
    if extras.candidate_sites:
        ground = replace(ground, room=Ground(ground.width, ground.height, ground.cell))
    walls = None if extras.candidate_sites or extras.points else extras.walls
    given = instance.sensing, instance.static, instance.sensors, relief, None
    return GridInstance(
        ground, *given, Extras(extras.points, walls=walls), instance.uses_exact_area
    )


def _working_set(
    shares: sparse.csr_array,
    places: "_Places",
    values: np.ndarray,
    spots: np.ndarray,
    prices: np.ndarray,
) -> sparse.csr_array:
    """The places that are worth most at these prices, as many as fit: some new, and the old."""
    order = np.argsort(-values, kind="stable")
    new = places.shares(order, spots, MAX_ENTRIES // 3 if shares.nnz else MAX_ENTRIES)
    old = shares[np.argsort(-(shares @ prices), kind="stable")]
    kept = np.searchsorted(old.indptr, MAX_ENTRIES - new.nnz, "right") - 1
    return sparse.vstack([new, old[: max(kept, 0)]], format="csr")


def _cheapen(
    shares: sparse.csr_array, worth: np.ndarray, prices: np.ndarray, sensors: int, softness: float
) -> np.ndarray:
    """Better prices against the working set, whose maximum is smoothed to a log-sum-exp."""

    def bound(u: np.ndarray) -> tuple[float, np.ndarray]:
        values = shares @ u
        odds = np.exp(np.maximum((values - values.max()) / softness, -30))
        top = values.max() + softness * math.log(odds.sum())
        return sensors * top - u.sum(), (odds * (sensors / odds.sum())) @ shares - 1

    options = {"maxiter": STEPS_PER_ROUND, "maxcor": 5}
    found = minimize(
        bound, prices, jac=True, method="L-BFGS-B", bounds=Bounds(0, worth), options=options
    )
    return np.clip(found.x, 0, worth)


class _Places:
    """Everywhere that a sensor could stand, and its share of each open cell from there.

    On terrain and among walls the places are the cells. Elsewhere each cell is cut into small
    squares, each credited with its nearest point's distance to a cell, which no point in it beats.
    """

    def __init__(self, instance: GridInstance) -> None:
        ground, sensing, window = instance.ground, instance.sensing, instance.window
        graded, miss = sensing.graded, instance.miss()
        lacking = np.ones(instance.points.shape) if graded else sensing.lacking(miss)
        worth = instance.points.weights * (miss if graded else lacking > 0)
        self.worth, self._scale = worth[worth > 0], 1 / lacking[worth > 0]
        self._open = window.pad(np.cumsum(worth > 0).reshape(worth.shape) * (worth > 0)) - 1
        self._views = instance.views

        homes, split = ground.standing.counts, 1
        if not self._views:
            # A sensor may stand in part of a cell that does not count, or past the last one.
            homes = binary_dilation(np.pad(homes, (0, 1)), np.ones((3, 3)))
            homes = homes[
                : math.ceil(ground.height / ground.cell), : math.ceil(ground.width / ground.cell)
            ]
            room = min(MAX_STAMP_VALUES, 20 * MAX_VISITS / ROUNDS / homes.sum()) / window.side**2
            split = max(1, min(MAX_SPLIT, int(math.sqrt(room))))
        self._homes = np.argwhere(homes)
        self.visits = len(self._homes) * window.side**2 * (1 + split**2 / 40)

        slack = 0.0 if self._views else 0.5 / split + _ROUNDING
        spots = (np.arange(split) + 0.5) / split
        gaps = np.abs(np.arange(-window.reach, window.reach + 1)[:, None] + sensing.offset - spots)
        # With a cell that is no binary fraction, a distance of just r may round to either side.
        shrink = 1 - _ROUNDING if ground.cell % 2**-10 else 1
        squares = (np.maximum(gaps - slack, 0) * ground.cell * shrink) ** 2
        p = sensing.detection(np.sqrt(squares[:, None, :, None] + squares[None, :, None, :]))
        self._stamps = (p if graded else sensing.evidence(1 - p)).reshape(
            window.side, window.side, -1
        )
        self.footprint = int((self._stamps > 0).sum(axis=(0, 1)).max())

    def best(self, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each cell that may hold a sensor, the most that a place in it is worth, and which."""
        extremes = self._stamps.min(axis=2), self._stamps.max(axis=2)
        return _best(
            self._homes, self._open, self._stamps, *extremes, self._scale, prices, self._views
        )

    def shares(self, homes: np.ndarray, spots: np.ndarray, entries: int) -> sparse.csr_array:
        """A row for each of these cells' best places, for as many as fit that many entries."""
        data, indices, ends = _shares(
            self._homes[homes],
            spots[homes],
            self._open,
            self._stamps,
            self._scale,
            self._views,
            max(entries, self.footprint) + self.footprint,
        )
        return sparse.csr_array((data, indices, ends), shape=(len(ends) - 1, self.worth.size))


@inlined
def _bit(seen: np.ndarray, side: int, dy: int, dx: int) -> bool:
    return (seen[dx // LANES * side + dy] >> (dx % LANES)) & 1 == 1


@compiled
def _best(
    homes: np.ndarray,
    open_cell: np.ndarray,
    stamps: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
    scale: np.ndarray,
    prices: np.ndarray,
    views: Viewsheds | None,
) -> tuple[np.ndarray, np.ndarray]:
    values, spots = np.empty(len(homes)), np.zeros(len(homes), np.int64)
    sums = np.empty(stamps.shape[2])
    for home in range(len(homes)):
        row, column, common = homes[home, 0], homes[home, 1], 0.0
        if views is not None:
            seen = views.viewshed(row, column)
        sums[:] = 0.0
        for dy in range(len(stamps)):
            for dx in range(len(stamps)):
                if views is not None and not _bit(seen, views.side, dy, dx):
                    continue
                cell = open_cell[row + dy, column + dx]
                if cell < 0 or prices[cell] == 0:
                    continue
                price, rate = prices[cell], prices[cell] * scale[cell]
                if least[dy, dx] == most[dy, dx] or rate * least[dy, dx] >= price:
                    common += min(price, rate * most[dy, dx])
                    continue
                for spot in range(sums.size):
                    sums[spot] += min(price, rate * stamps[dy, dx, spot])
        spots[home] = sums.argmax()
        values[home] = common + sums[spots[home]]
    return values, spots


@compiled
def _shares(
    homes: np.ndarray,
    spots: np.ndarray,
    open_cell: np.ndarray,
    stamps: np.ndarray,
    scale: np.ndarray,
    views: Viewsheds | None,
    entries: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    data, indices = np.empty(entries), np.empty(entries, np.int32)
    ends, used = np.zeros(len(homes) + 1, np.int32), 0
    for home in range(len(homes)):
        row, column = homes[home, 0], homes[home, 1]
        if views is not None:
            seen = views.viewshed(row, column)
        for dy in range(len(stamps)):
            for dx in range(len(stamps)):
                if views is not None and not _bit(seen, views.side, dy, dx):
                    continue
                cell, stamp = open_cell[row + dy, column + dx], stamps[dy, dx, spots[home]]
                if cell >= 0 and stamp > 0:
                    if used == entries:
                        return data[: ends[home]], indices[: ends[home]], ends[: home + 1]
                    data[used], indices[used] = min(1.0, stamp * scale[cell]), cell
                    used += 1
        ends[home + 1] = used
    return data[:used], indices[:used], ends
