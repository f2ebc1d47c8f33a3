"""No search here would ever end by itself, so returning at all is what shows that it was stopped.

How closely the limit is kept is measured by benchmarks/time_limit.py.
"""

import os
import signal
import threading
import time

import numba
import numpy as np
import pandas as pd
import psutil
import pytest
import reference

import wsnlab
from wsnlab.planning import (
    _clock,
    _fewest,
    _forecast,
    _method,
    _stage,
    _travel,
    _workspace,
    account_of,
)
from wsnlab.plugins import _registry
from wsnlab.search import Budget

pytestmark = pytest.mark.usefixtures("no_picture")

FIELD = {"width": 40, "height": 30, "radius": 6, "mobile": 2}
TARGETS = {"kind": "targets", "width": 60, "height": 60, "radius": 5, "mobile": 12, "targets": 10}
ENDLESS = {"evaluations": 10**12}
GOOD, POOR = [10.0, 15, 30, 15], [0.0, 0, 0, 0]


@pytest.fixture(autouse=True)
def nothing_is_left_behind():
    before = set(psutil.Process().children()), set(threading.enumerate())
    yield
    _registry._registered.pop(("algorithm", "mine"), None)
    assert set(psutil.Process().children()) <= before[0]
    assert set(threading.enumerate()) <= before[1]


def study_of(function, problem=FIELD, **declared):
    wsnlab.algorithm("mine", **declared)(function)
    return wsnlab.Study(problem=problem, algorithm=[{"name": "mine"}])


def press_once(monkeypatch, ctrl_c, ready):
    """Press Ctrl-C when `ready(attempt)` is first true of a stage's first search."""
    over, pressed = _stage.Stage.over, []

    def look(stage):
        if not pressed and ready(stage.attempts[0]):
            pressed.append(ctrl_c())
        return over(stage)

    monkeypatch.setattr(_stage.Stage, "over", look)


def interrupted(study, folder, **keywords):
    with pytest.raises(KeyboardInterrupt, match="best placement so far is in") as caught:
        wsnlab.place(study, results=folder, **keywords)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    return caught.value.placement


@pytest.mark.parametrize("name", ["hole-annealing", "abc"])
@pytest.mark.parametrize("terrain", [{}, {"kind": "terrain", "roughness": 0.3, "static": 2}])
def test_a_time_limit_writes_the_best_so_far(name, terrain, tmp_path):
    study = wsnlab.Study(problem=FIELD | terrain, budget=ENDLESS, algorithm=[{"name": name}])
    placed = wsnlab.place(study, results=tmp_path, time_limit=0.2)
    assert placed.score == wsnlab.score(study, placed.files[0]) > 0
    assert "The time limit stopped the search after" in placed._account


def test_a_limit_changes_nothing_where_no_seed_can_gain(tmp_path):
    study = wsnlab.Study(problem=FIELD, budget={"evaluations": 2000}, time_limit=1e-9)
    free, limited = (wsnlab.place(study, results=tmp_path, time_limit=t) for t in (None, 1e6))
    assert free.sensors.equals(limited.sensors)
    assert "stopped" not in free._account + limited._account


def sleeps_and_swallows_everything(problem, rng):
    problem.evaluate(np.array(GOOD))
    problem.evaluate(np.array(POOR))
    while True:
        try:
            time.sleep(100)
        except BaseException:
            continue


@numba.njit
def spins_in_compiled_code(problem, rng):
    problem.evaluate(np.array([10.0, 15, 30, 15]))
    while rng.random() < 2:
        pass


@pytest.mark.parametrize("function", [sleeps_and_swallows_everything, spins_in_compiled_code])
def test_a_plug_in_that_never_returns_is_stopped(function, tmp_path):
    placed = wsnlab.place(study_of(function), results=tmp_path, time_limit=0.2)
    assert placed.sensors[["x", "y"]].to_numpy().ravel().tolist() == GOOD


