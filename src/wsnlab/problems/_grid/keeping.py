"""The problem that is left around some kept sensors, on a gridded site.

The kept sensors become static ones, so that every algorithm and solver works around them as it
is. They leave fewer sensors and less money, they hold their candidate sites, and their rents are
paid.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wsnlab.coverage import ALL_ROUND, MOVEMENT, RADIUS, VIEW, GridInstance
from wsnlab.problems._capabilities.searchable import Remainder
from wsnlab.problems._grid.setup import Setup
from wsnlab.problems._keeping import check_can_keep, too_many, without_kept
from wsnlab.schema import SettingError
from wsnlab.sites import Site


def excess_of(setup: Setup, instance: GridInstance, placement: np.ndarray) -> str | None:
    """How a placement has more sensors, or costs more, than the study allows, or None."""
    keys = setup.keys
    if keys.spend is not None and (cost := instance.cost(placement)) > keys.spend * (1 + 1e-9):
        return f"costs {cost:,.10g}, and spend is {keys.spend:,.10g}"
    return too_many(keys, setup.site, _types(instance, placement), len(placement))


def remainder_of(
    setup: Setup, instance: GridInstance, kept: np.ndarray, names: Sequence[str]
) -> Remainder:
    """What is left to solve. `instance` has the kept sensors as its mobile ones."""
    _check_goal(setup, instance)
    keys, site, has_room = without_kept(setup.keys, setup.site, _types(instance, kept), names)
    site, spent = _with_kept_as_static(site, setup, instance, kept), 0.0
    if instance.catalogue:
        spent = instance.cost(kept)
    if keys.spend is not None:
        keys = keys.model_copy(update={"spend": max(keys.spend - spent, 0.0)})
    if instance.candidate_sites:
        site = _with_free_candidates(site, setup, instance, kept)
        has_room &= bool(site.candidate_ids)
        if isinstance(keys.candidates, int):  # they are no longer drawn at random
            keys = keys.model_copy(update={"candidates": "the random candidates"})
    return Remainder(keys, site, has_room, spent)


def _types(instance: GridInstance, placement: np.ndarray) -> list[str]:
    sensors = instance.mobile_sensors
    return [sensors.types[n] for n in sensors.numbers(placement)] if sensors.types else []


def _check_goal(setup: Setup, instance: GridInstance) -> None:
    """Refuse a goal that would change its meaning if some sensors became static."""
    keys, objective = setup.keys, instance.objective
    check_can_keep(keys)
    if keys.pareto:
        raise SettingError("does not go with kept sensors", "pareto")
    if objective and objective.measure_functions:
        raise SettingError(
            "has a measure of your own, which would not see kept sensors", "objective"
        )
    if setup.site.mobile is None:
        cause = "with kept sensors, it needs a file of starting positions as mobile"
        if keys.travel is not None:
            raise SettingError(cause, "travel")
        if objective and objective.weights.get(MOVEMENT):
            raise SettingError(f"has movement, and {cause}", "objective")


def _with_kept_as_static(
    site: Site, setup: Setup, instance: GridInstance, kept: np.ndarray
) -> Site:
    """The site with the instance's static sensors, and the kept ones that keep the spacing."""
    static, network = instance.all_sensors(kept), instance.network(kept)
    is_spaced = network.spaced if network else np.ones(len(static), bool)
    static = static[is_spaced]
    traits = static[:, RADIUS:].copy()
    traits[static[:, VIEW] == ALL_ROUND, 2:] = np.nan  # a site has no bearing for those
    capacities = instance.capacities(kept)[is_spaced] if instance.has_capacities else None
    return replace(
        site,
        static=np.ascontiguousarray(static[:, :2]),
        static_radius=static[:, RADIUS] / (setup.radius if setup.keys.radio else 1.0),
        static_traits=traits,
        static_capacities=capacities,
    )


def _with_free_candidates(
    site: Site, setup: Setup, instance: GridInstance, kept: np.ndarray
) -> Site:
    """The site with the candidates that can still take a sensor. Only cameras may share one."""
    sites, catalogue = instance.candidate_sites, instance.catalogue
    assert sites
    taken, is_free = sites.nearest(kept), np.ones(len(sites.xy), bool)
    are_cameras = (setup.mobile_sensors.traits[:, 2] != ALL_ROUND).all()
    may_share = are_cameras & (instance.mobile_table(kept)[:, VIEW] != ALL_ROUND)
    is_free[taken[~may_share]] = False
    costs = capacities = None
    if catalogue and site.candidate_costs is not None:
        is_paid = np.isin(np.arange(len(is_free)), taken)
        costs = np.where(is_paid, 0.0, catalogue.site_costs)[is_free]
    if catalogue and site.candidate_capacities is not None:
        capacities = catalogue.site_capacities[is_free]
    has_traits = sites.own is not None and site.candidate_traits is not None
    return replace(
        site,
        candidates=sites.places[is_free],
        candidate_ids=tuple(sites.ids[at] for at in np.flatnonzero(is_free)),
        candidate_traits=sites.own[is_free, 2:] if has_traits and sites.own is not None else None,
        candidate_costs=costs,
        candidate_capacities=capacities,
    )
