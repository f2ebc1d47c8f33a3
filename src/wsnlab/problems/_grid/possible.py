"""Refusing settings that do not fit their site, or under which no search could succeed.

A setting is refused only on a proof. What merely turns out badly is for the results to tell.

A `Setup` has a problem's settings, as `keys`, and what is built from them. Its `ground.counts` is
the mask of the cells that are to be covered, and `ground.standing.counts` that of the cells where a
sensor may stand. `ground.room` is None if those are the same. `degree` is the k of k-coverage.
"""

import logging
import math

import numpy as np

from wsnlab._limits import MAX_NODES
from wsnlab.coverage import RADIUS, TRAVEL_TOLERANCE, GridInstance, Ground, Sensing, Walls
from wsnlab.problems._coverage_keys import check_enough_sensors
from wsnlab.problems._grid.demand import warn_of_empty_shapes
from wsnlab.problems._grid.money import capacity_hindrance, missing_count
from wsnlab.problems._grid.setup import Setup
from wsnlab.problems._measure import COVERAGE
from wsnlab.schema import SettingError

_log = logging.getLogger("wsnlab")


def check_fit(setup: Setup, static: int) -> None:
    """Raise `SettingError` if the settings do not even allow a placement to be scored.

    `static` is the number of static sensors.
    """
    keys, site, ground, rules = setup.keys, setup.site, setup.ground, setup.rules
    if not ground.counts.any():
        cause = "leaves no cell to cover: none has its centre on allowed ground"
        raise SettingError(cause, "obstacle" if keys.obstacle else "cell")
    if not ground.standing.counts.any():
        cause = f"leaves a sensor no cell of {site.cell:g} m to stand in. A smaller cell may"
        key = next((key for key in ("allowed", "walls") if getattr(keys, key)), "setback")
        raise SettingError(cause, key)
    if setup.candidate_sites and setup.occupied.all():
        raise SettingError("leaves no candidate: a static sensor stands on each", "degree")
    if setup.candidate_sites and not len(setup.candidate_sites.xy):
        raise SettingError("leaves no candidate: all are that near to an obstacle", "setback")
    tables = {"mobile": setup.mobile_sensors.radii, "candidates": setup.candidate_radii}
    if site.static is not None:
        tables["static"] = setup.static(site.static)[:, RADIUS]
    for key, radii in tables.items():
        if np.isnan(radii).any():
            raise SettingError(f"is missing, and not every row of {keys.static} has one", "radius")
        if "uncertainty" in keys.sensing_keys and (radii <= (keys.uncertainty or 0)).any():
            cause = f"must be less than every radius in {getattr(keys, key)}, even {radii.min():g}"
            raise SettingError(cause, "uncertainty")
    if keys.travel is not None and keys.candidates and site.mobile is not None:
        _check_candidates_within_travel(setup, site.mobile, keys.travel)
    _ = setup.radios  # this refuses a wall that has no loss
    _ = setup.degrees  # this refuses a column of degrees under a model that has none
    _check_capacities(setup)
    if site.demand_shapes is not None and setup.demand and setup.demand_rows:
        warn_of_empty_shapes(setup.demand_rows, site)
    if rules is None:
        return
    nodes = len(setup.mobile_sensors) + len(rules.sinks)
    if keys.link or keys.spacing:
        nodes += static
    if nodes > MAX_NODES:
        causes = "link", "spacing", "candidates", keys.goal, "spend", "required", "sensor"
        key = next(k for k in causes if getattr(keys, k))
        raise SettingError(f"takes at most {MAX_NODES:,} sensors and sinks, not {nodes:,}", key)


def _check_capacities(setup: Setup) -> None:
    """Refuse capacities that cannot apply. A column that the study may not mean is passed over."""
    keys = setup.keys
    if not (hindrance := capacity_hindrance(keys, setup.degree)):
        return
    if any(sensor_type.capacity is not None for sensor_type in keys.sensor):
        raise SettingError(f"a capacity does not go with {hindrance}", "sensor")
    if setup.site.candidate_capacities is not None:
        cause = f"its column capacity does not go with {hindrance}"
        if keys.mentions_money:
            raise SettingError(
                f"{cause}. To leave it out, write capacity = false in its columns", "candidates"
            )
        _log.warning("%s: %s, and is not used.", keys.candidates, cause)


def _check_purchase(setup: Setup) -> None:
    """Refuse a purchase that nothing limits, and warn of one in which nothing can be bought."""
    keys, catalogue = setup.keys, setup.catalogue
    assert catalogue
    if keys.spend is None and keys.required is None:
        name = next(each.name for each in keys.sensor if each.count is None)
        raise SettingError(missing_count(name), "sensor")
    least = catalogue.costs.min() + (catalogue.site_costs.min() if keys.candidates else 0.0)
    if least > catalogue.spend:
        cause = "problem.spend: %.10g buys nothing, since the cheapest sensor costs %.10g in place."
        _log.warning(cause, catalogue.spend, least)


