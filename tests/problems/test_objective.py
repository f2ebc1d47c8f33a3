"""A weighted sum of measures, against plain arithmetic."""

import math

import numba
import numpy as np
import pandas as pd
import pytest
import reference
from contract import CHECKS, scenario_of, study_of
from hypothesis import given, settings
from hypothesis import strategies as st
from laboratory import compute

import wsnlab
from wsnlab.algorithms import find, names
from wsnlab.platform.folders import export_results
from wsnlab.search import Budget

FIELD = {"width": 30, "height": 24, "static": 3, "mobile": 5, "radius": 4}
QUIET = {"workers": 0, "tracking": False, "progress": False}
SEARCHES = [n for n in names() if find(n).builtin and find(n).needs in (None, "positions")]
calls = []


def eastings(positions, scene):
    return positions[:, 0].sum() / scene.width + np.abs(positions - scene.start).max()


def vandal(positions, scene):
    positions[:] = 0
    return 1


wsnlab.measure("east", better="lower")(eastings)
wsnlab.measure("fast-east", better="lower")(numba.njit(eastings))
wsnlab.measure("a-vandal")(vandal)
wsnlab.measure("counted")(lambda positions, scene: calls.append(1) or positions[0, 0])
wsnlab.measure("cable", better="lower")(lambda xy, scene: 9 + np.hypot(*(xy - 8).T).sum())
weights = st.sampled_from([-2.0, -0.01, 0.0, 1.0, 3.0])


