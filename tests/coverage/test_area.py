import numba
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from reviewing import own_shares

from wsnlab.coverage import (
    Demand,
    DemandRows,
    Extras,
    GridInstance,
    Ground,
    Relief,
    Sensing,
    Survey,
    _exact,
)
from wsnlab.search import Budget

PROBABILISTIC = Sensing.of("probabilistic", 7, uncertainty=3.5, threshold=0.1)
BINARY = Sensing.of("binary", 7)
both_models = pytest.mark.parametrize(
    "sensing", [PROBABILISTIC, BINARY], ids=["probabilistic", "binary"]
)
seeds = st.integers(0, 2**32)
# Mostly on the edges, in the corners, or piled up in the middle.
coordinates = st.sampled_from([0.0, 100.0, 50.0, 99.99]) | st.floats(0, 100)
placements = st.lists(coordinates, min_size=40, max_size=40).map(np.array)


def paper_field(sensing, seed=0, mobile=20, **ground):
    static = np.random.default_rng(seed).uniform(0, 100, (80, 2))
    return GridInstance(Ground(100, 100, **ground), sensing, static, mobile)


def plain(instance, placement, cell=None):
    ground, sensing = instance.ground, instance.sensing
    return reference.area_score(
        [*instance.scene.static, *placement],
        ground.width,
        ground.height,
        cell or ground.cell,
        sensing.radius,
        sensing.uncertainty or None,
        sensing.threshold,
        ground.obstacles,
        ground.preferred,
    )


def test_detection_matches_the_worked_values():
    p = PROBABILISTIC.detection(np.array([3.5, 4, 5, 6, 7, 8, 10.5]))
    assert p == pytest.approx([1, 0.8219, 0.5275, 0.3077, 0.1540, 0.0581, 0], abs=5e-5)


def test_a_cell_at_exactly_the_radius_is_not_covered():
    instance = GridInstance(Ground(5, 1), Sensing.of("binary", 2), np.empty((0, 2)), 1)
    assert instance.score(np.array([[0.5, 0.5]])) == 2 / 5
    assert instance.evaluator(Budget(1), 0).evaluate(np.array([0.5, 0.5])) == 2 / 5


@both_models
@given(seed=seeds, x=placements)
def test_exact_score_is_the_plain_formula_and_the_kernel_is_close(sensing, seed, x):
    instance = paper_field(sensing, seed)
    exact = plain(instance, x.reshape(-1, 2))
    assert instance.score(x.reshape(-1, 2)) == exact
    assert instance.evaluator(Budget(1), 0).evaluate(x) == pytest.approx(exact, abs=0.002)


@given(
    seed=seeds,
    width=st.floats(3, 40),
    height=st.floats(3, 40),
    cell=st.floats(0.2, 2),
    radius=st.floats(0.3, 60),
)
def test_any_field_is_scored_like_the_reference(seed, width, height, cell, radius):
    rng = np.random.default_rng(seed)
    width, height = width + rng.random() / 99, height + rng.random() / 99
    cell, radius = cell + rng.random() / 99, radius + rng.random() / 99
    static = rng.random((1, 2)) * (width, height)
    instance = GridInstance(Ground(width, height, cell), Sensing.of("binary", radius), static, 3)
    x = np.array([0, 0, width, height, *rng.random(2) * (width, height)])
    placement, evaluator = instance.placement(x), instance.evaluator(Budget(9), 0)
    assert ((placement >= 0) & (placement <= (width, height))).all()
    assert (
        evaluator.evaluate(x)
        == evaluator.hold(0, x)
        == instance.score(placement)
        == plain(instance, placement)
    )


@both_models
def test_fine_score_is_on_a_four_times_finer_grid_in_bands_too(sensing, monkeypatch):
    placement = np.random.default_rng(1).uniform(0, 100, (20, 2))
    expected = plain(paper_field(sensing), placement, cell=0.25)
    assert paper_field(sensing).assess(placement).fine_score == expected
    monkeypatch.setattr(_exact, "BAND_CELLS", 11_000)
    assert paper_field(sensing).assess(placement).fine_score == expected


def test_static_sensors_may_differ_in_radius():
    static = np.array([[10, 10, 4.0], [30, 12, 9.0]])
    instance = GridInstance(Ground(40, 30), PROBABILISTIC, static, 1)
    assert instance.initial == reference.area_score(static, 40, 30, 1, 7, 3.5, 0.1)


@both_models
@given(seed=seeds)
def test_obstacles_and_preferred_areas_count_and_hold_no_sensor(sensing, seed):
    obstacles, preferred = np.array([[40, 40, 25.3, 1]]), np.array([[70, 60, 20, 3.0]])
    instance = paper_field(sensing, seed, obstacles=obstacles, preferred=preferred)
    x = np.random.default_rng(seed).uniform(10, 70, 40)
    placement = instance.placement(x)
    assert (np.hypot(*(placement - 40).T) >= 25.3).all()
    assert (
        np.hypot(*(placement - x.reshape(-1, 2)).T)
        <= np.maximum(25.3 - np.hypot(*(x.reshape(-1, 2) - 40).T), 0) + 2
    ).all()
    assert instance.score(placement) == pytest.approx(plain(instance, placement), abs=1e-12)
    evaluator = instance.evaluator(Budget(9), 0)
    assert (
        evaluator.evaluate(x)
        == evaluator.hold(0, x)
        == pytest.approx(instance.score(placement), abs=0.001)
    )


