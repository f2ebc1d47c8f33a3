"""Users' kinds in whole studies: sweeps, files, staleness, workers, reports and exports."""

import pickle
import shutil
import sys
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from laboratory import command, compute, stored, tracked, write_study

import wsnlab
from wsnlab.algorithms import find, names
from wsnlab.platform.folders import export_results, rebuild_report
from wsnlab.problems import OwnKind
from wsnlab.search import Budget
from wsnlab.studies import expand
from wsnlab.testing import check_kind

EXAMPLES = Path(__file__).parents[2] / "examples" / "kinds.py"
QUIET = {"workers": 0, "tracking": False, "progress": False}
GENERAL = [n for n in names() if find(n).builtin and not OwnKind.refusal(find(n).needs)]


def circle(path, count=9, radius=10):
    angles = 2 * np.pi * np.random.default_rng(0).permutation(count) / count
    table = pd.DataFrame({"x": radius * np.cos(angles), "y": radius * np.sin(angles)})
    table.to_csv(path, index=False)


@pytest.fixture
def collector(tmp_path):
    shutil.copy(EXAMPLES, tmp_path)
    circle(tmp_path / "sensors.csv")
    problem = {"kind": "collector", "sensors": "sensors.csv"}
    return write_study(tmp_path, "random-search", problem=problem, plugins=["kinds.py"])


def test_the_examples_keep_the_contract(tmp_path):
    circle(tmp_path / "sensors.csv")
    check_kind("awake", plugin=EXAMPLES, nodes=15)
    check_kind("collector", plugin=EXAMPLES, sensors=tmp_path / "sensors.csv")
    check_kind("underwater", plugin=EXAMPLES, points=30)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in GENERAL if name != "random-search"])
def test_every_general_algorithm_beats_random_search(name):
    needs = find(name).needs

    def mean(name):
        instances = [OwnKind.sample_for(needs, seed) for seed in range(4)]
        found = [find(name).search(i, {}, Budget(2500), n, n) for n, i in enumerate(instances)]
        assert not any(outcome.clamped or outcome.violation or outcome.read for outcome in found)
        return np.mean([instances[0].fitness(outcome.score) for outcome in found])

    assert mean(name) > mean("random-search")


def test_operators_on_orders_beat_a_swarm_on_random_keys(collector, tmp_path):
    circle(tmp_path / "sensors.csv", count=20)
    keys = {"algorithm": ["annealing", "ga", "pso"], "budget": {"evaluations": 6000}}
    runs, _ = compute(wsnlab.Study.load(collector).replace(**keys), tmp_path / "results")
    means = runs.groupby("algorithm")["score"].mean()
    assert means["annealing"] == pytest.approx(400 * np.sin(np.pi / 20))
    assert means["ga"] < means["pso"]


def test_editing_the_class_or_its_file_reruns_its_trials(collector, tmp_path):
    results, plugin = tmp_path / "results", tmp_path / "kinds.py"
    first, computed = compute(collector, results)
    assert computed == 3 and compute(collector, results)[1] == 0

    (tmp_path / "sensors.csv").rename(tmp_path / "moved.csv")
    collector.write_text(collector.read_text().replace("sensors.csv", "moved.csv"))
    assert compute(collector, results)[1] == 0, "a file counts by its contents"

    circle(tmp_path / "moved.csv", radius=20)
    doubled, computed = compute(collector, results)
    assert computed == 3 and doubled["score"].tolist() == pytest.approx(2 * first["score"])

    plugin.write_text(plugin.read_text().replace("route, 1)].sum()", "route, 1)].sum() + 1"))
    edited, computed = compute(collector, results)
    assert computed == 3 and edited["score"].tolist() == pytest.approx(doubled["score"] + 1)


def test_a_file_that_no_key_names_is_found_out_by_replay(tmp_path, caplog):
    @wsnlab.kind("hidden")
    class Hidden:
        def __init__(self, rng):
            self.worth = float((tmp_path / "worth").read_text())
            self.variables = {"x": wsnlab.Binary(2)}

        def score(self, x):
            return self.worth * x.sum()

    study = {"problem": {"kind": "hidden"}, "budget": {"evaluations": 40}, "runs": 2}
    for worth in (1, 5):
        (tmp_path / "worth").write_text(str(worth))
        runs, _ = compute(study | {"algorithm": "random-search"}, tmp_path)
        assert runs["score"].tolist() == [2 * worth] * 2
    assert "that use the kind 'hidden' are stale" in caplog.text


