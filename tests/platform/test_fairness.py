"""A trial depends on its identity alone, and what a plug-in really does is observed."""

import random

import numpy as np
import pytest
from laboratory import compute, scores, write_study

import wsnlab
from wsnlab.analysis import digest
from wsnlab.platform._store import Store, read_results
from wsnlab.platform.folders import rebuild_report

GLOBAL_DRAWS = """
import random
from random import uniform
import numba, numpy as np
from numpy.random import rand

np.random.seed(1)
SHIFT = random.random()

@numba.njit
def compiled_draws():
    return np.random.random(), random.random()

@wsnlab.algorithm("draws")
def draws(problem, rng):
    drawn = random.random() * uniform(0, 1), np.random.random() * rand(), *compiled_draws()
    for name, value in zip("abcd", drawn):
        problem.note(name, value)
    problem.evaluate(problem.upper * np.tile(drawn, 2) * SHIFT)
"""
CONDUCT = """
import numba

KEPT = []

def spend(problem, rng):
    while not problem.exhausted:
        problem.evaluate(problem.upper * rng.random(problem.dimension))

wsnlab.algorithm("honest")(lambda problem, rng: spend(problem, rng))

@wsnlab.algorithm("thrifty")
def thrifty(problem, rng):
    problem.evaluate(problem.starts(1)[0])

@wsnlab.algorithm("keeps")
def keeps(problem, rng):
    KEPT.append(0)
    spend(problem, type(rng)(type(rng.bit_generator)(len(KEPT))))

@wsnlab.algorithm("looks")
def looks(problem, rng):
    problem.hold(0, problem.starts(1)[0])
    problem.uncovered(0, *problem.static[0])
    spend(problem, rng)

@wsnlab.algorithm("says-so", geometric=True)
def says_so(problem, rng):
    looks(problem, rng)

@wsnlab.algorithm("looks-compiled")
@numba.njit
def looks_compiled(problem, rng):
    while not problem.exhausted:
        problem.evaluate(problem.radius * rng.random(problem.dimension))
        if problem.used > problem.budget:
            problem.evaluate(problem.static.ravel())
"""
ELSEWHERE = """
import contextlib, multiprocessing, pickle, time

FORK = multiprocessing.get_context("fork")

def cost(x):
    return CURRENT.evaluate(x)

def quietly(x):
    with contextlib.suppress(Exception):
        cost(x)

@wsnlab.algorithm("parallel")
def parallel(problem, rng, how="pool"):
    global CURRENT
    CURRENT, x = problem, problem.starts(1)[0]
    if how == "pickled":
        pickle.dumps(problem)
    elif how == "waits":
        FORK.Process(target=quietly, args=(x,)).start()
        time.sleep(30)
        open(__file__ + ".waited", "w").close()
    else:
        with FORK.Pool(1) as pool:
            pool.map({"pool": cost, "swallowed": quietly, "harmless": sum}[how], [x])
    problem.evaluate(x)
"""
FORKS = """
import contextlib, os, sys

@wsnlab.algorithm("forks")
def forks(problem, rng, how="returns"):
    from os import _exit

    if child := os.fork():
        problem.note("exit_code", os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        problem.evaluate(problem.starts(1)[0])
    elif how == "exits":
        sys.exit(7)
    elif how == "raises":
        raise ValueError("in the child")
    elif how == "imported":
        with contextlib.suppress(SystemExit):
            _exit(4)
    elif how == "looks":
        os._exit(5 if os._exit is sys.modules["posix"]._exit else 6)
"""


def told(results):
    with Store(results / "small") as store:
        return digest(read_results(store))


def test_global_generators_follow_the_trial_however_the_study_is_cut(tmp_path, either):
    study = write_study(tmp_path, "draws", plugin=GLOBAL_DRAWS, runs=4)
    whole, _ = compute(study, tmp_path / "whole")
    compute(study, tmp_path / "cut", either, runs=2)
    cut, computed = compute(study, tmp_path / "cut", either)
    columns = ["score", *"abcd"]
    assert computed == 2 and cut[columns].equals(whole[columns])
    assert np.unique(whole[[*"abcd"]]).size == 16


def test_the_callers_own_draws_go_on_undisturbed(tmp_path):
    plugin = GLOBAL_DRAWS.replace("@numba.njit", "")
    random.seed(5), np.random.seed(5)
    compute(write_study(tmp_path, "draws", plugin=plugin), tmp_path)
    expected = random.Random(5).random(), np.random.RandomState(5).random()
    assert (random.random(), np.random.random()) == expected


def test_each_kind_of_unfairness_is_named_and_nothing_else(tmp_path, either):
    names = "honest", "thrifty", "keeps", "looks", "says-so", "looks-compiled", "pattern"
    compute(write_study(tmp_path, *names, plugin=CONDUCT), tmp_path, either)
    said = told(tmp_path)
    starts = [
        "thrifty spent far less than its budget in 3 of 3 trials: 1 of 120 evaluations",
        "keeps is not repeatable",
        "looks read the field's geometry (problem.static, problem.uncovered) without",
        "looks-compiled read the field's geometry (problem.radius) without",
    ]
    assert all(map(str.startswith, said.warnings[:4], starts))
    assert said.verdicts[0].endswith(
        "see the warnings on thrifty, keeps, looks and looks-compiled."
    )


def test_patience_is_no_thrift(tmp_path):
    budget = {"evaluations": 10_000, "patience": 20}
    runs, _ = compute(write_study(tmp_path, "honest", plugin=CONDUCT, budget=budget), tmp_path)
    assert runs.evaluations.max() < 1000
    assert "fair" not in told(tmp_path).verdicts[0]


def test_the_report_has_the_warnings_without_the_plugin(tmp_path):
    study = write_study(tmp_path, "keeps", plugin=CONDUCT, runs=2)
    result = wsnlab.run(study, results=tmp_path, workers=0, tracking=False, progress=False)
    assert not [column for column in result.runs if "finding" in column]
    (tmp_path / "mine.py").unlink()
    rebuild_report(result.folder)
    assert "keeps is not repeatable" in (result.folder / "report.html").read_text()


@pytest.mark.parametrize("how", ["pool", "swallowed", "waits", "pickled"])
def test_evaluating_in_another_process_fails_at_once(tmp_path, either, how):
    entrant = {"name": "parallel", "how": how}
    study = write_study(tmp_path, entrant, plugin=ELSEWHERE, runs=1, time_limit=60)
    (error,) = compute(study, tmp_path, either)[0].error
    assert "cannot be used in another process" in error
    assert not (tmp_path / "mine.py.waited").exists()


def test_other_work_may_be_done_in_another_process(tmp_path, either):
    study = write_study(tmp_path, {"name": "parallel", "how": "harmless"}, plugin=ELSEWHERE, runs=1)
    assert len(scores(compute(study, tmp_path, either)[0])) == 1


@pytest.mark.parametrize(
    ("how", "status"), [("returns", 0), ("exits", 7), ("raises", 1), ("imported", 4), ("looks", 5)]
)
def test_a_forked_child_ends_with_the_algorithm_and_has_the_real_exit(tmp_path, capfd, how, status):
    study = write_study(tmp_path, {"name": "forks", "how": how}, plugin=FORKS, runs=1)
    assert compute(study, tmp_path)[0].exit_code.tolist() == [status]
    assert ("ValueError: in the child" in capfd.readouterr().err) == (how == "raises")
