import sqlite3
from contextlib import closing
from dataclasses import fields

import numpy as np
import pytest
from laboratory import compute, write_study

from wsnlab import InputError, Study
from wsnlab._lock import locked
from wsnlab.platform._store import Store
from wsnlab.platform._store.database import FORMAT_VERSION
from wsnlab.platform._tracking import parent_for
from wsnlab.search import Bound, Curve
from wsnlab.studies import Trial, expand

MACHINE = {"python": "3"}


def finished(run):
    rng = np.random.default_rng(run)
    curve = Curve(np.array([1, 5, 9]), rng.random(3), np.full(3, np.nan), rng.random(3))
    arrays = {"placement": rng.random((4, 2)), "stages": rng.random((2, 4, 2)), "curve": curve}
    return Trial(run, None, True, *rng.random(3), 9, rng.random(), {"moves": 2.5}, **arrays)


def flat(trial):
    values = {field.name: getattr(trial, field.name) for field in fields(Trial)}
    return values | {"curve": trial.curve and vars(trial.curve)}


def test_trials_come_back_to_the_last_bit(tmp_path):
    trials = [finished(0), Trial(1, "it broke", settled=False), finished(2)]
    with Store(tmp_path, create=True) as store:
        store.save_trials("group", reversed(trials), MACHINE)
        store.save_trials("other", [finished(7)], MACHINE)
    with Store(tmp_path) as store:
        np.testing.assert_equal(list(map(flat, store.trials("group"))), list(map(flat, trials)))
        assert [trial.run for trial in store.trials("group", 1, 2)] == [1]
        assert list(store.machines().values()) == [MACHINE]


def test_plan_parents_and_bounds_come_back(tmp_path):
    (tmp_path / "static.csv").write_text("x,y\n1,2\n20,25\n")
    problem = {"kind": "area", "width": 30, "height": 30, "static": "static.csv", "mobile": 2}
    path = write_study(tmp_path, "abc", "pso", problem=problem, sweep={"radius": [3, 4]})
    plan = expand(Study.load(path))
    parent = parent_for(plan.groups[::2], "both", 3, role="candidate")
    with Store(tmp_path, create=True) as store:
        store.save_plan(plan)
        store.save_parents([parent])
        store.save_bounds("scenario", 1, {4: Bound(0.75, True)})
    (tmp_path / "static.csv").unlink()
    with Store(tmp_path) as store:
        again = store.plan()
        assert [(g.key, g.budget) for g in again.groups] == [(g.key, g.budget) for g in plan.groups]
        assert again.scenarios[1].instance(1, 0).initial == plan.scenarios[1].instance(1, 0).initial
        assert [(p.id, p.members, p.tags) for p in store.parents()] == [
            (parent.id, parent.members, {"role": "candidate"})
        ]
        assert store.bounds("scenario", 1) == {4: Bound(0.75, True)}


def test_a_trial_that_is_written_again_is_news_again(tmp_path):
    with Store(tmp_path, create=True) as store:
        store.save_trials("group", [finished(0), Trial(1, "it broke", settled=False)], MACHINE)
        mark = store.trials_since(0)[-1][0]
        assert not store.trials_since(mark)
        store.save_trials("group", [finished(1)], MACHINE)
        assert [row[1:4] for row in store.trials_since(mark)] == [("group", 1, False)]


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    with Store(tmp_path, create=True) as store, closing(sqlite3.connect(store.path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (FORMAT_VERSION,)
        database.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    before = store.path.read_bytes()
    with pytest.raises(InputError, match="a newer wsnlab wrote this"):
        Store(tmp_path, create=True)
    assert store.path.read_bytes() == before


def test_other_folders_and_files_are_refused(tmp_path):
    with pytest.raises(InputError, match="not a study's folder"):
        Store(tmp_path)
    (tmp_path / "store.db").write_text("These are notes, and long enough to be taken for a header.")
    with pytest.raises(InputError, match="not a result store"):
        Store(tmp_path)


def test_a_second_command_on_one_study_is_refused(tmp_path):
    study = write_study(tmp_path, "abc")
    (tmp_path / "small").mkdir()
    with locked(tmp_path / "small"), pytest.raises(InputError, match="another wsnlab command"):
        compute(study, tmp_path)
    assert compute(study, tmp_path)[1] == 3
