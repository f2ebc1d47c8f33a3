"""The order in which to buy a placement's new sensors, and the coverage after each.

The order is greedy: next comes the sensor that adds most for its price, among those that have a
link to the network so far. So a relay comes before the sensors that depend on it.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from wsnlab.coverage.review._connections import Connections
from wsnlab.coverage.review._tally import CoverageTally, OutOfTimeError, PointTally

# Gives what each sensor would cost next, from the mask of those that are there already.
Prices = Callable[[np.ndarray], np.ndarray]


def buying_order(
    is_new: np.ndarray,
    guide: PointTally,
    tally: CoverageTally,
    connections: Connections,
    prices: Prices | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Each new sensor's rank from 1, and the coverage once it is there. The others get NaN.

    The `guide` judges what a sensor would add, and the `tally` gives the coverage.
    """
    ranks, coverages = np.full((2, len(is_new)), np.nan)
    with suppress(OutOfTimeError):
        for rank, (sensor, counts) in enumerate(_greedily(is_new, guide, connections, prices), 1):
            ranks[sensor], coverages[sensor] = rank, tally.coverage(counts)
    return ranks, coverages


def _greedily(
    is_new: np.ndarray, guide: PointTally, connections: Connections, prices: Prices | None
) -> Iterator[tuple[int, np.ndarray]]:
    """Each new sensor in turn, with the mask of those that count once it is there."""
    present, counts = ~is_new, connections.counts_among(~is_new)
    # A sensor's last known gain, which its present one cannot exceed.
    gains = np.where(is_new, np.inf, 0.0)
    in_reach, reached = _beside_sinks(connections), np.zeros(len(is_new), bool)
    while not present.all():
        guide.coverage(counts)
        if connections.links:
            for sensor in np.flatnonzero(counts & ~reached).tolist():
                in_reach |= connections.neighbours_of(sensor)
            reached |= counts
        # Sensors that do not count even in the whole placement come last.
        choices = ~present & connections.counts
        choices = next(mask for mask in (choices & in_reach, choices, ~present) if mask.any())
        numbers = np.flatnonzero(choices)
        costs = prices(present)[numbers] if prices else np.ones(len(numbers))
        costs = np.maximum(costs, 1e-9 * (costs.max() or 1.0))
        priorities, is_fresh = gains[numbers] / costs, np.zeros(len(numbers), bool)
        while not is_fresh[best := int(priorities.argmax())]:
            gains[numbers[best]] = guide.promise(int(numbers[best]))
            priorities[best], is_fresh[best] = gains[numbers[best]] / costs[best], True
        present[numbers[best]] = True
        counts = connections.counts_among(present)
        yield int(numbers[best]), counts


def _beside_sinks(connections: Connections) -> np.ndarray:
    """The mask of the sensors that have a link to a sink."""
    beside = np.zeros(len(connections.sensors), bool)
    if connections.links and connections.network:
        for sink in range(len(beside), len(connections.network.nodes)):
            beside |= connections.neighbours_of(sink)
    return beside