@both_models
@given(
    seed=seeds,
    x=placements,
    step=st.sampled_from([0.1, 3.0, 15.0, 200.0]),
    cell=st.sampled_from([1.0, 0.25]),
)
def test_a_move_scores_exactly_like_the_whole_placement(sensing, seed, x, step, cell):
    instance, rng = paper_field(sensing, seed, cell=cell), np.random.default_rng(seed)
    evaluator = instance.evaluator(Budget(99), 0)
    evaluator.hold(3, x)
    for sensor in rng.integers(20, size=6):
        moved = x.copy()
        moved[2 * sensor : 2 * sensor + 2] = (
            x[2 * sensor : 2 * sensor + 2] + rng.normal(0, step, 2)
        ).clip(0, 100)
        whole = instance.evaluator(Budget(1), 0).evaluate(moved)
        assert evaluator.move(3, sensor, *moved[2 * sensor : 2 * sensor + 2]) == whole
        assert evaluator.evaluate(moved) == whole
        if rng.random() < 0.5:
            evaluator.accept()
            x = moved


@numba.njit
def wander(problem, rng, x, moves):
    fitness = problem.hold(0, x)
    for _ in range(moves):
        sensor = int(rng.random() * (x.size // 2))
        x[2 * sensor], x[2 * sensor + 1] = 100 * rng.random(), 100 * rng.random()
        fitness = problem.move(0, sensor, x[2 * sensor], x[2 * sensor + 1])
        problem.accept()
    return fitness


@both_models
def test_nothing_drifts_in_a_million_moves(sensing):
    instance, x = paper_field(sensing), np.full(40, 50.0)
    evaluator = instance.evaluator(Budget(2 * 10**6), 0)
    last = wander(evaluator, np.random.default_rng(0), x, 10**6)
    assert last == instance.evaluator(Budget(1), 0).evaluate(x)
    assert evaluator.best_fitness == instance.evaluator(Budget(1), 0).evaluate(evaluator.best)


def test_hundreds_of_sensors_on_one_spot_do_not_overflow():
    instance, x = paper_field(PROBABILISTIC, mobile=400), np.full(800, 50.0)
    evaluator = instance.evaluator(Budget(10**6), 0)
    assert evaluator.hold(0, x) == pytest.approx(plain(instance, x.reshape(-1, 2)), abs=0.002)
    last = wander(evaluator, np.random.default_rng(0), x, 300)
    assert last == instance.evaluator(Budget(1), 0).evaluate(x)
    last = wander(evaluator, np.random.default_rng(1), x, 2000)
    for sensor in range(400):
        last = evaluator.move(0, sensor, 20.0, 20.0)
        evaluator.accept()
    assert last == instance.evaluator(Budget(1), 0).evaluate(np.full(800, 20.0))


@given(
    seed=seeds,
    width=st.integers(1, 140),
    height=st.integers(1, 140),
    radius=st.floats(0.3, 70),
    mobile=st.sampled_from([1, 2, 30]),
    hilly=st.booleans(),
)
def test_bitsets_count_what_the_exact_scorer_counts(seed, width, height, radius, mobile, hilly):
    """Windows of one strip or of several, on the edges too, and few or many of them."""
    rng, top = np.random.default_rng(seed), (width, height)
    relief = Relief(rng.normal(0, 0.3, (height, width))) if hilly else None
    static = rng.uniform(0, top, (2, 2))
    instance = GridInstance(Ground(*top), Sensing.of("binary", radius), static, mobile, relief)
    problem = instance.evaluator(Budget(9), 0)
    for x in (rng.uniform(-0.2, 1.2, (4, mobile, 2)).clip(0, 1) * top).reshape(4, -1):
        assert problem.evaluate(x) == problem.hold(0, x) == instance.score(instance.placement(x))


@given(
    seed=seeds,
    size=st.tuples(st.floats(3, 70), st.floats(3, 70)),
    cell=st.sampled_from([0.4, 1.0, 1.7]),
    radius=st.floats(1, 25),
)
def test_a_whole_placement_scores_as_a_held_one_also_on_the_edges(seed, size, cell, radius):
    """The first is tallied in bytes on a grid with shared margins, and the second in a slot."""
    rng = np.random.default_rng(seed)
    sensing = Sensing.of("probabilistic", radius, uncertainty=radius / 3, threshold=0.01)
    instance = GridInstance(Ground(*size, cell), sensing, rng.random((2, 2)) * size, 30)
    evaluator = instance.evaluator(Budget(100), 0)
    for _ in range(5):
        x = rng.uniform(-0.4, 1.4, 60).clip(0, 1) * evaluator.upper
        x[rng.integers(2, 60) :: 2] = x[0] / evaluator.upper[0] * min(size)
        assert evaluator.evaluate(x) == evaluator.hold(0, x)


@pytest.mark.parametrize("model", ["binary", "probabilistic"])
def test_the_exact_scorer_judges_cells_as_it_does_the_same_points_as_demand(model):
    rng, ground = np.random.default_rng(0), Ground(20, 15)
    soft = {"uncertainty": 1.5, "threshold": 0.6} if model != "binary" else {}
    parts = ground, Sensing.of(model, 4, **soft), rng.uniform(0, 15, (2, 2)), 6
    placement, found = rng.uniform(0, 15, (6, 2)), []
    cells = Demand.of_cells(ground)
    for extras in Extras(), Extras(cells, demand_rows=DemandRows(cells.table, len(cells.xy))):
        survey = Survey(GridInstance(*parts, extras=extras))
        list(survey.prepare())
        found.append([survey.score(placement), *own_shares(survey, placement)])
    assert found[0] == pytest.approx(found[1], abs=1e-15)
