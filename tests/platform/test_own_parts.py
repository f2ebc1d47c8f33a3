"""Users' measures and models travel, go stale and fail as their algorithms do."""

import logging
import shutil

import pandas as pd
import pytest
from laboratory import FIELD, command, compute, scores, tracked, write_study

import wsnlab
from wsnlab.platform._tracking.uri import default_uri

PARTS = """
import numba, numpy as np
from pathlib import Path
import shape

FOLDER = Path(__file__).parent
WEIGHT = 1.0

@wsnlab.measure("east", better="lower")
def east(positions, scene):
    import late
    return WEIGHT * late.SCALE * positions[:, 0].mean()

@wsnlab.measure("north")
@numba.njit
def north(positions, scene):
    return positions[:, 1].mean() / scene.height

@wsnlab.measure("toll", better="lower")
def toll(positions, scene):
    return float((FOLDER / "toll.txt").read_text())

@wsnlab.sensing("fading", reach=2.0)
def fading(d, radius):
    return np.exp(-((d / radius) ** shape.POWER)) * float((FOLDER / "gain.txt").read_text())

@wsnlab.algorithm("mine")
def mine(problem, rng):
    while True:
        problem.evaluate(rng.uniform(0, problem.upper))
"""
OBJECTIVE = {"coverage": 1, "east": -0.01, "north": 0.1, "toll": 0}
PROBLEM = FIELD | {"model": "fading", "threshold": 0.5, "objective": OBJECTIVE}
FILES = {"shape.py": "POWER = 2", "late.py": "SCALE = 1", "toll.txt": "1", "gain.txt": "0.9"}


@pytest.fixture
def study(tmp_path):
    path = write_study(tmp_path / "files", "abc", "mine", plugin=PARTS, problem=PROBLEM)
    for name, text in FILES.items():
        path.with_name(name).write_text(text)
    return path


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "again", "said"),
    [
        ("mine.py", "WEIGHT = 1.0", "WEIGHT = 3.0", 6, "The measure 'east', or a value"),
        ("mine.py", "/ scene.height", "/ scene.radius", 6, "The measure 'north', or a value"),
        ("mine.py", "reach=2.0", "reach=0.5", 6, "The sensing model 'fading', or a value"),
        ("shape.py", "2", "5", 6, "The sensing model 'fading', or a value"),
        ("late.py", "1", "4", 6, "The measure 'east', or a value"),
        ("toll.txt", "1", "2", 6, "are stale"),
        ("gain.txt", "0.9", "0.6", 6, "are stale"),
        ("mine.py", "uniform(0, ", "uniform(1, ", 3, "The algorithm 'mine', or a value"),
    ],
)
def test_a_change_reruns_what_it_touches(study, tmp_path, caplog, file, old, new, again, said):
    caplog.set_level(logging.INFO, "wsnlab")
    before, _ = compute(study, tmp_path)
    study.with_name(file).write_text(study.with_name(file).read_text().replace(old, new))
    after, computed = compute(study, tmp_path)
    assert computed == again and said in caplog.text
    columns = ["score", "toll"]
    assert not after[columns].equals(before[columns])
    assert after[columns].equals(compute(study, tmp_path / "fresh")[0][columns])
    assert compute(study, tmp_path)[1] == 0


@pytest.mark.slow
def test_they_run_on_ray_are_tracked_and_are_not_needed_for_a_report(study, tmp_path):
    local, _ = compute(study, tmp_path / "local")
    done = command("run", study, "--workers=2", cwd=tmp_path)
    assert done.returncode == 0 and "repeatable" not in done.stderr, done.stderr
    folder = tmp_path / "results" / "small"
    runs = pd.read_csv(folder / "runs.csv", dtype={"score": str})
    assert scores(runs.assign(score=runs.score.map(float))) == scores(local)
    children = tracked(default_uri(folder.parent), "small")[1]
    assert sorted(c.data.metrics["east"] for c in children) == pytest.approx(sorted(local.east))

    (tmp_path / "one.csv").write_text("x,y\n3,4\n")
    assert float(command("score", study, tmp_path / "one.csv").stdout) > 0
    tables = (folder / "runs.csv").read_text()
    shutil.rmtree(study.parent), shutil.rmtree(folder / "figures")
    assert command("report", folder).returncode == 0
    assert (folder / "runs.csv").read_text() == tables
    assert (folder / "figures" / "map-abc.png").exists()
    assert command("export", folder, "geojson").returncode == 0


