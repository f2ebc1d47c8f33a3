"""Compiling and drawing are shared among processes, and none of them can hold up the rest."""

import os
import sys
import time

import psutil
import pytest
from laboratory import command, compute, wait_for, write_study

from wsnlab import _cache, _forks
from wsnlab.native import _turns, compiled, helped_with, in_any_order


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(_forks, "usable_cores", lambda: 2)


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(_cache, "cache_root", lambda: tmp_path)
    (tmp_path / "entries").mkdir()
    return tmp_path / "entries"


def plus(amount):
    """A new function each time, which has the same cache entry as any other for that amount."""
    return compiled(lambda x: x + amount)


def test_a_step_is_put_off_while_another_compiles_its_function(empty_cache, monkeypatch):
    plus(1)(0)
    (entry,) = empty_cache.glob("*lambda*[0-9a-f]")
    content, seen = entry.read_bytes(), []
    entry.unlink()

    def the_other_finishes():
        seen.append("waited")
        entry.write_bytes(content)
        lock.release()

    monkeypatch.setattr(_turns, "_wait_a_moment", the_other_finishes)
    (lock := _cache.entry_lock(entry.name)).acquire()
    taken, free = plus(1), plus(2)
    in_any_order([lambda: seen.append(taken(0)), lambda: seen.append(free(0))])
    assert seen == [2, "waited", 1]
    assert taken._cache_hits and not free._cache_hits


def test_helpers_compile_the_later_steps_and_start_only_when_needed(empty_cache, monkeypatch):
    before, first, last = psutil.Process().children(), plus(1), plus(2)
    with helped_with([lambda: first(0), lambda: last(0)]):
        assert psutil.Process().children() == before
        first(0)
        wait_for(lambda: len(list(empty_cache.glob("*lambda*[0-9a-f]"))) == 2)
    assert last(0) == 2 and last._cache_hits
    assert psutil.Process().children() == before
    monkeypatch.setattr(_turns, "helpers", None)
    with helped_with([]):
        assert plus(1)(0) == 1


def test_a_whole_warm_study_never_asks_for_a_lock(tmp_path):
    study = write_study(tmp_path, "abc")
    compute(study, tmp_path / "warm")
    code = f"""
from wsnlab.native import _turns
_turns.entry_lock = None
import wsnlab
runs = wsnlab.run({str(study)!r}, workers=0, tracking=False).runs
assert set(runs.status) == {{"ok"}}, runs.error[0]
"""
    done = command(code, program=[sys.executable, "-c"], cwd=tmp_path)
    assert done.returncode == 0, done.stderr


def test_tasks_are_shared_and_come_back_in_order(tmp_path):
    here = os.getpid()

    def task(number):
        if os.getpid() == here:
            wait_for(lambda: len(list(tmp_path.iterdir())) > 1)
        else:
            (tmp_path / str(number)).touch()
        return number, os.getpid()

    results = _forks.side_by_side([lambda n=n: task(n) for n in range(6)])
    assert [number for number, _ in results] == list(range(6))
    assert {pid for _, pid in results} - {here}


@pytest.mark.parametrize("mishap", [lambda: os._exit(1), lambda: time.sleep(600), lambda: 1 / 0])
def test_the_task_of_a_helper_that_dies_hangs_or_fails_is_done_here(mishap, tmp_path):
    here, before = os.getpid(), psutil.Process().children()

    def task():
        if os.getpid() != here:
            (tmp_path / "taken").touch()
            mishap()
        return wait_for((tmp_path / "taken").exists)

    assert _forks.side_by_side([task] * 3) == [True] * 3
    assert psutil.Process().children() == before


def test_an_error_in_a_task_is_raised_here():
    with pytest.raises(ZeroDivisionError):
        _forks.side_by_side([lambda: 1, lambda: 1 / 0, lambda: 3])