OFFSET = 0.0


@pytest.mark.slow
def test_compiled_code_follows_a_global_that_is_changed(monkeypatch):
    @wsnlab.kind("shifted")
    class Shifted:
        def __init__(self, rng):
            self.variables = {"x": wsnlab.Real(1, 0, 1)}

        @numba.njit
        def score(self, x):
            return x[0] + OFFSET

    assert wsnlab.problem(kind="shifted").evaluate([1]) == 1
    monkeypatch.setitem(globals(), "OFFSET", 5.0)
    assert wsnlab.problem(kind="shifted").evaluate([1]) == 6


def test_a_file_travels_with_its_scenario(collector, tmp_path):
    (scenario,) = expand(wsnlab.Study.load(collector)).scenarios
    route = np.arange(9.0)[:, None]
    here, packed = scenario.instance(1, 0).score(route), pickle.dumps(scenario.packed())
    for name in ("sensors.csv", "kinds.py"):
        (tmp_path / name).unlink()
    assert pickle.loads(packed).instance(1, 0).score(route) == here


def test_a_worker_needs_no_annotation_and_gets_values_of_the_plug_ins_own_types(tmp_path):
    (tmp_path / "mine.py").write_text(
        """from __future__ import annotations
import dataclasses, enum, wsnlab
from typing import Any

class Mode(enum.Enum):
    LOW, HIGH = "low", "high"

@wsnlab.kind("moody")
@dataclasses.dataclass
class Moody:
    rng: Any
    mode: Mode = Mode.LOW
    variables = {"x": wsnlab.Binary(1)}

    def score(self, x):
        return 7 if self.mode is Mode.HIGH else 1
"""
    )
    problem = {"kind": "moody", "mode": "high"}
    study = wsnlab.Study.load(write_study(tmp_path, "abc", problem=problem, plugins=["mine.py"]))
    (scenario,) = expand(study).scenarios
    (tmp_path / "packed").write_bytes(pickle.dumps(scenario.packed()))
    (tmp_path / "mine.py").unlink()
    script = (
        "import pickle, numpy; scenario = pickle.load(open('packed', 'rb'));"
        "print(scenario.key, scenario.instance(1, 0).score(numpy.ones((1, 1))))"
    )
    done = command("-c", script, program=[sys.executable], cwd=tmp_path)
    assert done.stdout.split() == [scenario.key, "7.0"], done.stderr


def test_each_run_has_its_own_instance_which_all_algorithms_meet(tmp_path):
    @wsnlab.kind("noisy")
    class Noisy:
        def __init__(self, rng, offset: float = 0.0):
            self.rng, self.base = rng, rng.random() + offset
            self.variables = {"x": wsnlab.Real(int(rng.integers(1, 6)), 0, 1)}

        def score(self, x):
            return self.base + self.rng.random()

        def measures(self, x):
            return {"base": self.base}

    twins = [{"name": "random-search"}, {"name": "abc"}]
    study = {"problem": {"kind": "noisy"}, "sweep": {"offset": [0, 10]}, "runs": 4}
    runs, _ = compute(study | {"budget": {"evaluations": 30}, "algorithm": twins}, tmp_path)
    assert (runs.groupby(["scenario", "run"])[["base", "score"]].nunique() == 1).all(axis=None)
    bases = runs.query("algorithm == 'abc'").pivot(index="run", columns="scenario", values="base")
    assert bases["offset=0"].nunique() == 4
    assert bases["offset=10"].tolist() == pytest.approx(bases["offset=0"] + 10)


def test_an_objective_may_name_the_measures_and_the_own_score():
    keys = {"kind": "awake", "nodes": 12, "radius": 200, "plugins": EXAMPLES}
    problem = wsnlab.problem(**keys, objective={"watchers": 3, "own_score": -1})
    assert problem.evaluate(np.arange(12) < 5) == 3 * 5 - 5