@pytest.mark.slow
@settings(max_examples=25)
@given(weights, weights, weights, weights, st.booleans(), st.integers(0, 99))
def test_moves_and_the_score_equal_the_plain_sum(coverage, movement, own, fast, soft, seed):
    objective = {"coverage": coverage, "movement": movement, "east": own, "fast-east": fast}
    model = {"model": "probabilistic", "uncertainty": 1.5, "threshold": 0.4} if soft else {}
    keys = FIELD | model | {"objective": objective | {"a-vandal": 1}}
    instance, rng = scenario_of(keys).instance(seed, 0), np.random.default_rng(seed)
    start, problem = instance.scene.start, instance.evaluator(Budget(99), 0)

    def plain(x, without=None):
        placed = instance.placement(x)
        seeing = [p for n, p in enumerate(placed) if n != without]
        sensors = [*instance.scene.static, *seeing]
        share = reference.area_score(sensors, 30, 24, 1, 4, *([1.5, 0.4] if soft else []))
        east = sum(p[0] for p in placed) / 30 + np.abs(placed - start).max()
        travel = sum(map(math.dist, placed, start))
        return coverage * share + movement * travel + (own + fast) * east + 1

    slack = 0.01 * soft + 1e-8
    x = rng.uniform(0, problem.upper)
    assert problem.hold(0, x) == pytest.approx(plain(x), abs=slack)
    for sensor in rng.integers(5, size=6):
        x[2 * sensor :][:2] = place = rng.uniform(0, (30, 24))
        assert problem.move(0, sensor, *place) == pytest.approx(plain(x), abs=slack)
        problem.accept()
        assert problem.without(0, sensor) == pytest.approx(plain(x, sensor), abs=slack)
    assert instance.score(instance.placement(x)) == pytest.approx(plain(x), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_a_users_measures_keep_the_contract(check, tmp_path):
    objective = {"coverage": 1, "east": -0.1, "fast-east": -0.2}
    check(FIELD | {"kind": "terrain", "roughness": 0.5, "objective": objective}, tmp_path)


@pytest.mark.parametrize("name", SEARCHES)
def test_every_algorithm_climbs_a_score_that_is_always_negative(name):
    instance = scenario_of(FIELD | {"objective": {"coverage": 1, "cable": -1}}).instance(1, 0)
    outcome = find(name).search(instance, {}, Budget(2500), 7, 0)
    assert outcome.score == pytest.approx(outcome.curve.best[-1]) and outcome.score < 0
    assert (np.diff(outcome.curve.best) >= 0).all()
    if name not in ("pattern", "virtual-force", "scaled-force", "lloyd", "random-search"):
        blind = find("random-search").search(instance, {}, Budget(2500), 7, 0)
        assert outcome.score > blind.score


def test_an_evaluation_calls_a_measure_once():
    instance = scenario_of(FIELD | {"objective": {"coverage": 1, "counted": 1}}).instance(1, 0)
    for name in ("abc", "ga", "annealing"):
        calls.clear()
        find(name).search(instance, {}, Budget(500), 0, 0)
        assert len(calls) == 500 + 1  # and the exact score


def test_coverage_alone_is_no_objective_at_all(tmp_path):
    algorithms = "abc", "pso", "hole-annealing"
    plain, weighed = (
        compute(study_of(FIELD | more, *algorithms), tmp_path)[0]
        for more in ({}, {"objective": {"Coverage": 1}})
    )
    columns = ["score", "fine_score", "coverage", "movement"]
    pd.testing.assert_frame_equal(plain[columns], weighed[columns], check_exact=True)


def test_the_tables_the_report_and_the_exports_tell_the_measures(tmp_path):
    objective = {"coverage": 1, "movement": -0.05, "east": -1, "counted": 0}
    study = study_of(FIELD | {"objective": objective}, "abc", "random-search").replace(runs=8)
    result = wsnlab.run(study, results=tmp_path, **QUIET)
    runs = result.runs
    assert np.allclose(runs.score, runs.coverage - 0.05 * runs.movement - runs.east)
    assert (runs.score < 0).all() and runs.counted.notna().all()
    assert np.allclose(result.summary["east"], runs.groupby("algorithm")["east"].mean())
    page = (result.folder / "report.html").read_text()
    assert "Objective (coverage - 0.05 movement - east + 0 counted), higher is better" in page
    points = pd.read_csv(export_results(result.folder, "placements", None))
    trial = points.query("algorithm == 'abc' and run == 3").set_index("role")[["x", "y"]]
    steps = trial.loc["mobile"].to_numpy() - trial.loc["start"].to_numpy()
    assert np.hypot(*steps.T).sum() == pytest.approx(runs.movement[3])


def test_movement_counts_from_the_first_shared_candidate_or_the_file(tmp_path):
    @wsnlab.algorithm("stays")
    def stays(problem, rng):
        problem.evaluate(problem.starts(1)[0])

    (tmp_path / "start.csv").write_text("x,y\n3,4\n20,9\n")
    for mobile, most in ((5, 5 * 2**0.5 / 32), (tmp_path / "start.csv", 0)):
        for more in ({}, {"objective": {"movement": -1}}):
            runs, _ = compute(study_of(FIELD | {"mobile": mobile} | more, "stays"), tmp_path)
            assert (runs.movement <= most).all()


def test_a_note_keeps_its_column_unless_an_objective_needs_the_name(tmp_path):
    @wsnlab.algorithm("noting")
    def noting(problem, rng):
        problem.note("movement", -7)
        problem.evaluate(problem.upper)

    assert compute(study_of(FIELD, "noting"), tmp_path)[0].movement[0] == -7
    runs, _ = compute(study_of(FIELD | {"objective": {"movement": -1}}, "noting"), tmp_path)
    assert (runs.movement_note[0], runs.movement[0]) == (-7, -runs.score[0])


def test_a_bound_is_given_only_where_it_holds(tmp_path):
    sweep = {"objective": [{"coverage": 2, "movement": -0.01}, {"coverage": 1, "counted": 1}]}
    study = study_of(FIELD).replace(sweep=sweep)
    result = wsnlab.run(study, results=tmp_path, bound=True, **QUIET)
    held, unknown = result.runs[:2], result.runs[2:]
    assert (held.bound >= held.score).all() and unknown.bound.isna().all()
    page = (result.folder / "report.html").read_text()
    assert "There is no bound for objective=coverage + counted" in page


def test_place_pays_for_movement(tmp_path):
    (tmp_path / "start.csv").write_text("x,y\n3,4\n4,4\n5,5\n")
    keys = FIELD | {"mobile": tmp_path / "start.csv", "static": 0}
    free, thrifty = (
        wsnlab.place(wsnlab.Study(problem=keys | more), results=tmp_path, progress=False)
        for more in ({}, {"objective": {"coverage": 1, "movement": -0.02}})
    )
    assert thrifty.sensors.travel.sum() < free.sensors.travel.sum() / 2


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"objective": {"coverge": 1}}, "objective: there is no measure 'coverge'. Did you mean"),
        ({"objective": {}}, "objective: needs a measure with a weight"),
        ({"objective": {"coverage": 0}}, "objective: needs a measure with a weight"),
        ({"objective": "coverage"}, "objective: must be a table"),
        ({"objective": {"coverage": True}}, "objective.coverage: must be a number"),
        ({"objective": {"coverage": math.nan}}, "objective.coverage: must be"),
        ({"objective": {"coverage": 1, "COVERAGE": 2}}, "is given twice"),
        (
            {"objective": {"movement": -1}, "kind": "targets", "targets": 3, "static": 0},
            "objective: means nothing for kind = 'targets'",
        ),
    ],
)
def test_a_bad_objective_is_refused(keys, cause):
    with pytest.raises(wsnlab.InputError, match=cause):
        scenario_of(FIELD | keys)


def test_what_an_objective_rules_out_is_said(tmp_path):
    study = study_of(FIELD | {"objective": {"coverage": 1, "movement": -0.1}})
    with pytest.raises(wsnlab.InputError, match="with no objective"):
        wsnlab.place(study, results=tmp_path, coverage=0.5, progress=False)
    (tmp_path / "few.csv").write_text("x,y\n3,4\n")
    with pytest.raises(wsnlab.InputError, match="1 rows, but the objective's movement needs"):
        wsnlab.score(study, tmp_path / "few.csv")


def test_a_weight_of_the_wrong_sign_is_noticed(caplog):
    scenario_of(FIELD | {"objective": {"coverage": 1, "east": 0.5, "movement": -1}})
    (warning,) = caplog.messages
    assert "east is better when lower" in warning and "-0.5?" in warning
