"""A failed trial says why, and `debug` shows all of it."""

import subprocess

import pytest
from laboratory import WSNLAB, compute, write_study

import wsnlab

PLUGIN = """import json
import numba
from helper import inner

@wsnlab.algorithm("wraps")
def wraps(problem, rng):
    try:
        inner()
    except KeyError as error:
        raise RuntimeError("wrapped") from error

@wsnlab.algorithm("library")
def library(problem, rng):
    json.loads("{")

@wsnlab.algorithm("untypable")
@numba.njit
def untypable(problem, rng):
    problem.evaluate(problem.no_such_member)

@wsnlab.algorithm("stops")
def stops(problem, rng):
    breakpoint()
    open("no such file")
"""


def study_of(folder, *names):
    (folder / "helper.py").write_text("def inner():\n    return {}['key']\n")
    return write_study(folder, *names, plugin=PLUGIN, runs=1)


def test_a_failure_gives_its_root_cause_and_the_users_line(tmp_path, either):
    runs, _ = compute(study_of(tmp_path, "wraps", "library", "untypable"), tmp_path, either)
    wraps, library, untypable = runs.error
    assert wraps == (
        "RuntimeError: wrapped (mine.py, line 11). Caused by KeyError: 'key' (helper.py, line 2)"
    )
    assert library.startswith("JSONDecodeError") and library.endswith("(mine.py, line 15)")
    assert "no_such_member" in untypable and untypable.endswith("(mine.py, line 20)")


def test_a_breakpoint_on_a_worker_points_to_debug(tmp_path, two_workers):
    (error,) = compute(study_of(tmp_path, "stops"), tmp_path, two_workers)[0].error
    assert "Run with --debug (mine.py, line 24)" in error


def test_debug_raises_the_first_failure(tmp_path):
    with pytest.raises(RuntimeError, match="wrapped") as raised:
        wsnlab.run(study_of(tmp_path, "wraps"), results=tmp_path, tracking=False, debug=True)
    assert isinstance(raised.value.__cause__, KeyError)


def test_debug_stops_at_a_breakpoint_past_the_time_limit_and_shows_the_traceback(
    tmp_path, monkeypatch
):
    monkeypatch.delenv("PYTHONBREAKPOINT", raising=False)  # Ray sets it, for other tests
    line = [*WSNLAB, "run", study_of(tmp_path, "stops"), "--debug", "--no-tracking"]
    typed = "import time; time.sleep(0.3)\np problem.budget * 2\nc\n"
    done = subprocess.run(
        [*line, "--time-limit", "0.1"], input=typed, cwd=tmp_path, capture_output=True, text=True
    )
    assert "(Pdb) 240" in done.stdout and done.returncode == 1
    assert 'mine.py", line 25, in stops' in done.stderr and "FileNotFoundError" in done.stderr