def test_the_report_and_the_exports_need_no_code(collector, tmp_path):
    result = wsnlab.run(collector, results=tmp_path / "results", bound=True, **QUIET)
    assert "as the kind plots them" in (result.folder / "report.html").read_text()
    assert result.runs["bound"].tolist() == pytest.approx([180 * np.sin(np.pi / 9)] * 3)
    xy = np.loadtxt(tmp_path / "sensors.csv", delimiter=",", skiprows=1)
    for name in ("sensors.csv", "kinds.py"):
        (tmp_path / name).unlink()

    rebuild_report(result.folder)
    page = (result.folder / "report.html").read_text()
    assert "The collector problem" in page and "own plot needs its code" in page
    table = pd.read_csv(export_results(result.folder, "solutions", None))
    assert list(table) == ["scenario", "algorithm", "run", "variable", "index", "value"]
    for run, rows in table.groupby("run"):
        route = xy[rows["value"].to_numpy()]
        length = np.hypot(*(route - np.roll(route, 1, axis=0)).T).sum()
        assert length == pytest.approx(result.runs["score"][run])
    best = pd.read_csv(export_results(result.folder, "best", None))
    shortest = table[table["run"] == result.runs["score"].idxmin()]
    assert best.drop(columns="score").equals(shortest.reset_index(drop=True))
    assert best["score"].tolist() == pytest.approx([result.runs["score"].min()] * len(best))
    for what in ("curves", "latex", "ioh"):
        assert export_results(result.folder, what, None).exists()
    with pytest.raises(wsnlab.InputError, match="Ask for its solutions"):
        export_results(result.folder, "placements", None)


def test_exported_figures_have_the_kinds_plot_or_say_why_not(collector, tmp_path, caplog):
    result = wsnlab.run(collector, results=tmp_path / "results", **QUIET)
    assert list(result.export("figures").glob("map-*.pdf"))
    assert "own plot is left out" not in caplog.text
    assert not list(export_results(result.folder, "figures", tmp_path / "bare").glob("map-*.pdf"))
    assert "own plot is left out" in caplog.text


def test_tiny_and_negative_scores_are_ranked_and_written_as_they_are(tmp_path):
    @wsnlab.kind("tiny")
    class Tiny:
        def __init__(self, rng):
            self.variables = {"x": wsnlab.Real(3, -1, 1)}

        def score(self, x):
            return -1e-12 * (1 + (x**2).sum())

    study = {"problem": {"kind": "tiny"}, "budget": {"evaluations": 600}, "runs": 8}
    result = wsnlab.run(study | {"algorithm": ["random-search", "pso"]}, results=tmp_path, **QUIET)
    assert result.verdict.startswith("pso is best, with a mean of -1") and "e-12" in result.verdict


@pytest.mark.slow
def test_three_kinds_go_from_one_file_through_ray_tuning_and_mlflow(tmp_path):
    """One is constrained, one compiled and one reads a file. A study's scores all go one way."""
    text = EXAMPLES.read_text().replace('"underwater"', '"underwater", better="lower"')
    (tmp_path / "kinds.py").write_text(text)
    circle(tmp_path / "sensors.csv")
    scenarios = [
        {"name": "awake", "nodes": 40, "radius": 40},
        {"name": "underwater", "kind": "underwater", "points": 50},
        {"name": "collector", "kind": "collector", "sensors": "sensors.csv"},
    ]
    keys = {"problem": {"kind": "awake"}, "scenario": scenarios, "plugins": ["kinds.py"]}
    study = write_study(tmp_path, "ga", tune={"trials": 4, "runs": 2}, **keys)
    done = command("tune", study, "--workers=2", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    folder = tmp_path / "results" / "small"
    on_ray, here = stored(folder), compute(study, tmp_path / "here")[0]
    assert (on_ray["status"] == "ok").all() and on_ray["score"].equals(here["score"])
    assert compute(folder / "tuned.toml", tmp_path / "again")[1] == 9
    parents, children = tracked(f"sqlite:///{tmp_path}/results/mlflow.db", "small")
    assert parents["ga, collector"].data.params["problem.sensors"] == "sensors.csv"
    assert 0 <= parents["ga, awake"].data.metrics["feasible"] <= 1
    assert {c.data.params["scenario"] for c in children if "violation" in c.data.metrics} == {
        "awake"
    }
