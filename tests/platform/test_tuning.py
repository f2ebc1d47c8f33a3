import os
import signal
import subprocess
import sys
import time

import numpy as np
import optuna
import pandas as pd
import pytest

import wsnlab
from wsnlab.platform._store import Store
from wsnlab.platform.tuning._held_out import verdict

STUDY = """
runs = 10
plugins = ["climb.py"]

[problem]
width = 40
height = 30
static = "site/static.csv"
mobile = 8
radius = 4

[budget]
evaluations = 150

[tune]
trials = 19
runs = 7

[[algorithm]]
name = "climb"
label = "mine"

[[algorithm]]
name = "random-search"
"""
PLUGIN = """
import os, time
import wsnlab

@wsnlab.algorithm("climb")
def climb(problem, rng, step: float = wsnlab.param(0.001, tune=(0.01, 9), log=True), tries=1):
    time.sleep(float(os.environ.get("DAWDLE", 0)))
    if step > 6:
        raise ValueError("too bold")
    x = problem.starts(1)[0]
    fitness = problem.evaluate(x)
    while True:
        candidate = (x + rng.normal(0, step, x.size)).clip(problem.lower, problem.upper)
        if (f := problem.evaluate(candidate)) >= fitness:
            x, fitness = candidate, f
"""
QUIET = {"workers": 0, "tracking": False, "progress": False}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tuning")
    (folder / "site").mkdir()
    (folder / "site/static.csv").write_text("x,y\n5,5\n20,20\n")
    (folder / "climb.py").write_text(PLUGIN)
    (folder / "s.toml").write_text(STUDY)
    return folder / "s.toml"


@pytest.fixture(scope="module")
def tuned(study):
    return wsnlab.tune(study, results=study.parent / "results", **QUIET)


def outcome(folder):
    with Store(folder) as store:
        return store.tunings()[0]


def history(folder):
    return outcome(folder).candidates


def optuna_trials(folder):
    url = f"sqlite:///{folder / 'optuna.db'}"
    (name,) = optuna.get_all_study_names(url)
    return optuna.load_study(study_name=name, storage=url).trials


def test_a_poor_default_is_beaten_on_held_out_instances(tuned):
    (row,) = pd.read_csv(tuned.folder / "tuning.csv").itertuples()
    assert (row.algorithm, row.verdict) == ("mine", "tuning helped")
    assert row.tuned > row.default
    assert row.p_value < 0.01
    assert tuned.failed == 0


def test_defaults_come_first_and_hopeless_candidates_stop_early(tuned):
    first, *others = history(tuned.folder)
    assert (first.parameters, first.trials) == ({"step": 0.001, "tries": 1}, 7)
    assert len(others) == 18
    assert {candidate.trials for candidate in others} >= {3, 7}
    assert all((c.mean is None) == (c.parameters["step"] > 6) for c in others)


def test_the_winner_is_the_best_of_the_final_and_not_of_the_races(tuned):
    tuning = outcome(tuned.folder)
    finished = [c for c in tuning.candidates[1:] if c.mean and not c.pruned]
    leading = sorted(finished, key=lambda c: -c.mean)[:3]
    assert [f.number for f in tuning.finalists] == [0, *(c.number for c in leading)]
    assert all(
        f.trials == 10 and f.mean != tuning.candidates[f.number].mean for f in tuning.finalists
    )
    best = max(tuning.finalists, key=lambda finalist: finalist.mean)
    assert tuned.parameters == {"mine": tuning.candidates[best.number].parameters}


def test_tuned_toml_runs_as_it_is_on_instances_that_training_never_saw(tuned, study, tmp_path):
    again = wsnlab.run(tuned.folder / "tuned.toml", results=tmp_path, **QUIET)
    assert (again.summary["algorithm"].tolist(), again.computed) == (["mine", "random-search"], 0)
    anew = wsnlab.run(tuned.folder / "tuned.toml", results=tmp_path, rerun="mine", **QUIET)
    assert anew.computed == 10 and anew.runs["score"].equals(again.runs["score"])
    assert again.summary["mean"][0] == pytest.approx(tuned.tuning["tuned"][0], abs=1e-12)
    own = wsnlab.run(study, results=tuned.folder.parent, **QUIET)
    assert own.computed == 0
    assert own.summary["mean"][0] == pytest.approx(tuned.tuning["default"][0], abs=1e-12)
    assert history(tuned.folder)[0].mean != pytest.approx(own.runs["score"][:7].mean(), abs=1e-9)


