"""The review of a placement on a gridded site.

It is made on two instances. The study's *own* gives the losses and the order of purchase, so that
`wsnlab.score` confirms them. The *final* one, which may have finer cells or the true area, gives
each sensor's own share and the network.
"""

import functools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from wsnlab._errors import InputError
from wsnlab.coverage._capacity import flows_of
from wsnlab.coverage._discs import Discs
from wsnlab.coverage._grid import GridInstance
from wsnlab.coverage._shapes import DemandPieces
from wsnlab.coverage.review._connections import Connections
from wsnlab.coverage.review._losses import Outages, fill_losses
from wsnlab.coverage.review._order import Prices, buying_order
from wsnlab.coverage.review._review import Review
from wsnlab.coverage.review._service import Service
from wsnlab.coverage.review._tally import (
    CoverageTally,
    DiscTally,
    JudgedPoints,
    PointTally,
    RescoringTally,
)

# Roughly the seconds that the review takes for a sensor, and for each cell in its range.
_SENSOR_SECONDS, _CELL_SECONDS = 1e-3, 5e-8


def review_seconds(instance: GridInstance) -> float:
    """Roughly how long the review of a placement takes, apart from tracing lines of sight."""
    share = min(instance.window.side**2 / instance.ground.counts.size, 1.0)
    each = _SENSOR_SECONDS + _CELL_SECONDS * share * instance.points.weights.size
    return (instance.sensors + len(instance.static)) * each


def review_of_grid(
    own: GridInstance,
    final: GridInstance,
    placement: np.ndarray,
    is_new: np.ndarray,
    in_time: Callable[[], bool],
) -> Review:
    """Review a placement. `is_new` marks those of its rows that are yet to be bought."""
    on_final = on_own = _Scoring(final, placement, in_time)
    review = Review.of_network(on_final.connections, in_time)
    service = on_final.service()
    own_share = loss = on_final.losses(review.outages, service)
    if own is not final:
        on_own = _Scoring(own, placement, in_time)
        # Only on terrain can other cells give other links.
        outages = on_own.connections.outages(in_time) if own.relief else review.outages
        loss = on_own.losses(outages, None)
    is_new = np.append(np.zeros(len(own.static), bool), is_new)
    order, cumulative = on_own.buying_order(is_new)
    if own.objective and not own.objective.tradeoff:
        loss, cumulative = on_own.as_objective(loss, order, cumulative, is_new)
    basis = (
        "by the true area" if final.uses_exact_area else f"on cells of {final.ground.cell:.3g} m"
    )
    return replace(
        review,
        loss=loss,
        own_share=own_share,
        order=order,
        cumulative=cumulative,
        service=service,
        basis="" if service else basis,
    )


