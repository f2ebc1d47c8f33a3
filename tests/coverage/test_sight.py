"""Walls, fields of view, the Earth's curve and long viewsheds."""

import math

import numpy as np
import plain
import pytest

from wsnlab.coverage import (
    Extras,
    GridInstance,
    Ground,
    MobileSensors,
    Relief,
    Sensing,
    Survey,
    Walls,
    _stack,
)
from wsnlab.search import Budget

NO_SENSORS = np.empty((0, 2))


def among(walls, radius=40.0, view=None):
    mobile_sensors = MobileSensors(np.array([[radius, 0, view]]), aimed=True) if view else None
    extras = Extras(mobile_sensors=mobile_sensors, walls=Walls(np.array(walls, float), 24, 18))
    return GridInstance(Ground(24, 18), Sensing.of("binary", radius), NO_SENSORS, 1, extras=extras)


def seen(instance, *sensor):
    """The cells, on which the exact scorer, the map and any kernel must agree."""
    placement = np.array([sensor], float)
    cells = instance.miss(placement) == 0
    assert np.array_equal(Survey(instance).miss(placement) == 0, cells)
    if np.array_equal(instance.placement(placement.ravel()), placement):
        assert instance.evaluator(Budget(1), 0).evaluate(placement.ravel()) == cells.mean()
    return cells


@pytest.mark.parametrize("seed", range(24))
def test_the_covered_cells_are_shapelys(seed):
    """Corners on the lattice of half cells make lines of sight graze joints and run along walls."""
    rng = np.random.default_rng(seed)
    corners = rng.random((14, 2)) * (24, 18)
    corners = np.round(corners * 2) / 2 if seed % 3 else corners
    walls = np.hstack([corners[:-1], corners[1:]])[rng.random(13) < 0.5]
    view, radius = rng.choice([0, 45, 90, 170, 300, 360]), rng.choice([6.0, 12.5, 40.0])
    instance = among(walls, radius, view)
    case = {"keys": {"width": 24, "height": 18}, "walls": walls}
    points = (np.indices((18, 24)).reshape(2, -1).T[:, ::-1] + 0.5).astype(float)
    for x, y in [
        *(np.floor(rng.random((3, 2)) * (24, 18)) + 0.5),
        rng.random(2) * 18,
        walls[0, :2],
    ]:
        bearing = float(rng.choice([0, 45, 90, rng.integers(360)]))
        sensor = {"x": x, "y": y, "radius": radius, "mast": 0, "view": view, "bearing": bearing}
        found = seen(instance, x, y, *[bearing] * bool(view))
        assert np.array_equal(found.ravel(), plain.detections(case, sensor, points) > 0)


def test_nothing_leaks_through_a_joint_or_along_a_wall():
    diamond = [(12, 3, 18, 9), (18, 9, 12, 15), (12, 15, 6, 9), (6, 9, 12, 3)]
    square = [(8, 5, 16, 5), (16, 5, 16, 13), (16, 13, 8, 13), (8, 13, 8, 5)]
    y, x = np.indices((18, 24)) + 0.5
    inside = (abs(x - 12) < 4) & (abs(y - 9) < 4)
    assert np.array_equal(seen(among(square), 11.5, 8.5), inside)
    assert np.array_equal(seen(among(diamond), 12.5, 9.5), abs(x - 12) + abs(y - 9) < 6)
    assert seen(among([(5, 4.5, 9, 4.5)]), 2.5, 4.5)[4].tolist() == [True] * 5 + [False] * 19


def test_a_sensor_on_a_wall_sees_both_sides():
    wall = among([(10, 0, 10, 18)])
    assert seen(wall, 10, 9).all() and seen(wall, 10.0005, 9).all()
    assert seen(wall, 10.02, 9).sum() == 14 * 18


@pytest.mark.parametrize("curvature", [0.75, 0.85714, 1.0])
def test_the_horizon_over_a_flat_sea(curvature):
    ground, sea = Ground(7500, 90, 30), Relief(np.zeros((3, 250)), 2.0, curvature=curvature)
    cells = seen(GridInstance(ground, Sensing.of("binary", 9000), NO_SENSORS, 1, sea), 15, 45)[1]
    assert cells[: cells.sum()].all()
    assert abs(30 * (cells.sum() - 1) - math.sqrt(2 * 6_371_000 * 2 / curvature)) <= 30


@pytest.mark.parametrize("seed", range(6))
def test_a_sweep_sees_what_the_sight_lines_do(seed):
    rng = np.random.default_rng(seed)
    heights = rng.normal(0, 0.05, (130, 170)).cumsum(0).cumsum(1).round(seed % 3) * (seed != 3)
    heights[rng.random(heights.shape) < 0.01 * (seed % 2)] = np.nan
    ground, relief = Ground(5100, 3900, 30), Relief(heights, 3.0 * (seed > 0), seed / 4, seed / 4)
    instance = GridInstance(ground, Sensing.of("binary", 3301), NO_SENSORS, 1, relief)
    survey = Survey(instance)
    assert instance.views.swept
    for row, column in [(0, 0), (129, 169), *rng.integers(0, 130, (4, 2))]:
        placement = (np.array([[column, row]]) + 0.5) * 30
        exact = instance.miss(placement) == 0
        assert np.array_equal(survey.miss(placement) == 0, exact)
        table, south, west = survey.seen_by(survey.mobile_sensors.at(placement)[0])
        assert np.array_equal(table, exact[south:, west:][: len(table), : table.shape[1]])


def test_the_cache_of_footprints_keeps_to_its_cap(monkeypatch):
    walls = [(5, 2, 5, 14), (5, 14, 20, 9)]
    roomy = among(walls).evaluator(Budget(10**6), 0)
    monkeypatch.setattr(_stack, "CACHE_BYTES", 2000)
    instance = among(walls)
    tight = instance.evaluator(Budget(10**6), 0)
    assert all(tight.evaluate(x) == roomy.evaluate(x) for x in tight.starts(300))
    assert (
        instance.views.bits.nbytes <= 2000 < instance.views.traced * instance.views.bits[0].nbytes
    )
