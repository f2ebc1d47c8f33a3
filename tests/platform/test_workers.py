"""Built-in algorithms and plug-ins on the workers of an embedded Ray."""

import sys
import textwrap

import numpy as np
import pytest
from laboratory import command, compute, scores, stored, write_study

import wsnlab

HILL_CLIMB = """
@wsnlab.algorithm("hill-climb")
def hill_climb(problem, rng, step: float = wsnlab.param(2.0, tune=(0.1, 20.0))):
    x = rng.uniform(problem.lower, problem.upper)      # flat: x1, y1, x2, y2, ...
    fitness = problem.evaluate(x)                      # higher is better
    while not problem.exhausted:
        candidate = (x + rng.normal(0, step, x.size)).clip(problem.lower, problem.upper)
        if (f := problem.evaluate(candidate)) >= fitness:
            x, fitness = candidate, f
"""
COMPILED = """
import numba

@wsnlab.algorithm("darts")
@numba.njit
def darts(problem, rng):
    while not problem.exhausted:
        problem.evaluate(problem.upper * rng.random(problem.dimension))
"""
FAULTY = """
import ctypes, time
import numba

@wsnlab.algorithm("raises")
def raises(problem, rng):
    raise KeyError("no such thing")

@wsnlab.algorithm("nan")
def nan(problem, rng):
    problem.evaluate(problem.lower * float("nan"))

@wsnlab.algorithm("shape")
def shape(problem, rng):
    problem.evaluate([1.0, 2.0, 3.0])

@wsnlab.algorithm("untypable")
@numba.njit
def untypable(problem, rng):
    problem.evaluate(object())

@wsnlab.algorithm("greedy")
def greedy(problem, rng):
    while True:
        problem.evaluate(rng.uniform(problem.lower, problem.upper))

@wsnlab.algorithm("sleeps")
def sleeps(problem, rng):
    time.sleep(1000)

@wsnlab.algorithm("crashes")
def crashes(problem, rng):
    ctypes.string_at(0)
"""


