"""Dividing sensors into the most sets that each watch every target: greedily, and with proof.

`watches` tells which sensor (row) watches which target (column). The *critical* target has the
fewest sensors, and their number U bounds the sets. A schedule has each sensor's set, from 0 to
U - 1. The complete sets come first.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from wsnlab._solver import milp

# With more entries than this, the integer program would take over a gigabyte.
MAX_ENTRIES = 5_000_000


class Division(NamedTuple):
    """A schedule with so many `complete` sets. No schedule has more than `bound`."""

    sets: np.ndarray
    complete: int
    bound: int


def by_critical_target(watches: np.ndarray) -> Division:
    """Build one set after another, always for the open target with the fewest sensors left.

    Of that target's sensors, it takes the one that gains most. A target counts for more the fewer
    sensors it has left: as a gain if it is open, and as a loss if the set watches it already.
    """
    most = int(watches.sum(axis=0).min())
    sets, free, complete = np.full(len(watches), most - 1), np.ones(len(watches), bool), 0
    left = watches.sum(axis=0)
    while left.all():
        is_open = np.ones(watches.shape[1], bool)
        while is_open.any():
            critical = int(np.where(is_open, left, len(watches) + 1).argmin())
            offered = np.flatnonzero(free & watches[:, critical])
            worth = np.where(is_open, 1.0, -1.0) / np.maximum(left, 1)
            sensor = offered[(watches[offered] @ worth).argmax()]
            sets[sensor], free[sensor] = complete, False
            left, is_open = left - watches[sensor], is_open & ~watches[sensor]
        complete += 1
    return Division(sets, complete, most)


def most_sets(watches: np.ndarray, seconds: float) -> Division:
    """The optimum, or after about `seconds` the best schedule so far and a proven bound.

    The program has a binary x for each sensor and set, and a binary y for each complete set.
    Every complete set has a sensor of the critical target, and may as well go by that one's number,
    which spares the solver all the other ways to number the sets.
    """
    greedy = by_critical_target(watches)
    most = greedy.bound
    if greedy.complete == most or watches.sum() * most > MAX_ENTRIES:
        return greedy
    sensors, targets = watches.shape
    each_set, critical = sparse.eye_array(most), watches[:, watches.sum(axis=0).argmin()]
    own = np.arange(most) * sensors + np.flatnonzero(critical)
    owned = sparse.csr_array((np.ones(most), (np.arange(most), own)), (most, most * sensors))
    one_set_each = sparse.kron(np.ones((1, most)), sparse.eye_array(sensors))
    watching = sparse.kron(each_set, sparse.csr_array(watches.T * 1.0))
    for_each_target = sparse.kron(each_set, np.ones((targets, 1)))
    blocks = [[one_set_each, None], [-watching, for_each_target], [-owned, each_set]]
    limits = np.append(np.ones(sensors), np.zeros(most * (targets + 1)))
    costs = np.append(np.zeros(most * sensors), -np.ones(most))
    result = milp(
        costs,
        integrality=np.ones(len(costs)),
        bounds=(0, 1),
        constraints=LinearConstraint(sparse.block_array(blocks, format="csr"), ub=limits),
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    if result.x is None:
        return greedy
    bound = int(min(-result.mip_dual_bound + 1e-6, most))
    chosen = result.x > 0.5
    members = chosen[:-most].reshape(most, sensors)[chosen[-most:]]
    if len(members) <= greedy.complete:
        return greedy._replace(bound=max(bound, greedy.complete))
    return Division(
        np.where(members.any(axis=0), members.argmax(axis=0), most - 1), len(members), bound
    )
