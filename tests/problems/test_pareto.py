"""Trade-offs: the front against plain versions, its files, and what is refused."""

import itertools
import sqlite3

import moocore
import numba
import numpy as np
import pandas as pd
import pytest
from cases import write_table
from contract import a_move_equals_a_whole_evaluation, scenario_of
from laboratory import FIELD

import wsnlab
from wsnlab.algorithms import find, names
from wsnlab.algorithms._steps.dominance import crowding, fronts
from wsnlab.analysis._plots.fronts import median_attainment
from wsnlab.planning import account_of
from wsnlab.problems import kinds_for
from wsnlab.search import Budget, Front, Tradeoff, hypervolume, run_search
from wsnlab.search._front import thinned

pytestmark = pytest.mark.slow
QUIETLY = {"workers": 0, "tracking": False, "progress": False}
TWO = FIELD | {"pareto": {"coverage": [0, 1], "movement": [60, 0]}}
RANGES = {"lifetime": [0, 2500], "coverage": [0, 1], "eastness": [30, 0]}
THREE = FIELD | {"link": 14, "sink": [15, 15], "field_of_view": 200, "pareto": RANGES}
wsnlab.measure("eastness", better="lower")(lambda positions, scene: positions[:, 0].mean())


def undominated(rows):
    """Higher is better."""
    rows = np.unique(rows, axis=0)
    return rows[[((rows >= row).all(axis=1).sum() == 1) for row in rows]]


@pytest.mark.parametrize("keys", [TWO, THREE], ids=["two", "three"])
def test_moves_equal_whole_evaluations(keys):
    a_move_equals_a_whole_evaluation(keys, None)


@pytest.mark.parametrize("keys", [TWO, THREE], ids=["two", "three"])
def test_the_front_is_that_of_everything_evaluated(keys):
    instance, rng, seen = scenario_of(keys).instance(1, 0), np.random.default_rng(0), []

    def search(problem):
        problem.hold(0, x := problem.starts(1)[0])
        seen.append(x.copy())
        while True:
            other = rng.random(x.size) * problem.upper
            found = problem.objectives(other)
            seen.append(other)
            assert problem.evaluate(other) == pytest.approx(found.mean())
            problem.nudge(0, j := rng.integers(x.size), other[j])
            x[j] = other[j]
            seen.append(x.copy())
            problem.accept()
            problem.without(0, 0)

    outcome, tradeoff = run_search(instance, Budget(401), 0, search, False), instance.scene.tradeoff
    measures = [instance.weigh(instance.placement(x)).measures for x in seen]
    scaled = tradeoff.scaled(np.array([[m[name] for name in tradeoff.names] for m in measures]))
    assert tradeoff.scaled(outcome.front.values) == pytest.approx(undominated(scaled))
    assert outcome.curve.best[-1] == pytest.approx(outcome.score) != outcome.curve.best[0]


@pytest.mark.parametrize("name", ["hole-annealing", "nsga2"])
def test_the_true_front_of_a_small_case_is_found(name, tmp_path):
    rng = np.random.default_rng(0)
    poles, starts = rng.uniform(0, 30, (9, 2)).round(1), rng.uniform(0, 6, (3, 2)).round(1)
    files = {"candidates": poles, "mobile": starts}
    files = {k: write_table(tmp_path / f"{k}.csv", "x y", v.tolist()) for k, v in files.items()}
    instance = scenario_of(
        FIELD
        | files
        | {"radius": 8, "static": 0, "pareto": {"coverage": [0, 1], "movement": [130, 0]}}
    ).instance(1, 0)
    cells, every = np.indices((30, 30)).reshape(2, -1).T + 0.5, []
    for chosen in itertools.product(poles, repeat=3):
        covered = (np.linalg.norm(cells[:, None] - chosen, axis=2) < 8).any(axis=1).mean()
        every.append((covered, -np.linalg.norm(chosen - starts, axis=1).sum()))
    found = find(name).search(instance, {}, Budget(20_000), 0, 0).front.values * (1, -1)
    assert len(found) > 3 and found == pytest.approx(undominated(every))


@pytest.mark.parametrize(
    "name", [n for n in names() if find(n).builtin and "area" in kinds_for(find(n).needs)]
)
def test_every_algorithm_has_a_front(name, tmp_path):
    poles = write_table(tmp_path / "poles.csv", "x y", [(x, 29 - x) for x in range(2, 28, 4)])
    needed = {"gradient": {"scoring": "exact"}, "candidates": {"candidates": poles}}
    instance = scenario_of(TWO | needed.get(find(name).needs, {})).instance(1, 0)
    outcome = find(name).search(instance, {}, Budget(300), 0, 0)
    assert outcome.score == hypervolume(instance.scene.tradeoff.scaled(outcome.front.values))
    assert any(np.array_equal(outcome.placement, one) for one in outcome.front.placements)