def test_a_schedule_follows_the_clock_when_that_runs_out_first(tmp_path, monkeypatch):
    def waits_for_half_time(problem, rng):
        problem.evaluate(POOR)
        while problem.progress < 0.5:
            time.sleep(0.01)
        problem.evaluate(GOOD)

    monkeypatch.setattr(_stage.Stage, "_time_spent", lambda _: 0.6)
    placed = wsnlab.place(study_of(waits_for_half_time), results=tmp_path, time_limit=1e3)
    assert placed.sensors["x"].tolist() == GOOD[::2]


def test_with_nothing_to_write_the_limit_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(_clock, "OVERTIME", 0.0)
    with pytest.raises(wsnlab.InputError, match=r"0\.1 s is too short: mine gave no valid"):
        wsnlab.place(
            study_of(lambda problem, rng: time.sleep(1e4)), results=tmp_path, time_limit=0.1
        )
    assert not list(tmp_path.rglob("placement.*"))


@pytest.mark.parametrize("limit", [0, -1, float("nan"), float("inf"), "soon"])
def test_a_limit_must_be_a_positive_number(limit, tmp_path):
    with pytest.raises(wsnlab.InputError, match="time_limit"):
        wsnlab.place(wsnlab.Study(problem=FIELD), results=tmp_path, time_limit=limit)


def test_a_plug_ins_error_or_death_reaches_the_caller(tmp_path):
    with pytest.raises(ZeroDivisionError) as caught:
        wsnlab.place(study_of(lambda problem, rng: 1 / 0), results=tmp_path, time_limit=1e3)
    assert "1 / 0" in caught.value.__notes__[0]
    with pytest.raises(wsnlab.InputError, match="ran mine exited with status 3"):
        wsnlab.place(study_of(lambda problem, rng: os._exit(3)), results=tmp_path, time_limit=1e3)


def test_ctrl_c_while_finishing_writes_the_best_on_the_true_area(tmp_path, monkeypatch, ctrl_c):
    seen = []

    def finishing(run):
        return (
            run.job.budget.evaluations > 200
            and run.watch.used > 99
            and [seen.append(run.watch.best_score)]
        )

    monkeypatch.setattr(_method.Method, "finishing_budget", lambda *_: Budget(10**12))
    press_once(monkeypatch, ctrl_c, finishing)
    placed = interrupted(wsnlab.Study(problem=FIELD, budget={"evaluations": 200}), tmp_path)
    assert placed.true_score >= seen[0]
    assert "Ctrl-C stopped the search while finishing" in account_of(placed)


def test_ctrl_c_writes_the_best_of_a_compiled_search(tmp_path, monkeypatch, ctrl_c):
    seen = []
    press_once(
        monkeypatch, ctrl_c, lambda r: r.watch.used > 99 and [seen.append(r.watch.best_score)]
    )
    # Cells this small are searched as they are, so the best so far is the study's own score.
    study = wsnlab.Study(problem=FIELD | {"cell": 0.25}, budget=ENDLESS)
    placed = interrupted(study, tmp_path)
    assert placed.score == wsnlab.score(study, placed.files[0]) >= seen[0]
    assert "Ctrl-C stopped the search" in placed._account


@pytest.mark.parametrize("swallowed", [False, True])
def test_ctrl_c_reaches_a_plug_in_that_runs_in_this_process(swallowed, tmp_path, ctrl_c):
    processes = []

    def mine(problem, rng):
        processes.append(os.getpid())
        problem.evaluate(GOOD)
        try:
            ctrl_c()
        except KeyboardInterrupt:
            if not swallowed:
                raise
        while True:
            problem.evaluate(POOR)

    placed = interrupted(study_of(mine), tmp_path)
    assert processes == [os.getpid()]
    assert pd.read_csv(placed.files[0])["x"].tolist() == GOOD[::2]
    assert "after 1 of" in placed._account


