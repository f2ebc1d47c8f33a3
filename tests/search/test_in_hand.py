"""`wsnlab.problem`, `evaluate_all`, and `score` on what is in memory."""

import subprocess
import sys

import numba
import numpy as np
import pandas as pd
import pytest
from cases import write_table
from contract import scenario_of
from laboratory import FIELD, compute
from scipy.optimize import differential_evolution

import wsnlab
from wsnlab.search import Budget, run_search

TARGETS = {"kind": "targets", "width": 30, "height": 30, "targets": 4, "mobile": 5, "radius": 2}


def one_by_one(problem, population):
    return [problem.evaluate(x) for x in population]


@pytest.mark.parametrize("keys", [FIELD, TARGETS, FIELD | {"scoring": "exact"}])
@pytest.mark.parametrize("budget", [Budget(60), Budget(47), Budget(3), Budget(900, patience=13)])
def test_a_population_is_its_rows_in_turn(keys, budget):
    instance = scenario_of(keys).instance(1, 0)

    def searched(evaluate_all):
        def search(problem):
            while True:
                seen.extend(evaluate_all(problem, rng.random((20, problem.dimension)) * 30))

        seen, rng = [], np.random.default_rng(0)
        found = run_search(instance, budget, 0, search, compiled=False)
        curve = np.nan_to_num([found.curve.evaluations, found.curve.best]).tolist()
        return seen, found.checksum, found.clamped, found.placement.tolist(), curve

    assert searched(wsnlab.Problem.evaluate_all) == searched(one_by_one)


def test_compiled_code_scores_populations_too():
    evaluator = scenario_of(FIELD).instance(1, 0).evaluator(Budget(3), 0)
    found = numba.njit(lambda problem: problem.evaluate_all(problem.starts(5)))(evaluator)
    assert (found > 0).tolist() == [True] * 3 + [False] * 2 and evaluator.used == 3


@pytest.mark.parametrize(
    ("population", "complaint"),
    [
        ([[1] * 8, [1] * 8, [1] * 7 + [np.nan]], "row 2 .* NaN"),
        ([[1] * 8, [np.inf] * 8], "row 1 .* infinity"),
        ([[1] * 8, [1] * 7], r"row 1 has the shape \(7,\), not \(8,\)"),
        ([[1] * 8, ["far"] * 8], "row 1 is not a flat list of numbers"),
        (np.ones((8, 3)), "row 0 .* transpose"),
        (np.ones((3, 4, 2)), "row 0 .* Flatten"),
        (np.ones(8), "use evaluate"),
        (None, "a row of 8 for each"),
    ],
)
def test_a_bad_population_is_named_by_its_row_and_costs_nothing(population, complaint):
    problem = wsnlab.problem(**FIELD)
    with pytest.raises(ValueError, match=complaint):
        problem.evaluate_all(population)
    assert problem.used == 0 and problem.evaluate_all([]).shape == (0,)


def test_in_hand_the_budget_ends_with_an_ordinary_error():
    problem = wsnlab.problem(**FIELD, evaluations=5)
    found = problem.evaluate_all(population := problem.starts(7))
    assert found.tolist() == [
        *one_by_one(wsnlab.problem(**FIELD), population[:5]),
        -np.inf,
        -np.inf,
    ]
    assert problem.exhausted and np.array_equal(problem.best, population[found.argmax()])
    with pytest.raises(RuntimeError, match="budget of 5 evaluations is spent"):
        problem.evaluate(problem.best)


def test_it_is_the_instance_that_trials_meet(tmp_path):
    keys = {"problem": FIELD, "budget": {"evaluations": 1}, "algorithm": "random-search"}
    study = wsnlab.Study(**keys, runs=3, seed=7, sweep={"radius": np.array([3, 5])})
    for row in compute(study, tmp_path)[0].itertuples():
        problem = wsnlab.problem(study, run=row.run, scenario=row.scenario)
        assert problem.evaluate(problem.starts(1)[0]) == row.score and not problem.exhausted
    assert wsnlab.problem(study, mobile=9).dimension == 18
    for wrong in ({"run": -1}, {"evaluations": 0}, {"scenario": "r"}, {"radius": 2}, {"raduis": 2}):
        with pytest.raises(wsnlab.InputError, match=next(iter(wrong))):
            wsnlab.problem(study, **wrong)