def check_possible(setup: Setup, sensing: Sensing, static: int, counted: bool) -> None:
    """Raise `SettingError` if no search could succeed, and warn of settings that look mistaken.

    `static` is the number of static sensors. If `counted`, the search is to find the number of
    mobile sensors, so the number in the settings is not checked.
    """
    keys, rules, mobile_sensors = setup.keys, setup.rules, setup.mobile_sensors
    if keys.setback and not (keys.obstacles or keys.obstacle):
        _log.warning("problem.setback has no effect, since there are no obstacles.")
    if keys.field_of_view and static and setup.site.static is None:
        _log.warning("The static sensors have no bearing, so they see all round.")
    if keys.buys and not counted:
        _check_purchase(setup)
    counted |= keys.buys
    if not counted:
        check_enough_sensors(keys, setup.degrees, len(mobile_sensors) + static)
    if setup.candidate_sites and (occupied := int(setup.occupied.sum())):
        cause = "Static sensors stand on %d of the candidates. Under `degree`, those take no other."
        _log.warning(cause, occupied)
    if setup.walls and not (keys.demand or keys.radio):
        _warn_of_walled_centres(setup.walls, setup.ground)
    if setup.catalogue and setup.catalogue.has_capacities and static:
        _log.warning("The static sensors have no capacity, so they serve all that they reach.")
    is_restricted = rules and (keys.link or keys.spacing or keys.candidates)
    if not (is_restricted or setup.demand or setup.ground.room):
        return
    # What follows proves nothing about random points, nor about sensors that stay at their starts.
    if int in (type(keys.demand), type(keys.candidates)) or keys.travel is not None:
        if rules and len(rules.sinks):
            _check_sinks_near_field(setup)
        return
    positions, slack = _possible_positions(setup)
    reach = setup.radii.max() + sensing.fringe + slack
    if (gap := _gap_to_cover(setup, positions, slack)) > reach:
        raise SettingError(
            f"leaves a sensor no place within range of anything to cover: the nearest is "
            f"{gap:,.0f} m away",
            next(k for k in ("candidates", "allowed", "demand", "setback") if getattr(keys, k)),
        )
    if rules and len(rules.sinks):
        _check_sinks(setup, positions, slack)
    if counted:
        return
    if keys.spacing and len(mobile_sensors) > (
        most := _most_spaced(positions, slack, keys.spacing)
    ):
        raise SettingError(
            f"at most {most:,} sensors could stand {keys.spacing:g} m apart here, and there are "
            f"{len(mobile_sensors):,}. Use fewer, or a smaller spacing",
            "spacing",
        )
    if setup.candidate_sites and len(mobile_sensors) > len(positions) and not mobile_sensors.aimed:
        cause = "There are %d sensors for %d candidates, so at least %d will not count."
        _log.warning(
            cause, len(mobile_sensors), len(positions), len(mobile_sensors) - len(positions)
        )


def check_required(instance: GridInstance, required: float) -> None:
    """Raise `SettingError` if sensors on all of an instance's candidate sites would cover less."""
    from wsnlab.coverage.siting import ceiling

    assert instance.candidate_sites
    if (most := ceiling(instance)) < required - 1e-12:
        raise SettingError(
            f"{required:g} cannot be reached: sensors on all {len(instance.candidate_sites.xy):,} "
            f"candidates would cover only {COVERAGE.amount(math.floor(most * 1e6) / 1e6)}",
            "required",
        )


def _check_candidates_within_travel(setup: Setup, starts: np.ndarray, travel: float) -> None:
    """Raise `SettingError` unless each sensor can reach a candidate site from its start."""
    if type(setup.keys.candidates) is int:
        cause = "does not go with both random candidates and a file of starts, which may be far"
        raise SettingError(cause, "travel")
    assert setup.candidate_sites
    gaps = _gaps(starts, setup.candidate_sites.xy, None)
    if gaps.max() > travel + TRAVEL_TOLERANCE:
        cause = f"sensor {gaps.argmax() + 1} starts {gaps.max():,.4g} m from the nearest candidate"
        raise SettingError(f"is too short: {cause}", "travel")


def _check_sinks_near_field(setup: Setup) -> None:
    """Raise `SettingError` if no sink is within a link of the field."""
    assert setup.rules
    sinks, size = setup.rules.sinks[:, :2], (setup.site.width, setup.site.height)
    gap = np.hypot(*(sinks - sinks.clip(0, size)).T).min()
    if gap > setup.rules.link_reach:
        cause = f"the field is {gap:,.1f} m away, and link is {setup.rules.link_reach:g} m"
        raise SettingError(f"is out of every sensor's reach: {cause}", "sink")