def test_ctrl_c_before_the_search_leaves_earlier_results(tmp_path, monkeypatch, ctrl_c, warnings):
    study = wsnlab.Study(problem=FIELD)
    before = {path: path.read_bytes() for path in wsnlab.place(study, results=tmp_path).files}
    monkeypatch.setattr(_workspace, "warm_up_steps", lambda *_: [ctrl_c])
    with pytest.raises(KeyboardInterrupt):
        wsnlab.place(study, results=tmp_path, seed=5)
    assert {path: path.read_bytes() for path in before} == before
    assert "nothing was written" in warnings()[-1]


def test_ctrl_c_stops_the_compiler_between_its_passes(tmp_path, monkeypatch, ctrl_c):
    steps = []

    def presses_it():
        raise NotImplementedError

    @numba.extending.overload(presses_it)
    def while_compiling():
        ctrl_c()
        steps.append("the pass went on")
        return lambda: 0

    def warm_up(*_):
        numba.njit(lambda: presses_it())()
        steps.append("compiled")

    monkeypatch.setattr(_workspace, "warm_up_steps", lambda *_: [warm_up])
    with pytest.raises(KeyboardInterrupt):
        wsnlab.place(wsnlab.Study(problem=FIELD), results=tmp_path)
    assert steps == ["the pass went on"]
    assert numba.njit(lambda: 7)() == 7


def test_ctrl_c_does_not_break_off_the_writing(tmp_path, monkeypatch, ctrl_c):
    monkeypatch.setattr("wsnlab.planning._outputs.write_geojson", lambda *_: [ctrl_c(), ctrl_c()])
    assert interrupted(wsnlab.Study(problem=FIELD), tmp_path).files[-1].name == "placement.html"


def test_it_works_outside_the_main_thread(tmp_path):
    study, done = wsnlab.Study(problem=FIELD, budget=ENDLESS), []
    thread = threading.Thread(
        target=lambda: done.append(wsnlab.place(study, results=tmp_path, time_limit=0.1))
    )
    thread.start()
    thread.join()
    assert done[0].score > 0


@pytest.mark.parametrize(("searches", "reached"), [(1, False), (2, True)])
def test_a_search_for_the_count_writes_what_it_has(
    searches, reached, tmp_path, monkeypatch, ctrl_c, warnings
):
    standing, calls = _fewest._best_so_far, []

    def before_each_search(best):
        calls.append(best)
        if len(calls) > searches:
            ctrl_c()
        return standing(best)

    monkeypatch.setattr(_fewest, "_best_so_far", before_each_search)
    placed = interrupted(wsnlab.Study(problem=FIELD), tmp_path, coverage=0.9)
    assert (len(placed.sensors), placed.score >= 0.9) == (9 * searches, reached)
    assert ("fewer sensors may do" in placed._account) == reached
    assert any("0.9 was not reached" in warning for warning in warnings()) != reached


def test_a_time_limit_is_shared_among_the_searches_for_the_count(tmp_path):
    study = wsnlab.Study(problem=FIELD, budget=ENDLESS)
    placed = wsnlab.place(study, results=tmp_path, coverage=0.9, time_limit=0.5)
    assert placed.score == wsnlab.score(study, placed.files[0])
    assert "The time limit stopped the search" in placed._account


def test_exact_is_told_its_time_and_a_quick_plan_stands_in(tmp_path, monkeypatch):
    def stuck(start, targets, radius, seconds):
        assert seconds < 60
        time.sleep(1e4)

    monkeypatch.setattr(_workspace, "warm_up_steps", lambda *_: [])
    monkeypatch.setattr("wsnlab.algorithms._builtin.exact.least_movement", stuck)
    study = wsnlab.Study(problem=TARGETS)
    placed = wsnlab.place(study, results=tmp_path, time_limit=0.5)
    assert placed._account.startswith("A quick first plan covers all 10 targets")
    assert placed.score == pytest.approx(wsnlab.score(study, placed.files[0]))


