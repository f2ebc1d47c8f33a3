import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from wsnlab.algorithms import find, names
from wsnlab.problems import kinds_for
from wsnlab.problems.targets import TargetsInstance
from wsnlab.problems.targets.geometry import distances
from wsnlab.search import Budget, NoPlanError

SOLVERS = [
    name for name in names() if find(name).builtin and "targets" in kinds_for(find(name).needs)
]
seeds = st.integers(0, 2**32)


def solve(name, start, targets, radius, **values):
    instance = TargetsInstance(np.array(start, float), np.array(targets, float), radius)
    return find(name).search(instance, values, Budget(200), 0, 0)


def scattered(seed, sensors, targets, side=30):
    rng = np.random.default_rng(seed)
    return rng.uniform(0, side, (sensors, 2)), rng.uniform(0, side, (targets, 2))


def test_random_keys_worked_by_hand():
    instance = TargetsInstance(np.array([[0.0, 0], [30, 0]]), np.array([[10.0, 0], [4, 0]]), 2)
    evaluator = instance.evaluator(Budget(9), 0)
    # The near sensor goes to 8 and the far one to 6; or the near one to 2 and the far one to 12.
    assert evaluator.evaluate(np.array([0.1, 0.9])) == pytest.approx(1 / (1 + 8 + 24))
    assert evaluator.evaluate(np.array([0.9, 0.1])) == pytest.approx(1 / (1 + 2 + 18))
    assert instance.placement(np.array([0.9, 0.1])).tolist() == [[2, 0], [12, 0]]


def test_a_sensor_that_a_target_relies_on_stays_even_if_it_never_moved():
    instance = TargetsInstance(np.array([[0.0, 0], [50, 0]]), np.array([[1.0, 0], [8, 0]]), 2)
    assert instance.placement(np.array([0.1, 0.9])).tolist() == [[0, 0], [10, 0]]


@pytest.mark.slow
@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize(
    "targets",
    [
        [[9, 9]],
        [[9, 9], [25, 3]],
        [[1, 1], [7, 7], [4, 4], [28, 28], [15, 15]],
        [[5, 1], [5, 20], [5, 11]],
        [[9, 9], [9, 9], [20, 4], [9, 9], [3, 27], [20, 4]],
        scattered(5, 0, 6)[1].tolist(),
    ],
    ids=["one", "two", "collinear", "vertical", "repeated", "scattered"],
)
def test_every_plan_covers_all_and_never_beats_exact(name, targets):
    start, _ = scattered(1, 6, 0)
    outcome = solve(name, start, targets, 3)
    assert outcome.score == pytest.approx(
        reference.plan_travel(start, outcome.placement, targets, 3), abs=1e-9
    )
    assert outcome.score >= solve("exact", start, targets, 3).score - 1e-6


@given(seed=seeds, sensors=st.integers(1, 4), targets=st.integers(1, 4))
def test_exact_matches_brute_force(seed, sensors, targets):
    start, points = scattered(seed, sensors, targets)
    if np.isinf(best := reference.least_travel(start, points, 7)):
        with pytest.raises(NoPlanError, match="no plan exists"):
            solve("exact", start, points, 7)
    else:
        outcome = solve("exact", start, points, 7)
        assert outcome.score == pytest.approx(best, abs=4e-3)
        assert outcome.notes == {"optimal": 1, "proven_bound": pytest.approx(outcome.score)}


@given(seed=seeds, spare=st.integers(0, 5))
def test_exact_equals_hungarian_when_no_sensor_can_be_shared(seed, spare):
    start, targets = scattered(seed, 15 + spare, 15, side=200)
    radius = 0.49 * (distances(targets, targets) + 999 * np.eye(15)).min()
    assert solve("exact", start, targets, radius).score == pytest.approx(
        solve("hungarian", start, targets, radius).score
    )


@pytest.mark.parametrize("seed", range(6))
def test_ruling_stops_out_by_price_loses_nothing(seed):
    from wsnlab.problems.targets.optimum import _Stops

    start, targets = scattered(seed, 14, 24, side=60)
    stops = _Stops.of(start, targets, 9)
    _, optimum = stops.solve(np.arange(stops.cost.size), 60)
    assert solve("exact", start, targets, 9).score == pytest.approx(optimum, abs=1e-5)


def test_circles_that_only_touch_can_share_a_sensor():
    assert solve("exact", [[5, 4]], [[0, 0], [10, 0]], 5).score == pytest.approx(4)


def test_out_of_time_exact_gives_its_best_plan_and_a_bound_as_such():
    start, targets = scattered(3, 30, 30, side=100)
    hurried, optimum = (
        solve("exact", start, targets, 9, time_limit=0.0),
        solve("exact", start, targets, 9).score,
    )
    assert hurried.notes["optimal"] == 0
    assert hurried.notes["proven_bound"] < optimum < hurried.score


@pytest.mark.parametrize("name", ["tv-greedy", "v-vabc", "per-target", "hungarian", "abc"])
def test_no_plan_is_never_a_number(name):
    with pytest.raises(NoPlanError, match="no plan exists"):
        solve(name, [[0, 0]], [[10, 0], [30, 0]], 2)


def test_a_heuristic_may_miss_a_plan_that_exists():
    start, targets = [[5, 20]], [[2, 0], [8, 0]]
    assert solve("exact", start, targets, 4).score == pytest.approx(20 - np.sqrt(7))
    with pytest.raises(NoPlanError, match="no plan found"):
        solve("per-target", start, targets, 4)
