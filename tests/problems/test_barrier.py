"""The `barrier` kind: against every choice of chains, beside its baseline, and on bad input."""

import numpy as np
import pytest
from cases import write_table
from contract import scenario_of
from plain_kinds import least_gaps, movement

import wsnlab
from wsnlab.algorithms import find
from wsnlab.search import Budget, infeasible_fitness

BELT = {"kind": "barrier", "width": 200, "height": 50, "mobile": 40, "radius": 5}


@pytest.mark.parametrize(("width", "degree"), [(30, 1), (18, 1), (18, 2), (8, 3), (20, 3)])
def test_the_violation_is_the_least_total_of_gaps(width, degree):
    keys = BELT | {"width": width, "height": 25, "mobile": 6, "degree": degree}
    instance, rng = scenario_of(keys).instance(1, 0), np.random.default_rng(width)
    problem, other = (instance.evaluator(Budget(10**6), 0) for _ in range(2))
    held = problem.starts(1)[0]
    problem.hold(0, held)
    for _ in range(25):
        x, j = held.copy(), rng.integers(len(held))
        x[j] = rng.uniform(0, problem.upper[j])
        xy = x.reshape(-1, 2)
        gaps, moved = least_gaps(xy, width, 5, degree), movement(instance.scene.start, xy)
        assert instance.violation(xy) == pytest.approx(gaps, abs=1e-9)
        assert instance.score(xy) == pytest.approx(moved)
        found = problem.nudge(0, j, x[j])
        assert found == other.evaluate(x)
        assert found == pytest.approx(infeasible_fitness(gaps) if gaps else -moved, rel=1e-5)
        problem.accept()
        held = x


@pytest.mark.parametrize(("excess", "feasible"), [(5e-10, True), (1e-8, False)])
def test_a_barrier_holds_to_within_a_nanometre(excess, feasible):
    instance = scenario_of(BELT | {"width": 20, "mobile": 2}).instance(1, 0)
    assert (instance.violation(np.array([(5, 9), (15 + excess, 9)])) == 0) == feasible


@pytest.mark.parametrize("changes", [{}, {"mobile": 20}, {"mobile": 60, "degree": 2}], ids=str)
def test_our_search_moves_no_further_than_the_straight_line(changes):
    scenario = scenario_of(BELT | changes)
    for run in range(4):
        instance = scenario.instance(1, run)
        line, ours = (
            find(name).search(instance, {}, Budget(1000), run, run)
            for name in ("straight-line", "chain-search")
        )
        assert instance.violation(line.placement) == instance.violation(ours.placement) == 0
        assert scenario.kind.bound(instance).value <= ours.score <= line.score + 1e-6


def test_a_barrier_that_stands_already_costs_nothing(tmp_path):
    mobile = write_table(tmp_path / "m.csv", "x y", [(4, 9), (12, 14), (21, 11), (27, 9), (3, 40)])
    scenario = scenario_of(BELT | {"width": 30, "mobile": mobile})
    instance = scenario.instance(1, 0)
    assert find("chain-search").search(instance, {}, Budget(100), 0, 0).score == 0
    assert scenario.kind.bound(instance).attained


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mobile": 19}, "19 sensors are too few.*a barrier takes at least 20"),
        ({"degree": 3}, "3 barriers take at least 60"),
        ({"mobile": 2001}, "at most 2,000"),
    ],
)
def test_impossible_settings_are_refused(changes, message):
    with pytest.raises(wsnlab.InputError, match=message):
        scenario_of(BELT | changes)