def test_a_measure_that_fails_is_raised_at_once():
    wsnlab.measure("brittle")(lambda positions, scene: 1 / int(positions[0, 0] > 0.1))
    problem = wsnlab.problem(**FIELD, objective={"coverage": 1, "brittle": 1})
    with pytest.raises(wsnlab.InputError, match=r"brittle.*ZeroDivisionError"):
        problem.evaluate_all(np.zeros((2, 8)))


def test_scipy_and_pygmo_drive_it():
    import pygmo

    problem = wsnlab.problem(**FIELD)
    bounds = list(zip(problem.lower, problem.upper, strict=True))
    options = {"vectorized": True, "updating": "deferred", "polish": False, "maxiter": 5, "rng": 0}
    found = differential_evolution(lambda x: -problem.evaluate_all(x.T), bounds, **options)
    assert -found.fun == problem.best_fitness == wsnlab.score({"problem": FIELD}, found.x)

    class Wrapped:
        def fitness(self, x):
            return [-problem.evaluate(x)]

        def get_bounds(self):
            return problem.lower, problem.upper

    before = problem.used
    pygmo.algorithm(pygmo.de(gen=2, seed=0)).evolve(pygmo.population(Wrapped(), 10, seed=0))
    assert problem.used == before + 30


@pytest.mark.parametrize("keys", [FIELD, TARGETS, FIELD | {"field_of_view": 90}])
def test_it_is_plotted_in_hand_and_not_in_a_trial(keys):
    problem = wsnlab.problem(**keys)
    problem.evaluate_all(problem.starts(3))
    assert problem.plot()._repr_png_() == problem.plot(problem.best)._repr_png_()
    assert problem.used == 3
    with pytest.raises(RuntimeError, match="inside a trial"):
        run_search(
            scenario_of(keys).instance(1, 0), Budget(1), 0, lambda p: p.plot(), compiled=False
        )


def test_it_starts_neither_ray_nor_mlflow(tmp_path):
    code = f"""
import sys, wsnlab
problem = wsnlab.problem(**{FIELD})
problem.plot(problem.starts(1)[0])
assert not {{"ray", "mlflow", "optuna", "IPython"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert not list(tmp_path.iterdir())


def test_arrays_and_frames_score_as_their_file_does(tmp_path):
    rows = np.array([(500_010.1, 5_000_020.3), (500_025.7, 5_000_008.9)])
    static = write_table(tmp_path / "s.csv", "x y", [(500_005, 5_000_005), (500_030, 5_000_030)])
    study = {"problem": {"static": static, "crs": 32632, "radius": 6, "columns": ["x", "y"]}}
    expected = wsnlab.score(study, write_table(tmp_path / "p.csv", "x y", rows.tolist()))
    frame = pd.DataFrame({"name": ["a", "b"], "Northing": rows[:, 1], "Easting": rows[:, 0]})
    for given in (rows, rows.tolist(), pd.DataFrame(rows), frame, frame.set_index("name")):
        assert wsnlab.score(study, given) == expected > wsnlab.score(study, []) > 0


@pytest.mark.parametrize(
    ("positions", "complaint"),
    [
        ([(1, 2), (3, np.nan)], "row 1: .*NaN"),
        ([(1, 2), (3, 4), (3, 400)], "row 2"),
        (pd.DataFrame({"x": [1, 2], "y": [3, None]}), "row 1"),
        (pd.DataFrame({"a": ["b"], "c": ["d"]}), "positions"),
        (np.ones((2, 3)), r"shape is \(2, 3\)"),
        ([(1, 2), (3,)], "equally long"),
        (np.ones(6), "8 numbers, not 6"),
    ],
)
def test_bad_positions_are_refused(positions, complaint):
    with pytest.raises(wsnlab.InputError, match=complaint):
        wsnlab.score({"problem": FIELD}, positions)
