"""The closed form against shapely, and its gradient against finite differences."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapes import discs, true_share, with_radius

from wsnlab.coverage import GridInstance, Sensing
from wsnlab.problems import KINDS, ProblemTable
from wsnlab.search import Budget
from wsnlab.sites import Site, split_cells

WIDTH, HEIGHT = 24, 18
# On whole numbers, with the radii of 3-4-5 triangles, discs touch, coincide, nest, and pass
# through corners and each other's crossings all the time.
whole_points = st.tuples(st.integers(0, WIDTH), st.integers(0, HEIGHT))
points = st.one_of(whole_points, st.tuples(st.floats(0, WIDTH), st.floats(0, HEIGHT)))
radii = st.sampled_from([1, 2, 2.5, 3, 4, 5, 13])
circles = st.builds(lambda xy, r: (*xy, r), points, radii)
ANGLES = np.linspace(0, 2 * np.pi, 90, endpoint=False)
STAR = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]) * np.resize([11, 7, 9], 90)[:, None]
HOUSES = shapely.MultiPolygon([shapely.box(8, 6, 11, 10), shapely.box(15, -2, 17, 8)])
SHAPES = {
    "plain": (None, None),
    "houses": (None, HOUSES),
    "holed": (shapely.box(0, 0, 20, 18) - shapely.box(4, 3, 12, 9), None),
    "star": (shapely.Polygon(STAR + np.array([12, 9])), HOUSES),
}
shapes = st.sampled_from(list(SHAPES))


def rings_of(shape):
    if shape is None:
        return ()
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    return tuple(map(shapely.get_coordinates, rings))


def field(shape, radius, sensors, static=(), obstacles=(), far=0.0):
    """The instance, and its ground for shapely. `far` moves it all, within a larger field."""
    boundary, houses = SHAPES[shape]
    ground = box = shapely.box(0, 0, WIDTH, HEIGHT)
    ground = (ground & (boundary or box)) - (houses or shapely.Polygon()) - discs(obstacles)
    size = WIDTH + far, HEIGHT + far
    outlines = (box & (boundary or box)) if far else boundary, houses
    boundary, houses = (tuple(ring + far for ring in rings_of(s)) for s in outlines)
    site = Site(*size, far / 8 or 1.0, boundary_rings=boundary, obstacle_rings=houses)
    site = split_cells(site, 1)
    rounds = [{"x": x + far, "y": y + far, "radius": r} for x, y, r in obstacles]
    kind = KINDS["area"](ProblemTable(mobile=1, radius=radius, obstacle=rounds), site)
    static = np.reshape(static, (-1, 3)) + np.array([far, far, 0])
    sensing = Sensing.of("binary", radius)
    return GridInstance(kind.ground, sensing, static, sensors, uses_exact_area=True), ground


small_obstacles = st.lists(circles.filter(lambda circle: circle[2] < 5), max_size=3)


@settings(max_examples=150)
@given(
    shapes,
    radii,
    st.lists(points, min_size=1, max_size=9),
    st.lists(circles, max_size=4),
    small_obstacles,
    st.sampled_from([0.0, 0.0, 5e6]),
)
def test_the_area_is_shapelys(shape, radius, mobile, static, obstacles, far):
    instance, ground = field(shape, radius, len(mobile), static, obstacles, far)
    expected = true_share(ground, [*with_radius(mobile, radius), *static])
    assert instance.score(np.array(mobile) + far) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("gap", [0, 1e-15, 1e-12, 1e-8])
def test_hundreds_of_discs_in_all_but_the_same_place_are_one(gap):
    heap = np.array([7.0, 6]) + gap * np.random.default_rng(0).normal(size=(300, 2))
    instance, ground = field("star", 5, len(heap), [(7, 6, 5), (7, 6, 2), (10, 6, 2)])
    assert instance.score(heap) == pytest.approx(true_share(ground, (7, 6, 5)), abs=1e-6)


def test_whole_cover_is_exactly_one_and_a_vast_disc_is_a_half_plane():
    assert field("star", 13, 2)[0].score(np.array([(6.0, 9), (18, 9)])) == 1
    instance, _ = field("plain", 1, 1, [(-1e5, 9, 1e5 + 12)])
    assert instance.initial == pytest.approx(0.5 - 81 / 6e5 / WIDTH, abs=1e-7)


@settings(max_examples=120)
@given(shapes, radii, st.lists(circles, max_size=4), small_obstacles, st.integers(0, 10**6))
def test_the_gradient_is_the_finite_difference(shape, radius, static, obstacles, seed):
    """Sensors on forbidden ground and off the field are among them."""
    instance, _ = field(shape, radius, 6, static, obstacles)
    problem, step = instance.evaluator(Budget(99), 0), 1e-6
    x = np.random.default_rng(seed).uniform(-1, problem.upper + 1)
    fitness, gradient = problem.gradient(x)
    assert (problem.used, fitness) == (1, problem.evaluate(x))
    rises = [problem.evaluate(x + h) - problem.evaluate(x - h) for h in step * np.eye(12)]
    assert gradient == pytest.approx(np.array(rises) / (2 * step), abs=1e-7)


@settings(max_examples=60)
@given(
    radii,
    st.lists(whole_points, min_size=2, max_size=7, unique=True),
    st.lists(circles, max_size=3),
)
def test_the_gradient_holds_where_discs_touch_nest_or_pass_through_corners(radius, mobile, static):
    """Only discs that coincide have none. At a tangent, the error is the step's square root."""
    static = [
        c for c in static if c[2] != radius or abs(np.subtract(mobile, c[:2])).max(1).min() > 0.01
    ]
    instance, _ = field("plain", radius, len(mobile), static)
    x, step = np.array(mobile, float), 1e-7
    gradient = instance.evaluator(Budget(1), 0).gradient(x.ravel())[1]
    steps = step * np.eye(x.size).reshape(-1, *x.shape)
    rises = [instance.score(x + h) - instance.score(x - h) for h in steps]
    assert gradient == pytest.approx(np.array(rises) / (2 * step), abs=2e-5)