def test_scores_do_not_depend_on_the_workers(tmp_path, two_workers):
    """The one worker is a command's own, started in a folder whose file would break Numba."""
    study = write_study(tmp_path, "abc", "pso", "hill-climb", plugin=HILL_CLIMB, runs=9)
    (tmp_path / "coverage.py").write_text("")
    done = command("run", study, "--workers", 1, "--no-tracking", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    one = scores(stored(tmp_path / "results" / "small"))
    assert len(one) == 27
    assert scores(compute(study, tmp_path / "none", 0)[0]) == one
    assert scores(compute(study, tmp_path / "two", two_workers)[0]) == one


def test_place_finds_the_same_on_ray_as_in_forked_processes(tmp_path, two_workers):
    """The elevation file is finer than the cells, so the workers need a second reading of it."""
    heights = np.random.default_rng(0).normal(0, 0.3, (24, 36))
    header = "ncols 36\nnrows 24\nxllcorner 0\nyllcorner 0\ncellsize 1"
    np.savetxt(tmp_path / "ground.asc", heights, header=header, comments="")
    problem = {"kind": "terrain", "elevation": tmp_path / "ground.asc", "cell": 2}
    study = {"problem": problem | {"mobile": 4, "radius": 10}, "budget": {"evaluations": 300}}
    here, there = (
        wsnlab.place(study, results=tmp_path, progress=False, address=address)
        for address in (None, "local")
    )
    assert here.sensors.equals(there.sensors)


def test_a_compiled_plugin_runs_on_workers(tmp_path, two_workers):
    study = write_study(tmp_path, "darts", plugin=COMPILED)
    runs, _ = compute(study, tmp_path / "ray", two_workers)
    assert list(runs.evaluations) == [120] * 3
    assert scores(runs) == scores(compute(study, tmp_path / "here")[0])


@pytest.mark.parametrize("workers", [0, 2])
def test_editing_a_plugin_reruns_its_trials_and_no_others(tmp_path, two_workers, workers):
    other = HILL_CLIMB.replace("hill-climb", "other").replace("hill_climb", "other")

    def run(text):
        study = write_study(tmp_path, "abc", "hill-climb", "other", plugin=text + other)
        return compute(study, tmp_path, workers)

    before, _ = run(HILL_CLIMB)
    assert run(HILL_CLIMB)[1] == 0
    after, computed = run(HILL_CLIMB.replace(">= fitness", "< fitness"))
    assert computed == 3
    assert set(after[after.score != before.score].algorithm) == {"hill-climb"}


def test_a_plugins_neighbour_travels_with_it(tmp_path, two_workers):
    (tmp_path / "neighbour_of_mine.py").write_text(
        "def draw(p, rng): return p.upper * rng.random()"
    )
    plugin = """
        from neighbour_of_mine import draw

        @wsnlab.algorithm("sociable")
        def sociable(problem, rng):
            problem.evaluate(draw(problem, rng))
    """
    runs, _ = compute(write_study(tmp_path, "sociable", plugin=plugin), tmp_path, two_workers)
    assert set(runs.status) == {"ok"}


@pytest.mark.slow
def test_script_and_entry_point_plugins_reach_workers_that_lack_their_files(tmp_path):
    installed = tmp_path / "installed"
    (installed / "darts-1.dist-info").mkdir(parents=True)
    (installed / "darts-1.dist-info" / "METADATA").write_text("Name: darts\nVersion: 1\n")
    entry_points = "[wsnlab.algorithms]\ndarts = darts_package\n"
    (installed / "darts-1.dist-info" / "entry_points.txt").write_text(entry_points)
    (installed / "darts_package.py").write_text("import wsnlab\n" + COMPILED)
    ending = f"""
        import sys
        sys.path.append({str(installed)!r})
        print(*wsnlab.run("study.toml", workers=1, tracking=False).runs.status)
    """
    (tmp_path / "script.py").write_text("import wsnlab\n" + HILL_CLIMB + textwrap.dedent(ending))
    write_study(tmp_path, "hill-climb", "darts")
    done = command("script.py", program=[sys.executable], cwd=tmp_path)
    assert done.stdout.split() == ["ok"] * 6, done.stderr


def test_faulty_plugins_fail_their_own_trials_with_a_reason(tmp_path, two_workers):
    reasons = {
        "raises": "KeyError: 'no such thing' (mine.py, line 8)",
        "nan": "NaN",
        "shape": "the shape (3,), not (8,)",
        "untypable": "could not be loaded or compiled",
        "crashes": "its process crashed: Segmentation fault",
    }
    study = write_study(tmp_path, *reasons, "greedy", "abc", plugin=FAULTY, runs=2)
    runs, _ = compute(study, tmp_path, two_workers)
    assert len(runs) == 14
    for row in runs.itertuples():
        if row.algorithm in reasons:
            assert row.status == "failed" and reasons[row.algorithm] in row.error
        else:
            assert (row.status, row.evaluations) == ("ok", 120)


@pytest.mark.parametrize("workers", [0, 2])
def test_a_trial_is_stopped_at_the_time_limit(tmp_path, two_workers, workers):
    study = write_study(tmp_path, "sleeps", plugin=FAULTY, runs=1, time_limit=0.2)
    runs, _ = compute(study, tmp_path, workers)
    assert list(runs.error) == ["it did not finish within the time_limit of 0.2 s"]


def test_a_worker_loads_nothing_that_only_the_driver_needs():
    code = "import sys; from wsnlab.platform._execution import jobs, worker; print(*sys.modules)"
    loaded = command(code, program=[sys.executable, "-c"]).stdout.split()
    assert "numba" in loaded
    assert not {"matplotlib", "mlflow", "optuna", "pandas"} & set(loaded)
