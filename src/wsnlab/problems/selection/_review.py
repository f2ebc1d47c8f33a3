"""The columns of sensors.csv and demand.csv, for a choice of sites from a table."""

import heapq
from collections.abc import Callable
from typing import Any

import numpy as np

from wsnlab.problems.selection.instance import SelectionInstance
from wsnlab.selection import assigned_weights
from wsnlab.sites import Site


def sensor_columns(
    instance: SelectionInstance,
    site: Site,
    chosen: np.ndarray,
    is_new: np.ndarray,
    in_time: Callable[[], bool],
) -> dict[str, Any]:
    """Each chosen site's loss, and the order of the new ones. What there is no time for is NaN."""
    sign, whole = -1 if instance.is_impact else 1, instance.benefit(chosen)
    loss, order, cumulative = np.full((3, len(chosen)), np.nan)
    for at in range(len(chosen)):
        if in_time():
            loss[at] = sign * (whole - instance.benefit(np.delete(chosen, at)))
    # Greedy, by the gain for the price. Each site waits under its last known priority.
    present, reached = ~is_new, instance.benefit(chosen[~is_new])
    prices = np.maximum(instance.costs[chosen], 1e-9 * (instance.costs.mean() or 1.0))
    waiting = [(-np.inf, at) for at in np.flatnonzero(is_new).tolist()]
    while waiting and in_time():
        _, at = heapq.heappop(waiting)
        with_it = instance.benefit(np.append(chosen[present], chosen[at]))
        priority = -sign * (with_it - reached) / prices[at]
        if waiting and priority > waiting[0][0]:
            heapq.heappush(waiting, (priority, at))
            continue
        present[at], reached = True, with_it
        order[at], cumulative[at] = (present & is_new).sum(), reached
    ids = [(site.candidate_ids or ())[number] for number in chosen]
    return {"id": ids, "loss": loss + 0.0, "order": order, "cumulative": cumulative}


def demand_columns(instance: SelectionInstance, site: Site, chosen: np.ndarray) -> dict[str, Any]:
    """Whether each point is covered, and by which sites: under impacts, by that with the least."""
    pairs, weights = instance.pairs[chosen], instance.weights
    entries = pairs.tocoo()
    order = np.lexsort((entries.row, entries.data if instance.is_impact else entries.row))
    sites, points = entries.row[order], entries.col[order]
    covered: np.ndarray = np.bincount(points, minlength=len(weights)) >= instance.degree
    most = instance.degree
    if site.candidate_capacities is not None and pairs.nnz:
        capacities, most = site.candidate_capacities[chosen], len(chosen)
        sites, points, amounts = assigned_weights(pairs.astype(float), weights, capacities)
        served = np.bincount(points, amounts, len(weights))
        covered = np.divide(served, weights, out=1.0 * covered, where=weights > 0).round(9)
    servers: list[list[str]] = [[] for _ in weights]
    for number, point in zip(chosen[sites].tolist(), points.tolist(), strict=True):
        if covered[point] and len(servers[point]) < most:
            servers[point].append((site.candidate_ids or ())[number])
    by = ["; ".join(names) for names in servers]
    return {"id": site.point_ids, "weight": weights, "covered": covered, "by": by}
