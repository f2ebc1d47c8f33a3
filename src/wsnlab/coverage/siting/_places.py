"""The places among which a choice is made: candidate sites, or a sample of the open ground."""

import math

import numpy as np

from wsnlab.coverage._demand import Demand
from wsnlab.coverage._grid import GridInstance
from wsnlab.coverage._mobile_sensors import as_sensors

# Under a soft model, so many sensors on one site stand for any number of them.
_MANY_SENSORS = 64
# On open ground a camera is tried at so many bearings to its field of view.
BEARINGS_PER_VIEW = 4
# The lattice on open ground is refined while it stays within so many options and entries, and up to
# so many steps to the shortest radius.
_OPTIONS, _ENTRIES, _STEPS_PER_RADIUS = 16_000, 4_000_000, 8
# Relays get a lattice over the whole field, with so many steps to a link, and so many places.
_STEPS_PER_LINK, _MOST_RELAY_PLACES = 3.3, 8_000
# Places near a chosen one are drawn with this spread, in radii, which shrinks with each round.
_FIRST_SPREAD, _SHRINKING, _MOST_NEARBY = 0.3, 0.6, 100


def usable_sites(instance: GridInstance) -> np.ndarray:
    """The numbers of the candidate sites on which a sensor could ever count."""
    rules, sites = instance.rules, instance.candidate_sites
    assert rules and sites
    highest_mast = instance.mobile_sensors.traits[:, 1].max()
    sensors = sites.with_site_traits(as_sensors(sites.xy, 0.0, highest_mast))
    return np.flatnonzero(rules.could_count(instance.static, sensors, instance.detector))


def ceiling(instance: GridInstance) -> float:
    """The coverage that no number of sensors on the instance's candidate sites could pass.

    It puts a sensor with the longest radius and the highest mast, which sees all round, on every
    site that can be used.
    """
    radius, mast, _ = instance.mobile_sensors.traits.max(axis=0)
    sites = instance.candidate_sites
    assert sites
    one_on_each = sites.as_installed(as_sensors(sites.xy[usable_sites(instance)], radius, mast))
    per_site = 1
    if instance.mobile_sensors.aimed:  # Several may share a site, and all see the same point.
        per_site = instance.sensing.degree if instance.sensing.sharp else _MANY_SENSORS
    static = instance.static[instance.link_dependent]
    sensors = np.vstack([np.tile(one_on_each, (per_site, 1)), static])
    if instance.uses_exact_area:
        return instance.discs.share(sensors)
    on_points = instance.exact.score(sensors)
    if instance.has_shapes and on_points < 1:  # samples may fall short by more than the shapes do
        return max(on_points, instance.coverage_by(sensors))
    return on_points


def open_places(
    instance: GridInstance, points: Demand, chosen: np.ndarray, round_number: int
) -> np.ndarray:
    """Positions on open ground: first the `chosen` ones, then some near those, then a lattice.

    Each round has a lattice at another offset, and looks closer around the chosen positions.
    """
    rng, ground = np.random.default_rng(round_number), instance.ground
    most, radius = _affordable_places(instance, points), instance.mobile_sensors.radii.min()
    nearby = np.empty((0, 2))
    if len(chosen):
        most //= 2
        each = min(max(most // len(chosen), 4), _MOST_NEARBY)
        spread = radius * _FIRST_SPREAD * _SHRINKING ** ((round_number - 1) % 6)
        nearby = rng.normal(chosen.repeat(each, axis=0), spread)
    offset = rng.random(2) if round_number else np.full(2, 0.5)
    places = [nearby, _lattice_near(points.xy, radius, instance.sensing.radius, offset, most)]
    if instance.demand and len(points.xy) <= most:
        places.append(points.xy)
    elif instance.has_shapes:  # a line is best covered from on it
        places.append(rng.permutation(points.xy)[:most])
    if spots := ground.standing.spots:
        places.append(rng.permutation(spots.xy)[:most])
    if link := instance.scene.link:
        area = ground.width * ground.height
        step = max(link / _STEPS_PER_LINK, math.sqrt(area / _MOST_RELAY_PLACES))
        columns, rows = np.mgrid[: ground.width / step, : ground.height / step]
        places.append((np.column_stack([columns.ravel(), rows.ravel()]) + offset) * step)
    xy = instance.snapped(np.vstack(places).clip(0, (ground.width, ground.height)))
    if instance.rules:
        sensors = as_sensors(xy, 0.0, 0.0)
        xy = xy[instance.rules.could_count(instance.static, sensors, instance.detector, False)]
    xy = np.vstack([chosen, xy])
    return xy[np.sort(np.unique(xy, axis=0, return_index=True)[1])]


def _affordable_places(instance: GridInstance, points: Demand) -> int:
    """How many places give about as many options and entries as a search can work through."""
    options = entries = 0.0
    sample = points.xy[:: max(1, len(points.xy) // 50)].tolist()
    for radius, _, view in instance.mobile_sensors.type_traits.tolist():
        reach = instance.detector.reach(radius)
        in_range = np.mean([len(points.within(x, y, reach)) for x, y in sample])
        options += min(BEARINGS_PER_VIEW * 360 / view, in_range) if view < 360 else 1
        entries += in_range * (BEARINGS_PER_VIEW if view < 360 else 1)
    return max(int(min(_OPTIONS / options, _ENTRIES / entries)), 2)


def _lattice_near(
    points: np.ndarray, shortest: float, longest: float, offset: np.ndarray, most: int
) -> np.ndarray:
    """The finest square lattice with at most so many positions within the longest radius of points.

    The coarsest has a step of the shortest radius, however many positions that takes.
    """
    step, found = shortest, np.empty((0, 2))
    while step > shortest / _STEPS_PER_RADIUS / 1.01:
        # A position is a complex number here, which makes it quick to drop the repeated ones.
        nodes = np.unique(np.rint(points / step - offset) @ [1, 1j])
        for axis in (1, 1j):
            steps = axis * np.arange(-int(longest / step), int(longest / step) + 1)
            nodes = np.unique(nodes[:, None] + steps)
        if len(found) and len(nodes) > most:
            break
        found, step = (np.column_stack([nodes.real, nodes.imag]) + offset) * step, step / 2**0.25
    return found
