"""Constraints in the referee, the statistics, the ranks and the tuning."""

import itertools

import numba
import numpy as np
import pandas as pd
import pytest
from laboratory import compute

import wsnlab
from wsnlab.algorithms._steps.draws import baseline
from wsnlab.platform._store import Store
from wsnlab.studies import expand

QUIET = {"workers": 0, "tracking": False, "progress": False}


class Cover:
    """The cheapest sets that cover all points. With `spare` below 0, nothing is feasible."""

    def __init__(self, rng, spare: int = 0):
        self.covers, self.costs, self.spare = rng.random((7, 6)) < 0.4, rng.random(7), spare
        self.covers[0] = True
        self.variables = {"chosen": wsnlab.Binary(7)}

    def score(self, chosen):
        return self.costs[chosen].sum()

    def constraints(self, chosen):
        return {
            "open": (~self.covers[chosen].any(axis=0)).sum() - self.spare,
            "most": chosen.sum() - 3,
        }


class Line:
    """The higher x, the better the score. Past 5 it is infeasible."""

    def __init__(self, rng):
        self.variables = {"x": wsnlab.Real(1, 0, 10)}

    def score(self, x):
        return x[0]

    def constraints(self, x):
        return {"limit": x[0] - 5}

    def measures(self, x):
        return {"up": x[0], "down": 10 - x[0]}


def stay_at(problem, rng, x: float = wsnlab.param(1.0, valid=(0, 10), tune=(0, 10))):
    problem.evaluate([x])


@pytest.fixture(autouse=True)
def registered():
    wsnlab.kind("cover", better="lower")(Cover)
    wsnlab.kind("line")(Line)
    wsnlab.algorithm("stay")(stay_at)


@pytest.mark.parametrize("spare", [0, -1])
def test_the_reported_best_is_that_of_enumeration(spare, tmp_path):
    study = {"problem": {"kind": "cover", "spare": spare}, "budget": {"evaluations": 1500}}
    study |= {"runs": 3, "algorithm": ["random-search", {"name": "ga", "mutation": 0.3}]}
    runs, _ = compute(study, tmp_path)
    (scenario,) = expand(wsnlab.Study(**study)).scenarios
    for row in runs.itertuples():
        instance = scenario.instance(1, row.run)
        every = [np.array(bits, float)[:, None] for bits in itertools.product((0, 1), repeat=7)]
        violation, score = min((instance.violation(p), instance.score(p)) for p in every)
        assert (row.violation, row.feasible) == (violation, spare == 0)
        assert row.score == score or not row.feasible


def test_the_fitness_puts_the_feasible_first_and_the_rest_by_violation():
    problem = wsnlab.problem(kind="line")
    fitnesses = problem.evaluate_all([[5], [0], [5 + 1e-9], [6], [10]])
    assert (np.diff(fitnesses) < 0).all() and fitnesses[:2].tolist() == [5, 0]
    assert problem.best.tolist() == [5]


@pytest.fixture
def staying():
    entrants = {"far": 9, "near": 6, "low": 1, "high": 4}
    algorithms = [{"name": "stay", "label": label, "x": x} for label, x in entrants.items()]
    study = {"problem": {"kind": "line"}, "budget": {"evaluations": 1}, "runs": 9}
    return study | {"algorithm": algorithms}


@pytest.mark.slow
def test_an_infeasible_trial_never_outranks_a_feasible_one(staying, tmp_path):
    suite = {"suite": {"name": "lines", "version": 1}, "sweep": {"evaluations": [1, 2]}}
    result = wsnlab.run(staying | suite, results=tmp_path, **QUIET)
    ranks = pd.read_csv(result.folder / "ranks.csv")
    assert ranks["algorithm"].tolist() == ["high", "low", "near", "far"]
    assert "high is best" in result.verdict and "far is best" not in result.verdict
    summary = result.summary.groupby("algorithm", sort=False).first()
    assert summary["feasible"].tolist() == [0, 0, 1, 1] and (summary["runs"] == 9).all()
    assert summary["mean"].fillna(-1).tolist() == [-1, -1, 1, 4]
    assert summary["violation"].tolist() == [4, 1, 0, 0]
    assert any("far (18 of 18) and near (18 of 18) ended infeasible" in w for w in result.warnings)
    assert result.curves.query("algorithm == 'far'")["best"].isna().all()
    best = pd.read_csv(result.export("best"))
    assert best[["algorithm", "score", "value"]].to_numpy().tolist() == [["high", 4, 4]] * 2
    assert "none feasible" in result.export("latex", against="high").read_text()
    assert (result.export("figures") / "figures.tex").exists()


@pytest.mark.slow
def test_a_study_with_nothing_feasible_is_reported(staying, tmp_path):
    staying["algorithm"] = staying["algorithm"][:2]
    staying["problem"]["pareto"] = {"up": [0, 10], "down": [0, 10]}
    result = wsnlab.run(staying, results=tmp_path, **QUIET)
    assert "near is best" in result.verdict and "No trial found a feasible" in result.warnings[0]
    assert (result.export("figures") / "figures.tex").exists()
    with pytest.raises(wsnlab.InputError, match="No trial is feasible"):
        result.export("best")


def test_means_are_over_the_feasible_trials(tmp_path):
    study = {"problem": {"kind": "line"}, "budget": {"evaluations": 1}, "runs": 12}
    result = wsnlab.run(study | {"algorithm": ["random-search"]}, results=tmp_path, **QUIET)
    scores, (row,) = result.runs["score"], result.summary.to_dict("records")
    assert 0 < row["feasible"] == (scores <= 5).mean() < 1
    assert (row["mean"], row["best"]) == (scores[scores <= 5].mean(), scores[scores <= 5].max())