def _warn_of_walled_centres(walls: Walls, ground: Ground) -> None:
    if count := int((walls.on_centres(ground) & ground.counts).sum()):
        _log.warning(
            "problem.walls: %d of the cells have their centre on a wall, where no sensor can see "
            "it, so the coverage stays under 1. Another cell may avoid that.",
            count,
        )


def _possible_positions(setup: Setup) -> tuple[np.ndarray, float]:
    """Points that stand for where a sensor may be, and how far from them it may be.

    They are the candidate sites, or else the cells along the edge of the allowed ground.
    """
    if setup.candidate_sites:
        return setup.candidate_sites.xy, 0.0
    return _edge_cells(setup.ground.standing), 1.5 * setup.ground.cell


def _edge_cells(ground: Ground) -> np.ndarray:
    """The centres of the cells that count and have a neighbour which does not."""
    cells = np.pad(ground.counts, 1)
    inner = cells[:-2, 1:-1] & cells[2:, 1:-1] & cells[1:-1, :-2] & cells[1:-1, 2:]
    return (np.argwhere(ground.counts & ~inner)[:, ::-1] + 0.5) * ground.cell


def _gaps(points: np.ndarray, positions: np.ndarray, ground: Ground | None) -> np.ndarray:
    """The distance from each point to the nearest of the `positions`.

    If those are the edge cells of a `ground`, a point on that ground has the distance 0.
    """
    from scipy.spatial import KDTree

    gaps = KDTree(positions).query(points)[0]
    if ground:
        on_field = ((points >= 0) & (points <= (ground.width, ground.height))).all(axis=1)
        gaps[on_field & ground.counts[ground.cells_of(points)]] = 0.0
    return gaps


def _gap_to_cover(setup: Setup, positions: np.ndarray, slack: float) -> float:
    """A lower bound on the distance from any position of a sensor to any point that is judged."""
    ground, room = setup.ground, None if setup.candidate_sites else setup.ground.standing
    if setup.demand:
        return float(_gaps(setup.demand.xy, positions, room).min())
    if room and (room.counts & ground.counts).any():
        return 0.0
    gap = float(_gaps(positions, _edge_cells(ground), ground).min())
    # A judged point may be up to a cell from the rim's centres. Any slack allows for that already.
    return gap if slack else gap - ground.cell


def _check_sinks(setup: Setup, positions: np.ndarray, slack: float) -> None:
    """Raise `SettingError` if no sink can be linked to, and warn if only some cannot."""
    rules, static = setup.rules, setup.site.static
    assert rules
    sinks = rules.sinks[:, :2]
    gaps = _gaps(sinks, positions, None if setup.candidate_sites else setup.ground.standing)
    far = gaps > rules.link_reach + slack
    if static is not None:
        to_static = _gaps(sinks, static, None)
        gaps = np.minimum(gaps, to_static)
        far &= to_static > rules.link_reach
    elif setup.keys.static:  # these are scattered over the ground to be covered
        far &= (
            _gaps(sinks, _edge_cells(setup.ground), setup.ground)
            > rules.link_reach + 2 * setup.ground.cell
        )
    if far.all():
        raise SettingError(
            f"is out of every sensor's reach: the nearest place for one is {gaps.min():,.1f} m "
            f"away, and link is {rules.link_reach:g} m",
            "sink",
        )
    if far.any():
        cause = "problem.sink: %d of the %d sinks are out of every sensor's reach."
        _log.warning(cause, far.sum(), len(far))


def _most_spaced(positions: np.ndarray, slack: float, spacing: float) -> int:
    """An upper bound on how many sensors can keep that spacing, within `slack` of the positions.

    By Oler's inequality (1961), a convex region of area A and perimeter P holds at most 2 A / (√3
    s²) + P / (2 s) + 1 points that are s apart. And a square whose diagonal is under s holds at
    most one.
    """
    from scipy.spatial import ConvexHull

    half, spacing = max(slack / 1.5, 1e-9 * spacing), spacing * (1 - 1e-6)
    corners = (positions[:, None] + half * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])).reshape(
        -1, 2
    )
    if np.hypot(*np.ptp(corners, axis=0)) < spacing:
        return 1
    hull = ConvexHull(corners - corners[0], qhull_options="QJ")
    most = 2 * hull.volume / (math.sqrt(3) * spacing**2) + hull.area / (2 * spacing) + 1
    if not slack:
        most = min(most, len(np.unique(positions // (spacing / math.sqrt(2)), axis=0)))
    return int(most + 1e-6)
