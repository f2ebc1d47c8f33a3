"""What goes wrong around a study ends in a result, or in one clear message."""

import ctypes
import html
import os
import re
import signal

import pytest
import scipy.optimize
import tomli_w
from laboratory import WSNLAB, background, command, compute, stored, wait_for, write_study

import wsnlab
from wsnlab._solver import milp
from wsnlab.studies import beside_its_files, expand, portable_keys

PLUGIN = """import numba

@wsnlab.algorithm("spins")
@numba.njit
def spins(problem, rng):
    while rng.random() < 2:
        pass

@wsnlab.algorithm("counts")
def counts(problem, rng, step: float = wsnlab.param(1.0, tune=(1, 2))):
    problem.note("size", 4)
    for number, x in enumerate(problem.starts(problem.budget)):
        problem.note("size", 4)
        problem.note("tries", step * number)
        problem.evaluate(x)
"""
HERE = {"workers": 0, "tracking": False, "progress": False}
ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


@pytest.mark.parametrize("name", ["spins", "abc"])
def test_compiled_code_is_held_to_the_time_limit_without_ray(tmp_path, name):
    study = write_study(tmp_path, name, plugin=PLUGIN, runs=1, budget={"evaluations": 10**9})
    (error,) = compute(study, tmp_path, time_limit=0.1)[0].error
    assert error == "it did not finish within the time_limit of 0.1 s"


def test_an_overwritten_note_is_mentioned_once(tmp_path):
    result = wsnlab.run(write_study(tmp_path, "counts", plugin=PLUGIN), results=tmp_path, **HERE)
    assert [text for text in result.warnings if "note" in text] == [
        "counts gave the note 'tries' more than one value in a trial. "
        "problem.note keeps only the last. "
        "For a series, use problem.log."
    ]


@pytest.mark.slow
def test_each_reports_recipe_runs_as_printed(tmp_path):
    study = write_study(tmp_path, "counts", plugin=PLUGIN, runs=2, tune={"trials": 2, "runs": 2})
    tuning = wsnlab.tune(study, results=tmp_path / "results", **HERE)
    tuned = wsnlab.run(tuning.folder / "tuned.toml", results=tmp_path / "results", **HERE)
    for folder, verb in ((tuning.folder, "tune"), (tuned.folder, "run")):
        recipe = (folder / "report.html").read_text().partition("Save the study below")[2]
        assert f"give it to wsnlab {verb}." in recipe
        (tmp_path / "again.toml").write_text(
            html.unescape(re.findall(r"(?s)<pre>(.*?)</pre>", recipe)[0])
        )
        again = getattr(wsnlab, verb)(tmp_path / "again.toml", results=tmp_path / "again", **HERE)
        assert list(stored(again.folder).score) == list(stored(folder).score)


@pytest.mark.parametrize("name", ["cameras", "standard"])
def test_a_bundled_studys_files_are_found_from_anywhere(tmp_path, name):
    plan = expand(wsnlab.Study.load(name))
    keys = beside_its_files(portable_keys(plan), plan.file_keys)
    (tmp_path / "again.toml").write_text(tomli_w.dumps(keys))
    assert expand(wsnlab.Study.load(tmp_path / "again.toml")).checksum == plan.checksum


@pytest.mark.system
def test_rays_death_is_reported(tmp_path):
    study = write_study(tmp_path, "abc", runs=5000, budget={"evaluations": 200_000})
    line, log = [*WSNLAB, "run", study, "--no-tracking", "--workers", 1], tmp_path / "log"
    with background(line, log, cwd=tmp_path) as driver:
        wait_for(lambda: (tmp_path / "results/small/store.db").exists())
        wait_for(lambda: any(p.name() == "ray::abc" for p in driver.children(recursive=True)))
        (raylet,) = (child for child in driver.children() if child.name() == "raylet")
        raylet.kill()
        assert driver.wait(100) == 2
    assert re.search("error: Ray died: its raylet was killed.*again", log.read_text())


def test_numba_without_its_compiler_is_refused(tmp_path):
    done = command("place", write_study(tmp_path), env={"NUMBA_DISABLE_JIT": "1"}, cwd=tmp_path)
    assert done.returncode == 2 and done.stderr.startswith("error: NUMBA_DISABLE_JIT is set")


@pytest.mark.slow
@pytest.mark.parametrize("words", [("place",), ("run", "--workers", 0)], ids=lambda w: w[0])
def test_names_that_the_locale_cannot_spell(tmp_path, words):
    study = write_study(tmp_path, {"name": "abc", "label": "Bïene"}, name="Zoë")
    done = command(words[0], study, *words[1:], env=ASCII, cwd=tmp_path)
    assert done.returncode == 0 and "results/Zo-" in done.stdout, done.stderr
    assert "MLflow lacks" not in done.stderr and "Traceback" not in done.stderr


def test_a_child_that_ends_is_heard_of_although_sigchld_is_ignored(tmp_path):
    plugin = 'import os\n@wsnlab.algorithm("ends")\ndef ends(problem, rng):\n    os._exit(3)\n'
    before = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        with pytest.raises(wsnlab.InputError, match="exited with status 3"):
            study = write_study(tmp_path, "ends", plugin=plugin)
            wsnlab.place(study, results=tmp_path, time_limit=60, progress=False)
        assert signal.getsignal(signal.SIGCHLD) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGCHLD, before)


def test_highs_prints_nothing(capfd, monkeypatch):
    monkeypatch.setattr(scipy.optimize, "milp", lambda: ctypes.CDLL(None).puts(b"debugging"))
    milp()
    ctypes.CDLL(None).fflush(None)
    os.write(1, b"results")
    assert capfd.readouterr().out == "results"
