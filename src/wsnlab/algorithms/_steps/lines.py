"""The barriers that are straight lines from west to east, and take the least movement."""

import numpy as np
from scipy.optimize import linear_sum_assignment, minimize_scalar

from wsnlab.algorithms._steps.bridges import SensorLayout
from wsnlab.problems.barrier.belt import Belt
from wsnlab.problems.barrier.instance import BarrierInstance
from wsnlab.problems.targets.geometry import distances
from wsnlab.search import Problem, instance_of

# So many heights are tried for a line, and the best few of them are refined.
_HEIGHTS, _REFINED = 65, 3


def belt_of(problem: Problem) -> Belt:
    """The belt of a barrier problem."""
    instance = instance_of(problem)
    assert isinstance(instance, BarrierInstance)
    return instance.belt


def positions_with(start: np.ndarray, chains: list[SensorLayout]) -> np.ndarray:
    """Where every sensor ends, if those in these chains move and the others stay."""
    positions = start.copy()
    for chain in chains:
        positions[chain.sensors] = chain.xy
    return positions


def best_lines(belt: Belt, start: np.ndarray) -> list[SensorLayout]:
    """A straight chain for each barrier. Several are placed in turn, and then each once more."""
    heights: list[float] = []
    for _ in range(belt.degree):
        heights.append(_best_height(belt, start, heights))
    for _ in range(belt.degree if belt.degree > 1 else 0):
        heights = [*heights[1:], _best_height(belt, start, heights[1:])]
    stops, sensors, _ = _filled(belt, start, heights)
    return list(map(SensorLayout, np.split(sensors, belt.degree), np.split(stops, belt.degree)))


def _filled(
    belt: Belt, start: np.ndarray, heights: list[float]
) -> tuple[np.ndarray, np.ndarray, float]:
    """The stops on the lines at these heights, the sensor for each, and their total travel."""
    stops = np.vstack([belt.line(y) for y in heights])
    travel = distances(stops, start)
    rows, sensors = linear_sum_assignment(travel)
    return stops, sensors, float(travel[rows, sensors].sum())


def _best_height(belt: Belt, start: np.ndarray, others: list[float]) -> float:
    """The best height for one more line, beside those at the `others`."""

    def travel(y: float) -> float:
        return _filled(belt, start, [*others, y])[2]

    heights, step = np.linspace(0, belt.height, _HEIGHTS, retstep=True)
    found = [(travel(y), y) for y in heights.tolist()]
    for _, y in sorted(found)[:_REFINED]:
        bounds = max(y - step, 0.0), min(y + step, belt.height)
        best = minimize_scalar(travel, bounds=bounds, method="bounded", options={"xatol": 1e-7})
        found.append((float(best.fun), float(best.x)))
    return min(found)[1]