def test_optuna_holds_each_candidate_once_and_mlflow_each_with_its_trials(tuned, study):
    import mlflow

    wsnlab.tune(study, results=tuned.folder.parent, workers=0, progress=False)
    candidates = history(tuned.folder)
    assert [t.user_attrs["parameters"] for t in optuna_trials(tuned.folder)] == [
        c.parameters for c in candidates
    ]
    client = mlflow.MlflowClient(f"sqlite:///{tuned.folder.parent / 'mlflow.db'}")
    runs = client.search_runs([client.get_experiment_by_name("s").experiment_id])
    for candidate in candidates:
        (parent,) = (r for r in runs if r.info.run_name == f"mine, candidate {candidate.number}")
        children = [r for r in runs if r.data.tags.get("mlflow.parentRunId") == parent.info.run_id]
        assert len(children) == candidate.trials
        assert float(parent.data.params["step"]) == candidate.parameters["step"]
        assert not any({"score", "mean"} & set(run.data.metrics) for run in (parent, *children))
        assert parent.data.metrics.get("training_mean") == pytest.approx(candidate.mean)
    (winner,) = (run for run in runs if run.info.run_name == "mine, tuned")
    (row,) = tuned.tuning.itertuples()
    logged = [winner.data.metrics[name] for name in ("mean", "gain", "gain_low", "p_value")]
    assert logged == pytest.approx([row.tuned, row.gain, row.low, row.p_value])
    assert winner.data.tags["verdict"] == row.verdict


@pytest.mark.system
def test_the_outcome_is_the_same_after_a_kill_and_on_two_workers(tuned, study, tmp_path):
    command = [
        sys.executable,
        "-m",
        "wsnlab",
        "tune",
        study,
        "--results",
        tmp_path,
        "--no-tracking",
    ]
    with subprocess.Popen(
        [*command, "--workers", "0"], env=os.environ | {"DAWDLE": "0.1"}
    ) as first:
        while first.poll() is None and not _has_candidates(tmp_path / "s"):
            time.sleep(0.1)
        first.kill()
    assert first.returncode == -signal.SIGKILL
    subprocess.run([*command, "--workers", "2"], check=True, capture_output=True)
    assert history(tmp_path / "s") == history(tuned.folder)
    for table in ("tuning.csv", "importance.csv"):
        assert (tmp_path / "s" / table).read_text() == (tuned.folder / table).read_text()
    assert len(optuna_trials(tmp_path / "s")) == 19


def _has_candidates(folder):
    if not (folder / "optuna.db").exists():
        return False
    with Store(folder) as store:
        return len(store.parents()) > 5


def test_a_storage_that_cannot_be_used_is_refused_without_its_password(study, tmp_path):
    with pytest.raises(wsnlab.InputError, match="Optuna's storage") as refusal:
        wsnlab.tune(study, results=tmp_path, storage="nonsense://me:hunter2@127.0.0.1/db", **QUIET)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("gains", "p", "winner", "words"),
    [
        ([0, 0], 1, 0, "did not help: no candidate"),
        ([1, 2, -1] * 2, 0.3, 4, "did not help: the difference may be chance"),
        ([-1, -2] * 3, 0.03, 4, "did not help: the defaults are better"),
        ([1, np.nan], 0.01, 4, "no verdict"),
        ([1] * 5, 0.0625, 4, "no verdict: a test takes at least 6 held-out runs, not 5"),
    ],
)
def test_the_verdict_says_when_tuning_did_not_help(gains, p, winner, words):
    assert words in verdict(np.array(gains), p, winner)
