"""How `wsnlab place` searches a volume: on a fine grid, checked on a finer one.

A search on a coarse grid learns to cover the cells' centres and not the box. Every limit on effort
here is a count and not a time, so that a placement is the same on every machine.
"""

import math

import numpy as np

from wsnlab.coverage import RADIUS
from wsnlab.problems._search_plan import PlanRequest, SearchPlan
from wsnlab.problems.volume._gaps import MOST_SENSORS, covering_radius, without_gaps
from wsnlab.problems.volume._instance import VolumeInstance
from wsnlab.problems.volume._space import XYZ

# The cells to a radius, and the most in all, of the search's grid and of the one that checks it.
_SEARCHED, _CHECKED = (12, 2_000_000), (24, 8_000_000)
# A model that fades costs more for each cell, and a grid misjudges it less.
_SEARCHED_IF_SOFT = 6, 500_000
_EVALUATIONS_PER_SENSOR = 10_000
# Roughly the seconds of a move: in itself, for each row of cells, and for each point in a list.
_MOVE_SECONDS, _ROW_SECONDS, _POINT_SECONDS = 5e-7, 8e-9, 1e-8
# Roughly how long a search may take.
_SECONDS = 8.0
# Under this coverage there are gaps too wide to close.
_NEARLY_ALL = 0.995


def search_plan(instance: VolumeInstance, request: PlanRequest) -> SearchPlan:
    """The plan. An algorithm that the user chose searches the problem as the study scores it."""
    first = final = instance
    if not instance.space.demand:
        final = _finer(instance, *_CHECKED)
        if request.planned:
            first = _finer(instance, *(_SEARCHED if instance.sensing.sharp else _SEARCHED_IF_SOFT))
    return SearchPlan(
        own=instance,
        first=first,
        final=final,
        affordable=lambda sensors: max(int(_SECONDS / _nominal_seconds(first, 1)), 100 * sensors),
        per_sensor=_EVALUATIONS_PER_SENSOR,
        nominal_seconds=_nominal_seconds,
    )


def finished(instance: VolumeInstance, placement: np.ndarray) -> np.ndarray:
    """A placement nearby that covers every point of the box, if one is found, or else this one."""
    if not _has_equal_spheres(instance, placement) or instance.score(placement) < _NEARLY_ALL:
        return placement
    space, radius = instance.space, instance.sensing.radius
    closed = without_gaps(instance.static[:, XYZ], placement, space.size, radius)
    if closed is None or instance.violation(closed) or not instance.counts(closed).all():
        return placement
    return closed


def covers_all(instance: VolumeInstance, placement: np.ndarray) -> bool:
    """Whether it is proven that the sensors which count cover every point of the box."""
    if not _has_equal_spheres(instance, placement):
        return False
    counting = instance.sensors(placement)[instance.counts(placement)][:, XYZ]
    return covering_radius(counting, instance.space.size) < instance.sensing.radius * (1 - 5e-7)


def _has_equal_spheres(instance: VolumeInstance, placement: np.ndarray) -> bool:
    """Whether the problem is to cover all of the box once, with not too many equal spheres."""
    radii = instance.sensors(placement)[:, RADIUS]
    alike = len(radii) <= MOST_SENSORS and (radii == instance.sensing.radius).all()
    return bool(alike and instance.sensing.binary and not instance.space.demand)


def _finer(instance: VolumeInstance, cells_in_radius: int, most_cells: int) -> VolumeInstance:
    """The instance with each cell cut into parts, as far as those numbers ask and allow."""
    cell = instance.space.cell
    wanted = math.ceil(cells_in_radius * cell / instance.scene.radius)
    allowed = int((most_cells / math.prod(instance.space.cells)) ** (1 / 3))
    return instance.on_cells_of(cell / max(min(wanted, allowed), 1))


def _nominal_seconds(instance: VolumeInstance, moves: int) -> float:
    """Roughly how long so many moves take, worked out from counts alone."""
    space, sensing = instance.space, instance.sensing
    span = 2 * (sensing.radius + sensing.fringe)
    spanned = np.minimum(span / space.cell + 1, space.cells)
    if space.demand:
        seconds = _POINT_SECONDS * len(space.demand.xyz) * min(span / space.size[0], 1.0)
    elif sensing.sharp:
        seconds = _ROW_SECONDS * spanned.prod() / min(spanned.max(), 63)
    else:
        seconds = _POINT_SECONDS * spanned.prod()
    if instance.rules:
        seconds += _POINT_SECONDS * (len(instance.radii) + len(instance.static))
    return moves * (_MOVE_SECONDS + float(seconds))