@settings(max_examples=60)
@given(
    shapes,
    radii,
    st.lists(circles, max_size=4),
    small_obstacles,
    st.lists(points, min_size=12, max_size=12),
)
def test_moves_equal_whole_scores_and_end_on_allowed_ground(
    shape, radius, static, obstacles, stops
):
    instance, ground = field(shape, radius, 4, static, obstacles)
    problem, x = instance.evaluator(Budget(99), 0), np.array(stops[:4], float)
    problem.hold(0, x.ravel())
    for turn, stop in enumerate(stops[4:]):
        sensor, y = turn % 4, x.copy()
        y[sensor] = stop
        placement = instance.placement(y)
        assert problem.move(0, sensor, *y[sensor]) == instance.score(placement)
        rest = np.delete(instance.placement(x), sensor, axis=0)
        assert problem.without(0, sensor) == pytest.approx(instance.score(rest), abs=1e-13)
        if turn % 3:
            problem.accept()
            x = y
        boundary, houses = SHAPES[shape]
        assert boundary is None or shapely.contains_xy(boundary, placement).all()
        assert houses is None or not shapely.intersects_xy(houses, placement).any()
        assert all((np.hypot(*(placement - (u, v)).T) > r).all() for u, v, r in obstacles)
        if ground.buffer(-1e-3).contains(shapely.Point(stop)):
            assert tuple(placement[sensor]) == stop
        elif not obstacles:
            shift = np.hypot(*(placement[sensor] - stop))
            assert shift == pytest.approx(ground.distance(shapely.Point(stop)), abs=1e-4)


def test_uncovered_is_the_ground_itself():
    instance, ground = field("star", 3, 3, [(5, 9, 2)], [(14, 12, 2)])
    problem, rng = instance.evaluator(Budget(1), 0), np.random.default_rng(0)
    x = problem.starts(1)[0]
    problem.hold(0, x)
    gaps = ground - discs([*with_radius(instance.placement(x), 3), (5, 9, 2)])
    probes = rng.uniform(0, (WIDTH, HEIGHT), (500, 2))
    assert [problem.uncovered(0, *p) for p in probes] == shapely.contains_xy(gaps, probes).tolist()
