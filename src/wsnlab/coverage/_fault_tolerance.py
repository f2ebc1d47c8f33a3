"""Which sensors still reach a sink after the loss of any m - 1 others: the plain version.

Call such a sensor *safe*. Sinks never fail, so a sensor that is linked to one is safe. By Menger's
theorem, any other is safe if it has m paths to different safe sensors that share no sensor but
itself. Most have m safe neighbours, and a maximum flow settles the rest.

An unsafe sensor is left out, and may have lain on the paths of others, so the test is repeated.
`wsnlab/_disjoint_paths.py` is the fast version.
"""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def fault_tolerant(pairs: np.ndarray, sensors: int, m: int) -> np.ndarray:
    """For each of so many sensors, whether it is safe.

    `pairs` has the two nodes of each link, the smaller first. The sinks come after the sensors.
    """
    from scipy.sparse import csr_array

    to_sink = pairs[:, 1] >= sensors
    beside_a_sink = np.isin(np.arange(sensors), pairs[to_sink, 0])
    between = np.vstack([pairs[~to_sink], pairs[~to_sink, ::-1]])
    linked = csr_array((np.ones(len(between), np.int32), tuple(between.T)), (sensors, sensors))
    kept = np.unique(pairs[pairs < sensors])
    while not (safe := _safe(linked[kept][:, kept], beside_a_sink[kept], m)).all():
        kept = kept[safe]
    return np.isin(np.arange(sensors), kept)


def _safe(linked: "csr_array", beside_a_sink: np.ndarray, m: int) -> np.ndarray:
    """One round of the test, on a matrix of the links between sensors."""
    from scipy.sparse.csgraph import maximum_flow

    safe, count = beside_a_sink.copy(), len(beside_a_sink)
    undecided = ~safe & (linked.sum(axis=1) >= m)
    capacities = _split(linked, beside_a_sink)
    while undecided.any():
        found = undecided & (linked @ safe.astype(np.int32) >= m)
        safe |= found
        undecided &= ~found
        if not found.any():
            sensor = int(undecided.argmax())
            safe[sensor] = maximum_flow(capacities, count + sensor, 2 * count).flow_value >= m
            undecided[sensor] = False
    return safe


def _split(linked: "csr_array", beside_a_sink: np.ndarray) -> "csr_array":
    """The capacities of a network in which one path at most passes through each sensor.

    Of n sensors, number i is entered at node i and left at node n + i. Node 2n is all the sinks.
    """
    from scipy.sparse import csr_array

    count, (senders, receivers) = len(beside_a_sink), linked.nonzero()
    every, last = np.arange(count), np.flatnonzero(beside_a_sink)
    tails = np.concatenate([every, count + senders, count + last]).astype(np.int32)
    heads = np.concatenate([count + every, receivers, np.full(len(last), 2 * count)])
    ones = np.ones(len(tails), np.int32)
    return csr_array((ones, (tails, heads.astype(np.int32))), (2 * count + 1, 2 * count + 1))