@pytest.mark.slow
def test_tuning_prefers_a_feasible_setting_to_a_higher_score(staying, tmp_path):
    staying |= {"algorithm": staying["algorithm"][:1], "tune": {"trials": 25, "runs": 2}}
    staying["tune"]["far"] = {"x": {"low": 0, "high": 10}}
    tuned = wsnlab.tune(staying, results=tmp_path, **QUIET)
    (row,) = tuned.tuning.to_dict("records")
    assert 3 < tuned.parameters["far"]["x"] <= 5 and not tuned.failed
    assert (row["default_feasible"], row["tuned_feasible"], row["verdict"]) == (
        0,
        1,
        "tuning helped",
    )


def test_a_front_has_only_feasible_points(tmp_path):
    problem = {"kind": "line", "pareto": {"up": [0, 10], "down": [0, 10]}}
    study = {"problem": problem, "budget": {"evaluations": 300}, "algorithm": ["random-search"]}
    runs, _ = compute(study, tmp_path, runs=1)
    with Store(tmp_path / "study") as store:
        (trial,) = store.trials(store.plan().groups[0].key)
    assert 4.8 < trial.front.values[:, 0].max() <= 5
    assert runs["score"][0] == pytest.approx(0.375, abs=0.01)
    in_hand = wsnlab.problem(**problem)
    assert (in_hand.objectives([9]) < in_hand.objectives([6])).all()
    assert (in_hand.objectives([6]) < 0).all()


def southern(positions, scene):
    return positions[:, 1].max() - scene.height / 2


FIELD = {"width": 30, "height": 30, "mobile": 3, "radius": 5, "constraints": ["southern"]}


@pytest.mark.parametrize("function", [southern, numba.njit(southern)], ids=["plain", "compiled"])
def test_a_constraint_on_a_built_in_kind_holds_in_moves_too(function):
    wsnlab.constraint("southern")(function)
    problem, free = wsnlab.problem(**FIELD), wsnlab.problem(**FIELD | {"constraints": []})
    rng, x, kinds = np.random.default_rng(0), np.full(6, 5.0), set()
    problem.hold(0, x)
    for _ in range(200):
        sensor, moved = rng.integers(3), x.copy()
        moved[2 * sensor :][:2] = place = rng.uniform(0, [30, 19])
        found = problem.move(0, sensor, *place)
        if rng.random() < 0.5:
            problem.accept()
            x = moved
        assert found == problem.evaluate(moved)
        if abs(moved[1::2].max() - 15) > 0.1:
            kinds.add(feasible := moved[1::2].max() < 15)
            assert found == free.evaluate(moved) if feasible else found < -1e100
    assert kinds == {True, False}


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys", [{}, {"pareto": {"coverage": [0, 1], "movement": [100, 0]}}], ids=["score", "front"]
)
def test_run_and_place_keep_a_constraint(keys, tmp_path, caplog):
    wsnlab.constraint("southern")(southern)
    study = {"problem": FIELD | keys, "budget": {"evaluations": 3000}, "runs": 2}
    study |= {"algorithm": ["abc", "hole-annealing"]}
    result = wsnlab.run(study, results=tmp_path, **QUIET)
    assert result.runs["feasible"].all() and (result.runs["score"] > 0.1).all()
    assert result.placements.query("role == 'mobile'")["y"].max() <= 15
    assert wsnlab.place(study, results=tmp_path, progress=False).sensors["y"].max() <= 15
    wsnlab.score(study, [[5, 5], [15, 5], [25, 20]])
    assert "breaks the constraints by 5" in caplog.text


@pytest.mark.slow
def test_place_writes_no_infeasible_placement(tmp_path):
    wsnlab.constraint("southern")(lambda positions, scene: 1.0)
    study = {"problem": FIELD, "budget": {"evaluations": 300}}
    with pytest.raises(wsnlab.InputError, match="keeps the constraints"):
        wsnlab.place(study, results=tmp_path, progress=False)
    assert not list(tmp_path.rglob("placement.*"))


def test_targets_take_a_constraint(tmp_path):
    def longest(positions, scene):
        return np.hypot(*(positions - scene.start).T).max() - 20

    wsnlab.constraint("short")(longest)
    problem = {"kind": "targets", "width": 60, "height": 60, "mobile": 6, "targets": 5, "radius": 3}
    study = {"problem": problem | {"constraints": ["short"]}, "budget": {"evaluations": 400}}
    runs, _ = compute(study | {"algorithm": ["random-search", "tv-greedy"]}, tmp_path, runs=8)
    with Store(tmp_path / "study") as store:
        trials = [(g, t) for g in store.plan().groups for t in store.trials(g.key)]
    (scenario,) = expand(wsnlab.Study(**study, algorithm="abc")).scenarios
    excesses = [longest(t.placement, scenario.instance(1, t.run).scene) for _, t in trials]
    assert runs["violation"].tolist() == np.maximum(excesses, 0).tolist()
    assert 0 < runs["feasible"].sum() < len(runs)
    by_hand = wsnlab.problem(**study["problem"])
    far_but_covering = np.vstack([by_hand.targets, [[999, 999]]])
    assert by_hand.submit(by_hand.start) < by_hand.submit(far_but_covering) < -1e100


def test_selection_by_fitness_still_tells_the_feasible_apart():
    zero = numba.njit(lambda fitness: baseline(fitness))
    assert zero(np.array([-1.0, -3.0, -2e110])) == -3
    assert zero(np.array([-3e110, -2e110])) == -3e110


def test_an_unknown_constraint_is_refused():
    with pytest.raises(wsnlab.InputError, match="constraints: there is no constraint 'no'"):
        wsnlab.problem(**FIELD | {"constraints": "no"})