def test_a_clipped_measure_has_no_slope():
    for worst in (900, 5):
        ranges = {"coverage": [0, 1], "movement": [worst, 0]}
        problem = wsnlab.problem(**FIELD, scoring="exact", pareto=ranges)
        x, steps = problem.starts(2)[1], 1e-5 * np.eye(8)
        rises = problem.evaluate_all(x + steps) - problem.evaluate_all(x - steps)
        assert problem.gradient(x)[1] == pytest.approx(rises / 2e-5, abs=1e-6)


def test_a_long_front_is_thinned_with_little_loss():
    wsnlab.measure("westness")(lambda positions, scene: -positions[:, 0].mean())
    keys = FIELD | {"scoring": "exact", "pareto": {"eastness": [0, 30], "westness": [-30, 0]}}
    instance = scenario_of(keys).instance(1, 0)

    def search(problem):
        problem.evaluate_all(np.random.default_rng(0).uniform(0, 30, (2500, 1)).repeat(8, axis=1))

    outcome = run_search(instance, Budget(2500), 0, search, compiled=False)
    assert len(outcome.front.values) == 200 and 0.496 < outcome.score < 0.5
    ball = np.abs(np.random.default_rng(0).normal(size=(900, 3)))
    ball /= np.linalg.norm(ball, axis=1)[:, None]
    assert hypervolume(ball[thinned(ball, 200)]) > 0.97 * hypervolume(ball)


def test_a_new_point_renews_the_patience():
    instance = scenario_of(TWO).instance(1, 0)
    outcome = find("hole-annealing").search(instance, {}, Budget(10**5, patience=300), 0, 0)
    assert 300 < outcome.evaluations < 10**5 and len(outcome.front.values) > 10


def test_sorting_and_crowding_are_pymoos():
    from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance

    for measures in (1, 2, 3):
        tied = np.random.default_rng(0).integers(6, size=(80, measures)).astype(float)
        levels = fronts(tied)
        for row, level in zip(tied, levels, strict=True):
            above = (tied >= row).all(axis=1) & (tied > row).any(axis=1)
            assert level == 1 + levels[above].max(initial=-1)
    values = np.random.default_rng(0).random((80, 3))
    levels = fronts(values)
    ranks = moocore.pareto_rank(-values)
    assert np.array_equal(levels, ranks - ranks.min())
    for level in range(3):
        theirs = 3 * calc_crowding_distance(values[levels == level])
        assert crowding(values, levels)[levels == level] == pytest.approx(theirs)


def test_compiled_code_reads_the_measures():
    evaluator = scenario_of(TWO).instance(1, 0).evaluator(Budget(1), 0)
    measured = numba.njit(lambda problem: problem.objectives(problem.starts(1)[0]))
    assert measured(evaluator)[1] > 0.99 and measured(evaluator).tolist() == [0, 0]


def test_the_knee_and_the_median_attainment():
    tradeoff = Tradeoff.of({"coverage": (0, 1), "movement": (100, 0)})
    values = np.array([(0.1, 0), (0.5, 10), (0.6, 50), (0.7, 90), (1.0, 120)])
    assert Front(values, values).knee(tradeoff) == 1
    runs = [np.array(run, float) for run in ([(1, 4), (4, 1)], [(2, 2)], [(3, 3)])]
    assert median_attainment(runs).tolist() == [[1, 3], [2, 2], [3, 1]]


@pytest.mark.parametrize("keys", [TWO, THREE], ids=["two", "three"])
def test_the_export_gives_each_score_and_each_point(keys, tmp_path):
    study = {"problem": keys, "runs": 2, "budget": {"evaluations": 400}, "algorithm": "nsga2"}
    result, (worst, best) = (
        wsnlab.run(study, results=tmp_path, **QUIETLY),
        np.transpose([*keys["pareto"].values()]),
    )
    front, names = pd.read_csv(result.export("front")), list(keys["pareto"])
    assert list(front) == ["scenario", "algorithm", "run", "point", *names]
    for run, rows in front.groupby("run"):
        scaled = (rows[names].to_numpy() - worst) / (best - worst)
        volume = moocore.hypervolume(scaled.clip(0, 1), [0] * len(names), maximise=True)
        assert result.runs["score"][run] == pytest.approx(volume, abs=1e-12)
        assert len(undominated(scaled)) == len(rows) > 3
    placements = pd.read_csv(result.folder / "front-placements.csv").query("run == 0")
    for name, row in zip(itertools.cycle(names), front.query("run == 0").to_dict("records")[:12]):
        alone = {"problem": keys | {"pareto": None, "objective": {name: 1}}}
        own = placements[placements["point"] == row["point"]]
        assert wsnlab.score(alone, own) == pytest.approx(row[name], abs=1e-9)
    with pytest.raises(wsnlab.InputError, match="another trial starts here"):
        wsnlab.score(study, placements)
    assert len(result.plot("front").axes) == (1 if len(names) == 2 else 3)
    with sqlite3.connect(result.folder / "store.db") as db:
        assert "figures/front.png" in db.execute("SELECT record FROM parents").fetchone()[0]