class _Scoring:
    """One instance's ways of scoring any subset of its static sensors and a placement's."""

    def __init__(
        self, instance: GridInstance, placement: np.ndarray, in_time: Callable[[], bool]
    ) -> None:
        self._instance, self._placement, self._in_time = instance, placement, in_time
        table = np.vstack([instance.static, instance.mobile_table(placement)])
        self.connections = Connections(
            table, len(instance.static), instance.rules, instance.detector
        )
        self._sensors = instance.detector.as_detecting(instance.all_sensors(placement))
        self._is_fixed = np.append(~instance.link_dependent, np.zeros(len(placement), bool))
        if instance.demand:  # points are quick to trace again
            self._is_fixed[:] = False

    def service(self) -> Service | None:
        """What the sensors do for the demand, if there is any."""
        instance, counts = self._instance, self.connections.counts
        if not instance.demand_rows:
            return None
        pieces, points = self._demand
        service = Service.of(
            pieces, instance.demand_rows.count, points, self._sensors[:, :2], counts
        )
        if not instance.has_capacities:
            return service
        served, pairs = self._flows(counts)
        with np.errstate(invalid="ignore"):
            shares = np.where(points.weights > 0, served / points.weights, service.credits)
        pairs[:, 1] = np.flatnonzero(counts)[pairs[:, 1]]
        return service.under_capacities(shares.round(9), pairs)

    def losses(self, outages: Outages, service: Service | None) -> np.ndarray:
        """The coverage that is lost without each sensor. The `service` is told what is lost."""
        tally, losses = self._tally, np.full(len(self._sensors), np.nan)
        sensors = np.flatnonzero(~self._is_fixed)
        if isinstance(tally, DiscTally):
            losses, sensors = (
                tally.contributions(self.connections.counts),
                np.array([*outages], int),
            )
            losses[sensors] = np.nan
        observe = service.observer(tally) if service and isinstance(tally, PointTally) else None
        fill_losses(losses, sensors, tally, self.connections, outages, observe)
        if isinstance(tally, PointTally) and self._is_fixed.any():
            # The fixed sensors come last, since they have to be traced again.
            nobody, points = np.zeros(len(losses), bool), self._points
            tally = PointTally(points, nobody, points.miss, self._in_time)
            fill_losses(losses, np.flatnonzero(self._is_fixed), tally, self.connections, outages)
        return losses

    def buying_order(self, is_new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each new sensor's rank in the order of purchase, and the coverage once it is there."""
        return buying_order(is_new, self._point_tally, self._tally, self.connections, self._prices)

    def as_objective(
        self, losses: np.ndarray, order: np.ndarray, coverages: np.ndarray, is_new: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The objective's losses and cumulative scores, from those of the coverage."""
        whole = self._instance.weigh(self._placement)
        coverage, numbers = self._instance.coverage(self._placement), np.arange(len(losses))
        without = [self._objective(numbers != n, coverage - losses[n]) for n in numbers]
        so_far = [self._objective(~is_new | (order <= order[n]), coverages[n]) for n in numbers]
        return whole.score - np.array(without), np.array(so_far)

    def _objective(self, present: np.ndarray, coverage: float) -> float:
        """The objective with only those sensors, which cover so much. It may be unknown."""
        static, mobile = np.split(present, [len(self._instance.static)])
        if not np.isnan(coverage) and self._in_time():
            smaller = self._instance.only(np.flatnonzero(mobile))
            if not static.all():
                smaller = smaller.with_static(np.flatnonzero(static))
            with suppress(InputError):  # a user's measure need not be defined for fewer sensors
                return smaller.weigh_given(self._placement[mobile], coverage).score
        return np.nan

    @functools.cached_property
    def _tally(self) -> CoverageTally:
        instance = self._instance
        if instance.has_capacities:
            total = self._points.weights.sum()
            return RescoringTally(
                lambda counts: self._flows(counts)[0].sum() / total, self._in_time
            )
        if instance.uses_exact_area:
            return DiscTally(
                Discs(instance.ground, instance.static[:0]), self._sensors, self._in_time
            )
        return self._point_tally

    @functools.cached_property
    def _point_tally(self) -> PointTally:
        points = self._points
        miss = self._instance.fixed_miss().ravel() if self._is_fixed.any() else points.miss
        return PointTally(points, self._is_fixed, miss, self._in_time)

    @functools.cached_property
    def _points(self) -> JudgedPoints:
        instance = self._instance
        if instance.demand:
            return self._demand[1]
        weights = instance.points.weights.ravel()
        return JudgedPoints(weights, np.ones(len(weights)), instance.sensing, self._trace_cells)

    @functools.cached_property
    def _demand(self) -> tuple[DemandPieces, JudgedPoints]:
        """The pieces of the demand, and the same as points, those with no weight too."""
        instance, rows = self._instance, self._instance.demand_rows
        assert rows
        pieces = instance.demand_pieces(self._sensors)
        sorted_points = pieces.as_demand(instance.ground, None, np.ones(len(pieces.xy)))

        def trace(sensor: int) -> tuple[np.ndarray, np.ndarray]:
            reached, p = instance.detector.footprint(self._sensors[sensor], sorted_points)
            return sorted_points.numbers[reached], p

        degrees = None if rows.degrees is None else rows.degrees[pieces.rows]
        miss = instance.sensing.initial_miss(len(pieces.xy), degrees)
        return pieces, JudgedPoints(pieces.weights, miss, instance.sensing, trace)

    def _trace_cells(self, sensor: int) -> tuple[np.ndarray, np.ndarray]:
        """The flat numbers of the cells that a sensor may detect, and its probability at each."""
        instance, row = self._instance, self._sensors[sensor]
        shape, detector = instance.points.shape, instance.detector
        if instance.points is instance.ground:
            patch = detector.patch_for_map(row, instance.stack.views)
        else:
            patch = detector.patch(row, instance.ground.cell, range(shape[0]), range(shape[1]))
        up, across = np.nonzero(patch.table)
        cells = (up + patch.row) * shape[1] + across + patch.column
        return cells.astype(np.int32), patch.table[up, across]

    def _flows(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`flows_of` the sensors in a mask, with their capacities."""
        reached = [self._points.footprint(n)[0] for n in np.flatnonzero(counts).tolist()]
        capacities = self._instance.capacities(self._placement)[counts]
        return flows_of(reached, self._points.weights, capacities)

    @property
    def _prices(self) -> Prices | None:
        """What each sensor costs, with the rent of its site if no sensor is there yet."""
        catalogue, static = self._instance.catalogue, len(self._instance.static)
        if not (catalogue and len(self._placement)):
            return None
        types, sites = self._instance.types_and_sites(self._placement)

        def prices(present: np.ndarray) -> np.ndarray:
            costs = catalogue.costs[types]
            if sites is not None:
                is_paid = np.isin(sites, sites[present[static:]])
                costs = costs + np.where(is_paid, 0.0, catalogue.site_costs[sites])
            return np.append(np.zeros(static), costs)

        return prices
