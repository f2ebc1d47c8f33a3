"""Costs and capacities on a gridded site: checking their keys, and making the catalogue and bill.

The *keys* are the study's `[problem]` table, and the *site* is what its files hold. A problem is a
*purchase* if the search decides how many sensors of each type there are. Algorithms then buy from a
*pool*, which has enough of each type for any sensible plan.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from wsnlab.coverage import Catalogue, GridInstance, Ground
from wsnlab.problems._capabilities.searchable import BillLine
from wsnlab.problems._grid.keys import GridKeys
from wsnlab.schema import SettingError
from wsnlab.sites import Site

# Without a count, a pool has so many times the sensors whose footprints add up to the ground, or
# twice that where sight is blocked, within these limits.
_SPARE, _SMALLEST_POOL, _LARGEST_POOL = 3, 8, 2_000
# Up to so many candidate sites, a pool has a sensor of each type for each.
_FEW_SITES = 200


def check_money(keys: GridKeys) -> None:
    """Raise `SettingError` unless the keys on costs and capacities can be used with the others."""
    with_cost = [sensor_type for sensor_type in keys.sensor if sensor_type.cost is not None]
    for sensor_type in keys.sensor:
        if with_cost and sensor_type.cost is None:
            cause = f"'{sensor_type.name}' has no cost, but '{with_cost[0].name}' has one"
            raise SettingError(f"{cause}. Write cost = 0 if it is free", "sensor")
        if sensor_type.capacity is not None and not (keys.demand and keys.candidates):
            cause = f"the capacity of '{sensor_type.name}' needs both demand and candidates"
            raise SettingError(cause, "sensor")
        if sensor_type.count is None and not (keys.mentions_money or keys.candidates):
            raise SettingError(missing_count(sensor_type.name), "sensor")
    if not keys.buys:
        return
    hindrances = {
        "objective": keys.objective,
        "pareto": keys.pareto,
        "constraints": keys.constraints,
        "travel": keys.travel is not None,
        "a file of starting positions": isinstance(keys.mobile, str),
        'scoring = "exact"': getattr(keys, "scoring", None) == "exact",
    }
    for name in (name for name, is_given in hindrances.items() if is_given):
        for key in ("spend", "required"):
            if getattr(keys, key) is not None:
                raise SettingError(f"does not go with {name}", key)
        raise SettingError(f"each type needs a count, with {name}", "sensor")


def missing_count(name: str) -> str:
    """The cause of the error for a type of which any number could be placed, to no end."""
    return f"'{name}' has no count. Give it one, or have spend or required decide how many to buy"


def capacity_hindrance(keys: GridKeys, degree: int) -> str:
    """The setting that rules capacities out, or "". `degree` is the most that any point needs."""
    if degree > 1:
        return "degree"
    if keys.model != "binary":
        return f"model = '{keys.model}'"
    return "pareto" if keys.pareto else ""


def catalogue_of(keys: GridKeys, site: Site, kept: np.ndarray, degree: int) -> Catalogue | None:
    """The costs and capacities, if any. `kept` is the mask of the candidate sites that are used."""
    site_costs, site_capacities = np.zeros(len(kept)), np.full(len(kept), np.inf)
    if site.candidate_costs is not None:
        site_costs = site.candidate_costs
    if site.candidate_capacities is not None and not capacity_hindrance(keys, degree):
        site_capacities = site.candidate_capacities
    is_priced = keys.mentions_money or keys.buys or has_prices(keys, site)
    has_capacities = np.isfinite(site_capacities).any() or site.static_capacities is not None
    if not (is_priced or has_capacities):
        return None
    types = [(t.name.strip(), t.count, t.capacity) for t in keys.sensor]
    names, counts, capacities = zip(*types or [("", _untyped_count(keys), None)], strict=True)
    return Catalogue(
        names=names,
        costs=_type_costs(keys, site),
        counts=np.nan_to_num(np.array(counts, float), nan=np.inf),
        capacities=np.nan_to_num(np.array(capacities, float), nan=np.inf),
        site_costs=site_costs[kept],
        site_capacities=site_capacities[kept],
        spend=math.inf if keys.spend is None else keys.spend,
        required=keys.required,
        static_capacities=site.static_capacities,
    )


def has_prices(keys: GridKeys, site: Site) -> bool:
    """Whether the study gives the cost of any type or site."""
    return site.candidate_costs is not None or any(t.cost is not None for t in keys.sensor)


def _untyped_count(keys: GridKeys) -> int | None:
    return keys.mobile if type(keys.mobile) is int else None


def _type_costs(keys: GridKeys, site: Site) -> np.ndarray:
    """What a sensor of each type costs. In a purchase with no prices at all, each costs 1."""
    usual = 1.0 if keys.buys and not has_prices(keys, site) else 0.0
    return np.array([usual if t.cost is None else t.cost for t in keys.sensor] or [usual])


def pool_types(
    keys: GridKeys, site: Site, ground: Ground, degree: int, radii: Sequence[float], link: float
) -> np.ndarray:
    """The number of the type of each sensor in a purchase's pool. `radii` are the types' own.

    The types are spread evenly through it, since the sensors are bought in that order.
    """
    types = [(t.count, t.field_of_view, t.capacity) for t in keys.sensor]
    least_rent = 0.0 if site.candidate_costs is None else site.candidate_costs.min()
    sizes = []
    for (count, view, capacity), radius, cost in zip(
        types or [(_untyped_count(keys), None, None)], radii, _type_costs(keys, site), strict=True
    ):
        view = view or keys.field_of_view
        size = count
        if size is None:
            footprint = math.pi * radius**2 * (view or 360) / 360
            size = _ample(keys, site, ground, degree / footprint, capacity, link)
        if site.candidates is not None and not view:
            is_few = count is None and len(site.candidates) <= _FEW_SITES
            size = len(site.candidates) if is_few else min(size, len(site.candidates))
        if keys.spend is not None and (price := cost + (0.0 if view else least_rent)):
            size = min(size, max(int(min(keys.spend * (1 + 1e-9) / price, 1e9)), 1))
        sizes.append(size)
    positions = np.concatenate([(np.arange(size) + 0.5) / max(size, 1) for size in sizes])
    return np.repeat(np.arange(len(sizes)), sizes)[np.argsort(positions, kind="stable")]


def _ample(
    keys: GridKeys, site: Site, ground: Ground, density: float, capacity: float | None, link: float
) -> int:
    """More sensors of one type than a good plan has. Footprints tile at that many to a m²."""
    is_blocked = keys.walls or keys.kind == "terrain"
    count = _SPARE * (2 if is_blocked else 1) * density * ground.counts.sum() * ground.cell**2
    if site.demand is not None:
        if site.demand_shapes is None:
            count = min(count, len(site.demand) * keys.degree)
        capacities = site.candidate_capacities
        least = min(capacity or math.inf, math.inf if capacities is None else np.median(capacities))
        count = max(count, _SPARE * site.demand[:, 2].sum() / (least or math.inf))
    if link:
        count += _SPARE * keys.connectivity * math.hypot(ground.width, ground.height) / link
    return int(min(max(count, _SMALLEST_POOL), _LARGEST_POOL))


def bill_of(instance: GridInstance, placement: np.ndarray) -> list[BillLine]:
    """A line for each type of sensor that is used, and for each site that costs anything."""
    catalogue, (types, sites) = instance.catalogue, instance.types_and_sites(placement)
    assert catalogue
    lines = [
        BillLine(catalogue.names[each] or "sensor", count, count * float(catalogue.costs[each]))
        for each, count in sorted(Counter(types.tolist()).items())
    ]
    if sites is not None and instance.candidate_sites:
        for site in np.unique(sites[catalogue.site_costs[sites] > 0]).tolist():
            name = f"site {instance.candidate_sites.ids[site]}"
            lines.append(BillLine(name, 1, float(catalogue.site_costs[site])))
    return lines