def test_place_writes_the_front_and_hands_over_a_point(tmp_path):
    study = {"problem": TWO, "budget": {"evaluations": 3000}}
    placed = wsnlab.place(study, results=tmp_path, progress=False)
    folder = placed.files[0].parent
    front, points = pd.read_csv(folder / "front.csv"), sorted(folder.glob("front/*.csv"))
    means = (front["coverage"] + (1 - front["movement"] / 60).clip(0)) / 2
    assert [wsnlab.score(study, file) for file in points[::9]] == pytest.approx(means[::9].tolist())
    (knee,) = front.index[front["knee"]]
    assert points[knee].read_text() == placed.files[0].read_text() and len(points) == len(front)
    assert f"point {knee + 1}, the knee" in account_of(placed)
    assert placed.score == pytest.approx(means[knee]) == wsnlab.score(study, placed.files[0])
    other = wsnlab.place(study, results=tmp_path, progress=False, point=2)
    assert other.files[0].read_text() == points[1].read_text()
    wsnlab.place(study | {"problem": FIELD}, results=tmp_path, progress=False)
    assert not [path for path in folder.rglob("*.*") if "front" in str(path.relative_to(folder))]


def test_a_search_that_is_stopped_hands_over_its_front(tmp_path):
    study = {"problem": TWO, "budget": {"evaluations": 10**11}}
    account = account_of(wsnlab.place(study, results=tmp_path, progress=False, time_limit=5))
    assert "the knee" in account and "The time limit stopped" in account


def test_nsga2_is_tuned_and_pymoo_runs_on_ray(tmp_path, pytestconfig):
    study = {"problem": TWO, "runs": 4, "budget": {"evaluations": 600}, "algorithm": "nsga2"}
    study |= {"tune": {"trials": 4, "runs": 3}}
    example = pytestconfig.rootpath / "examples/pymoo_nsga2.py"
    tuned = wsnlab.tune(study, plugins=example, results=tmp_path, workers=2, progress=False)
    assert list(tuned.parameters) == ["nsga2", "pymoo-nsga2"] and not tuned.failed
    assert tuned.tuning["default"].between(0.1, 1).all()
    assert wsnlab.Study.load(tuned.folder / "tuned.toml").problem.pareto["movement"] == (60, 0)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"pareto": {"coverage": [0, 1], "movement": []}}, r"movement: needs a range"),
        ({"pareto": {"coverage": 1, "movement": [9, 0]}}, r"coverage: needs a range"),
        ({"pareto": ["coverage", "movement"]}, "worst and best value"),
        ({"pareto": {"coverage": [1, 1], "movement": [9, 0]}}, "coverage: .* both 1"),
        ({"pareto": {"coverage": [0, 1]}}, "two or three measures, not 1"),
        ({"pareto": {"coverage": [0, 1], "movment": [9, 0]}}, "pareto: .*mean 'movement'"),
        ({"pareto": {"coverage": [0, 1], "lifetime": [0, 9]}}, "pareto: .*link and sink"),
        ({"objective": {"coverage": 1}}, "does not go with objective"),
    ],
)
def test_a_bad_trade_off_is_refused(keys, complaint):
    with pytest.raises(wsnlab.InputError, match=complaint):
        wsnlab.problem(**TWO | keys)


def test_ranges_that_miss_the_front_or_run_backwards_are_told(tmp_path, caplog):
    sweep = [{"coverage": ends, "movement": [0, 60]} for ends in ([0.9, 1], [0, 0.01])]
    study = {"problem": FIELD, "runs": 1, "budget": {"evaluations": 50}, "algorithm": "abc"}
    result = wsnlab.run(study | {"sweep": {"pareto": sweep}}, results=tmp_path, **QUIETLY)
    low, high = (warning for warning in result.warnings if "wholly outside" in warning)
    assert "no better than its worst value, 0.9" in low and "past its best value, 0.01" in high
    assert "did you mean [60, 0]" in caplog.text
    wsnlab.place(
        study | {"problem": FIELD | {"pareto": sweep[0]}}, results=tmp_path, progress=False
    )
    assert "The front lies wholly outside" in caplog.text
