"""The kernel of a purchase, which buys sensors from a pool and has another kernel score them.

A vector has the x and y of each sensor in the pool, then any bearings, and then a bit for each that
asks for it to be bought. The sensors are taken in their order. One is passed over if it would take
the cost past `spend`, or if its candidate site has a sensor that it cannot share with.
"""

import math
from collections.abc import Callable
from typing import Self

import numpy as np

from wsnlab.coverage._deployment import Deployment
from wsnlab.coverage._detection.field_of_view import whole_degrees
from wsnlab.coverage._mobile_sensors import ALL_ROUND
from wsnlab.native import Bytes, Floats, Pointer, Struct, address_of, call, compiled, lean
from wsnlab.search import Kernel, compiled_infeasible_fitness

# As in `wsnlab.selection`: rounding may take a cost past `spend` by this part of it, and a coverage
# short of `required` by this much.
TOLERANCE = 1e-12
# A sensor that is not bought is absent, and too far away to link or clash with any other.
_NOWHERE = -1.0, 1e15
# What a candidate site holds.
_VACANT, _SHARED, _TAKEN = range(3)


class Checkout(Struct):
    """The prices, and what was last bought.

    Attributes:
        width: The number of coordinates that a sensor has.
        costs, shareable: For each sensor, its cost and whether it may share a candidate site.
        site_costs, occupancy: For each candidate site, its cost and what it holds.
        snap, snap_state: The addresses of any routine that snaps a position, and of its struct.
        rows: The placement of the whole pool, as one flat array.
    """

    width: int
    costs: Floats
    shareable: Bytes
    site_costs: Floats
    occupancy: Bytes
    spend: float
    snap: int
    snap_state: int
    position: Floats
    rows: Floats

    @classmethod
    def of(
        cls, deployment: Deployment, snapping: tuple[Struct, Callable[..., float]] | None
    ) -> Self:
        """The checkout for a deployment whose mobile sensors are the pool."""
        catalogue, pool = deployment.catalogue, deployment.mobile_sensors
        assert catalogue and deployment.rules
        checkout = cls(
            width=pool.width,
            costs=catalogue.costs[catalogue.types_of(pool)],
            shareable=(pool.traits[:, 2] != ALL_ROUND) & (not deployment.rules.spacing),
            site_costs=catalogue.site_costs,
            occupancy=np.zeros(len(catalogue.site_costs)),
            spend=catalogue.spend * (1 + TOLERANCE / 2),
            snap=address_of(snapping[1], type(snapping[0])) if snapping else 0,
            snap_state=snapping[0].address if snapping else 0,
            position=np.empty(5),
            rows=np.empty(pool.width * len(pool)),
        )
        checkout.keep_alive(snapping[0] if snapping else None)
        return checkout

    def bought(self, candidate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the sensors that a vector buys, and their rows of x, y and any bearing."""
        _buy_from_array(self, np.array(candidate, float))
        rows = self.rows.reshape(-1, self.width)
        numbers = np.flatnonzero(rows[:, 0] >= 0)
        return numbers, rows[numbers]


class PurchaseState(Struct):
    """The state of the kernel. `required` is NaN if the fitness is the coverage."""

    checkout: Checkout
    inner: Kernel
    required: float


def purchase_kernel(checkout: Checkout, inner: Kernel, required: float | None) -> Kernel:
    """A kernel for whole vectors. `inner` must take snapped sensors, and absent ones."""
    goal = math.nan if required is None else required
    state = PurchaseState(checkout=checkout, inner=inner, required=goal)
    return Kernel.of(state, {"whole": whole}, check=inner.check)


@lean
def _buy(k: Checkout, x: Pointer) -> float:
    """Fill in `rows` from a vector, and give what its sensors and their sites cost."""
    sensors, position, total = k.costs.size, k.position, 0.0
    for site in range(k.occupancy.size):
        k.occupancy[site] = _VACANT
    for sensor in range(sensors):
        at = k.width * sensor
        k.rows[at], k.rows[at + 1] = _NOWHERE
        if k.width > 2:
            k.rows[at + 2] = whole_degrees(x[2 * sensors + sensor])
        if x[k.width * sensors + sensor] < 0.5:
            continue
        position[0], position[1] = x[2 * sensor], x[2 * sensor + 1]
        site = int(call(k.snap, k.snap_state, sensor, position)) if k.snap else 0
        cost, holding = k.costs[sensor], _SHARED if k.shareable[sensor] else _TAKEN
        if k.occupancy.size:
            if k.occupancy[site] == _VACANT:
                cost += k.site_costs[site]
            elif k.occupancy[site] == _TAKEN or not k.shareable[sensor]:
                continue
        if total + cost > k.spend:
            continue
        total += cost
        if k.occupancy.size:
            k.occupancy[site] = holding
        k.rows[at], k.rows[at + 1] = position[0], position[1]
    return total


@compiled
def _buy_from_array(k: Checkout, x: np.ndarray) -> None:
    _buy(k, x)


def whole(k: PurchaseState, _: int, x: Pointer) -> float:
    """The coverage of what a vector buys or, if one is required, minus its cost."""
    cost = _buy(k.checkout, x)
    coverage = call(k.inner.whole, k.inner.whole_state, 0, k.checkout.rows)
    if math.isnan(k.required) or math.isnan(coverage):
        return coverage
    if coverage < k.required - TOLERANCE:
        return compiled_infeasible_fitness(k.required - coverage)
    return -cost