def test_ctrl_c_keeps_a_planners_best_valid_plan(tmp_path, ctrl_c):
    known = {}

    def mine(problem, rng):
        plan = problem.start.copy()
        plan[:10] = problem.targets
        known["travel"] = reference.plan_travel(problem.start, plan, problem.targets, 5)
        for submitted in (plan, problem.start):
            problem.submit(submitted)
        ctrl_c()

    placed = interrupted(study_of(mine, TARGETS, needs="targets"), tmp_path)
    assert placed.score == pytest.approx(known["travel"])


def test_a_general_optimiser_on_targets_is_stopped_with_a_valid_plan(tmp_path):
    study = wsnlab.Study(problem=TARGETS, budget=ENDLESS, algorithm=[{"name": "abc"}])
    placed = wsnlab.place(study, results=tmp_path, time_limit=0.2)
    assert placed.score == pytest.approx(wsnlab.score(study, placed.files[0]))


def test_a_matching_that_would_pass_the_limit_is_dropped(tmp_path, monkeypatch, warnings):
    (tmp_path / "start.csv").write_text("x,y\n1,1\n39,2\n")
    monkeypatch.setattr("scipy.spatial.distance.cdist", lambda *_: time.sleep(1e4))
    monkeypatch.setattr(_travel, "_GRACE_SECONDS", 0.0)
    study = wsnlab.Study(problem=FIELD | {"mobile": tmp_path / "start.csv"})
    assert len(wsnlab.place(study, results=tmp_path, time_limit=0.1).sensors) == 2
    assert "no time to match" in warnings()[-1]


@pytest.fixture
def slow_viewsheds(monkeypatch):
    """Terrain on which a viewshed is said to take 10 s at a cell of 1 m."""
    monkeypatch.setattr(
        "wsnlab.coverage.Survey.sensor_seconds", lambda survey, _: 10 / survey.ground.cell**3
    )
    return {"kind": "terrain", "roughness": 1, "width": 60, "height": 60, "radius": 40, "mobile": 5}


def test_far_too_much_work_is_said_first_with_a_cell_that_helps(
    slow_viewsheds, tmp_path, monkeypatch, ctrl_c, warnings
):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(_workspace, "warm_up_steps", lambda *_: [ctrl_c])
        wsnlab.place(wsnlab.Study(problem=slow_viewsheds), results=tmp_path)
    assert "3,600 cells would take about 10 hours. With cell = 4 in" in warnings()[0]
    said = len(warnings())
    wsnlab.place(wsnlab.Study(problem=slow_viewsheds | {"cell": 4}), results=tmp_path)
    assert len(warnings()) == said


def test_a_limit_too_short_for_one_placement_is_refused_at_once(slow_viewsheds, tmp_path):
    study = wsnlab.Study(problem=slow_viewsheds | {"static": 7})
    with pytest.raises(wsnlab.InputError, match=r"takes about 2 min\. With cell = 7\.5"):
        wsnlab.place(study, results=tmp_path, time_limit=5)


@pytest.mark.slow
def test_a_slow_pace_is_noticed_though_no_estimate_foresaw_it(tmp_path, monkeypatch):
    def dawdles(problem, rng):
        while not logged:
            problem.evaluate(GOOD)
            time.sleep(0.05)

    # A plug-in's fingerprint follows all that it refers to, which from a fixture is all of pytest.
    logged = []

    def note_warning(record):
        if record.levelname == "WARNING":
            logged.append(record.getMessage())
        return True

    monkeypatch.setattr(_forecast._log, "filters", [note_warning])
    monkeypatch.setattr(_forecast, "_PACE_AFTER", 0.0)
    wsnlab.place(study_of(dawdles), results=tmp_path)
    (warning,) = logged
    assert "50,000 evaluations" in warning
    assert "smaller [budget]" in warning
