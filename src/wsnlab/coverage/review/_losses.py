"""What the coverage loses without each sensor, with the rules applied again."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

import numpy as np

from wsnlab.coverage.review._connections import Connections, Outage
from wsnlab.coverage.review._tally import CoverageTally, OutOfTimeError

Outages = Mapping[int, Outage | None]
# A smaller difference between two shares is rounding.
_ROUNDING = 1e-13


def fill_losses(
    losses: np.ndarray,
    sensors: np.ndarray,
    tally: CoverageTally,
    connections: Connections,
    outages: Outages,
    observe: Callable[[int, np.ndarray], None] | None = None,
) -> None:
    """Write the losses of these sensors into the array, as far as there is time.

    `observe` is called with each sensor and all that stop counting, while the tally lacks them.
    """
    counts = connections.counts
    with suppress(OutOfTimeError):
        whole = tally.coverage(counts) if len(sensors) else 0.0
        for sensor, outage in _in_nested_order(sensors, connections, outages):
            lost, without = np.append(sensor, outage.stopped), counts.copy()
            without[lost], without[outage.started] = False, True
            loss = whole - tally.coverage(without)
            losses[sensor] = loss if abs(loss) > _ROUNDING else 0.0
            if observe:
                observe(sensor, lost)


def _in_nested_order(
    sensors: np.ndarray, connections: Connections, outages: Outages
) -> Iterator[tuple[int, Outage]]:
    """The sensors whose outage is known, so ordered that each differs little from the one before.

    The relays of one far sensor follow each other from the outside in, since each cuts off all that
    the last one did.
    """
    hops = connections.network.hops if connections.network else np.zeros(len(connections.sensors))
    known = {n: outage for n in sensors.tolist() if (outage := outages.get(n, Outage()))}

    def farthest_and_size(sensor: int) -> tuple[int, int]:
        stopped = known[sensor].stopped
        return (int(stopped[hops[stopped].argmax()]), len(stopped)) if len(stopped) else (-1, 0)

    return ((sensor, known[sensor]) for sensor in sorted(known, key=farthest_and_size))