def measuring(body, decorator=""):
    return f"""
import math, numba, numpy as np, os, sys, time
@wsnlab.measure("mine")
{decorator}
def mine(positions, scene):
    {body}
"""


def study_with(folder, body, decorator="", algorithms=("abc",), **keys):
    problem = FIELD | {"objective": {"coverage": 1, "mine": 1}}
    plugin = measuring(body, decorator)
    return write_study(folder, *algorithms, plugin=plugin, problem=problem, **keys)


@pytest.mark.parametrize(
    ("body", "decorator", "cause"),
    [
        ("return {}['key']", "", r"raised KeyError: 'key' \(mine.py, line 7\)"),
        ("return math.nan", "", "returned NaN"),
        ("return -math.inf", "@numba.njit", "returned infinity"),
        ("pass", "", "returned None"),
        ("return '3'", "", "returned '3'"),
        ("return positions[0]", "", r"returned an array of the shape \(2,\)"),
        ("sys.exit(0)", "", "raised SystemExit"),
        ("scene.static[0] = 0", "", "raised ValueError: .*read-only"),
        ("scene.static[0] = 0", "@numba.njit", "raised .*(Typing|Numba)"),
        ("return scene.colour", "", "raised AttributeError: .*colour"),
    ],
)
def test_a_broken_measure_is_named_before_any_work(tmp_path, body, decorator, cause):
    with pytest.raises(wsnlab.InputError, match=rf"measure 'mine' \(mine.py, line 4\) {cause}"):
        compute(study_with(tmp_path, body, decorator), tmp_path)


@pytest.mark.parametrize("decorator", ["", "@numba.njit"])
@pytest.mark.parametrize(
    ("fault", "cause"), [("1 // int(scene.cell - 1)", "ZeroDivisionError"), ("math.nan", "NaN")]
)
def test_one_that_breaks_midway_fails_the_trial(tmp_path, decorator, fault, cause):
    """The search is led to the field's east edge, where the measure gives way."""

    @wsnlab.algorithm("forgiving")
    def forgiving(problem, rng):
        for x in (problem.upper, problem.lower):
            try:
                problem.evaluate(x)
            except Exception:
                continue

    body = f"return {fault} if positions[0, 0] == scene.width else positions[0, 0]"
    keys = {"algorithms": ("abc", "pso", "forgiving"), "budget": {"evaluations": 3000}}
    study = study_with(tmp_path, body, decorator, **keys)
    runs, _ = compute(study, tmp_path)
    assert all(error.startswith("The measure 'mine'") and cause in error for error in runs.error)
    with pytest.raises(wsnlab.InputError, match=f"The measure 'mine'.*{cause}"):
        wsnlab.place(wsnlab.Study.load(study).replace(algorithm=[]), results=tmp_path)


def test_the_time_limit_stops_a_compiled_search_on_a_plain_measure(tmp_path, capfd):
    study = study_with(tmp_path, "return 0", budget={"evaluations": 10**12}, time_limit=0.2, runs=2)
    runs, _ = compute(study, tmp_path)
    assert all("time_limit" in error for error in runs.error)
    assert "ignored" not in capfd.readouterr().err


def test_a_measure_that_draws_repeats_unless_it_has_a_generator_of_its_own(tmp_path):
    def warned(name, body):
        study = study_with(tmp_path / name, body)
        result = wsnlab.run(study, results=study.parent, workers=0, tracking=False, progress=False)
        assert result.runs.score.tolist() == pytest.approx(result.runs.coverage + result.runs.mine)
        return "may keep state" in (result.folder / "report.html").read_text()

    assert not warned("seeded", "return np.random.random()")
    assert warned("unseeded", "return np.random.default_rng().random()")


def test_an_objective_can_be_tuned(tmp_path):
    study = study_with(tmp_path, "return -5 - positions.std()", tune={"trials": 4, "runs": 3})
    result = wsnlab.tune(study, results=tmp_path, workers=0, tracking=False, progress=False)
    assert result.failed == 0 and (result.tuning["tuned"] < 0).all()
    assert compute(result.folder / "tuned.toml", tmp_path)[0].score.notna().all()
