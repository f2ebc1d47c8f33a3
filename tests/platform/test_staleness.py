"""Stored trials are reused only while the plug-in would still give them."""

import importlib
import os
import sys
import textwrap

import pytest
from laboratory import command, compute, scores, write_study
from samples import sample_instance

import wsnlab
from wsnlab.algorithms import find
from wsnlab.platform._store import Store
from wsnlab.plugins import fingerprint, load_plugin, pack, unpack
from wsnlab.search import Budget
from wsnlab.studies import Finding, Study, expand

QUIET = {"workers": 0, "tracking": False, "progress": False}


def noting(top, inside="pass", value="value()"):
    """A plug-in that notes a value, which also decides its score."""
    return f"""
{textwrap.dedent(top)}

@wsnlab.algorithm("mine")
def mine(problem, rng):
    {inside}
    problem.note("value", {value})
    problem.evaluate(problem.starts(1)[0] / {value})
"""


def write(folder, files):
    """Each keeps one time of change, so that cached bytecode would pass for current."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        os.utime(folder / name, (2e9, 2e9))


VALUE = "def value(): return 1\n"
LAYOUTS = {
    "a module": ("from ops import value", "pass", {"ops.py": VALUE}),
    "imported late": ("", "from ops import value", {"ops.py": VALUE}),
    "a package's module": (
        "import ops",
        "from ops.deep import value",
        {"ops/__init__.py": "", "ops/deep.py": VALUE},
    ),
    "no __init__": ("import ops.deep", "value = ops.deep.value", {"ops/deep.py": VALUE}),
    "late and relative": (
        "from ops import value",
        "pass",
        {
            "ops/__init__.py": "def value():\n from . import deep\n return deep.value()",
            "ops/deep.py": VALUE,
        },
    ),
    "by name": (
        "from importlib import import_module\nKIND = 'deep'",
        "value = import_module(f'ops.{KIND}').value",
        {"ops/__init__.py": "", "ops/deep.py": VALUE},
    ),
    "on a path of its own": (
        "import pathlib, sys\nsys.path.insert(0, str(pathlib.Path(__file__).parent / 'lib'))",
        "from ops import value",
        {"lib/ops.py": VALUE},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_edited_neighbour_is_seen_by_a_process_that_lives_on(
    tmp_path, either, layout, monkeypatch, caplog
):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    top, inside, files = LAYOUTS[layout]
    write(tmp_path, files | {"unused.py": VALUE})
    study, path = write_study(tmp_path, "mine", plugin=noting(top, inside)), sys.path[:]
    assert list(compute(study, tmp_path, either)[0].value) == [1] * 3
    write(tmp_path, {"unused.py": ""})
    assert compute(study, tmp_path, either)[1] == 0
    write(tmp_path, {name: text.replace("1", "2") for name, text in files.items()})
    assert list(compute(study, tmp_path, either)[0].value) == [2] * 3
    assert "stale" not in caplog.text, "the fingerprint missed it"
    assert "ops" not in sys.modules and sys.path == path


def test_late_imports_reach_a_worker_that_lacks_the_files(tmp_path):
    top, inside, files = LAYOUTS["late and relative"]
    write(tmp_path / "here", files | {"mine.py": "import wsnlab" + noting(top, inside)})
    packed = pack(*load_plugin(tmp_path / "here/mine.py"))
    (tmp_path / "here").rename(tmp_path / "gone")
    assert unpack(packed).search(sample_instance("area"), {}, Budget(1), 0, 0).notes == {"value": 1}


def test_neighbours_of_one_name_are_kept_apart(tmp_path, either):
    for name, value in (("a", 1), ("b", 2)):
        plugin = noting("import utils", "from late import extra", "(utils.VALUE + extra)")
        files = {"utils.py": f"VALUE = {value}", "late.py": f"extra = {10 * value}"}
        write(tmp_path / name, files | {"p.py": "import wsnlab" + plugin.replace("mine", name)})
    study = write_study(tmp_path, "a", "b", plugins=["a/p.py", "b/p.py"], runs=2)
    assert list(compute(study, tmp_path, either)[0].value) == [11, 11, 22, 22]


def test_a_neighbours_functions_see_what_is_set_on_it(tmp_path, either):
    write(tmp_path, {"ops.py": "RATE = 1\ndef value(): return RATE"})
    plugin = noting("import ops", "ops.RATE = 3", "ops.value()")
    runs, _ = compute(write_study(tmp_path, "mine", plugin=plugin), tmp_path, either)
    assert list(runs.value) == [3] * 3


@pytest.fixture
def imported(tmp_path, monkeypatch):
    """A module that the program imported itself."""
    write(tmp_path, {"own_ops.py": VALUE})
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield importlib.import_module("own_ops")
    del sys.modules["own_ops"]


def test_a_plugin_gets_the_current_file_not_the_programs_old_module(tmp_path, imported, caplog):
    write(tmp_path, {"own_ops.py": VALUE.replace("1", "2")})
    study = write_study(tmp_path, "mine", plugin=noting("from own_ops import value"))
    assert list(compute(study, tmp_path)[0].value) == [2] * 3
    assert sys.modules["own_ops"] is imported and "reads the file afresh" in caplog.text


def test_a_plugin_shares_an_unedited_module_with_the_program(tmp_path, imported):
    os.utime(tmp_path / "own_ops.py", (1e9, 1e9))
    imported.value = lambda: 5
    study = write_study(tmp_path, "mine", plugin=noting("from own_ops import value"))
    assert list(compute(study, tmp_path)[0].value) == [5] * 3
    (tmp_path / "own_ops.py").touch()
    assert list(compute(study, tmp_path)[0].value) == [5] * 3


def typed_in(text):
    """The fingerprint of an algorithm that has no file, as in a notebook."""
    scope = {"__name__": "__main__", "wsnlab": wsnlab}
    exec(text, scope)
    return fingerprint(find("mine")), scope


def test_a_script_is_told_when_it_runs_old_code(tmp_path, imported, caplog):
    typed_in(noting("import own_ops", value="own_ops.value()"))
    write(tmp_path, {"own_ops.py": VALUE.replace("1", "22")})
    fingerprint(find("mine"))
    assert "own_ops.py was edited after this program imported it" in caplog.text
    caplog.clear()
    importlib.reload(imported)
    fingerprint(find("mine"))
    assert not caplog.text


@pytest.mark.parametrize(
    "holder",
    [
        "class A:\n @property\n def x(self): return 71\nheld = A",
        "class A:\n @functools.cached_property\n def x(self): return 71\nheld = A",
        "class A:\n @classmethod\n def x(cls): return 71\nheld = A",
        "class A:\n @staticmethod\n def _x(): return 71\nheld = A",
        "class A:\n _x = 71\nheld = A",
        "class A:\n def x(self): return 71\nheld = A().x",
        "class A:\n __slots__ = ['x']\nheld = A()\nheld.x = 71",
        "class A(dict):\n def x(self): return 71\nheld = A()",
        "def held(): pass\nheld.x = 71",
        "held = types.SimpleNamespace(x=lambda: 71)",
        "held = np.array([None, lambda: 71])",
        "held = np.vectorize(lambda x: 71)",
        "held = pd.Series([0] * 500 + [71] + [0] * 500)",
        "held = scipy.stats.norm(71)",
        "@numba.experimental.jitclass([])\nclass held:\n def __init__(self): x = 71",
        "held = collections.deque([lambda: 71])",
    ],
)
def test_the_fingerprint_follows_objects(holder):
    top = "import collections, functools, types, numba.experimental, scipy.stats\n"
    top += "import numpy as np, pandas as pd\n"
    text = noting(top + holder, value="held")
    assert typed_in(text)[0] == typed_in(text)[0] != typed_in(text.replace("71", "72"))[0]


def test_an_unseeded_generator_does_not_change_the_fingerprint():
    text = noting("import numpy as np\nRNG = np.random.default_rng()", value="RNG.random()")
    assert typed_in(text)[0] == typed_in(text)[0]


def test_compiled_code_follows_a_global_that_a_notebook_changes(tmp_path):
    _, scope = typed_in(noting("import numba\nX = 1\n@numba.njit\ndef value(): return X"))
    study = write_study(tmp_path, "mine", runs=1)
    assert list(compute(study, tmp_path)[0].value) == [1]
    scope["X"] = 2
    assert list(compute(study, tmp_path)[0].value) == [2]


READER = """
import pathlib

def value():
    return float((pathlib.Path(__file__).parent / "data").read_text())
"""


def reading(folder, value, **keys):
    (folder / "data").write_text(str(value))
    return write_study(folder, "mine", "abc", plugin=noting(READER), **keys)


def test_a_changed_data_file_is_caught_by_the_replay(tmp_path, either, caplog):
    sweep = {"radius": [3, 4]}
    compute(reading(tmp_path, 1, runs=5, sweep=sweep), tmp_path, either)
    assert compute(reading(tmp_path, 1, sweep=sweep), tmp_path, either)[1] == 0
    assert not caplog.text
    assert compute(reading(tmp_path, 2, sweep=sweep), tmp_path, either)[1] == 6
    assert caplog.text.count("trials of 'mine' are stale") == 1 and "run 0 now" in caplog.text
    runs, _ = compute(reading(tmp_path, 2, runs=5, sweep=sweep), tmp_path, either)
    assert list(runs.value.dropna()) == [2] * 10, "runs past the third were left stale"


def test_a_replay_that_fails_loses_nothing(tmp_path):
    study = reading(tmp_path, 1)
    before, _ = compute(study, tmp_path)
    (tmp_path / "data").unlink()
    result = wsnlab.run(study, results=tmp_path, **QUIET)
    assert scores(result.runs) == scores(before)
    assert "mine now fails on a trial that it once finished" in " ".join(result._digest.warnings)
    compute(reading(tmp_path, 1), tmp_path)
    with Store(result.folder) as store:
        assert store.trials(store.plan().groups[0].key)[0].findings == {Finding.REPEATS}


def test_a_note_that_never_repeats_is_no_change(tmp_path, caplog):
    plugin = noting("import time", "problem.note('now', time.perf_counter())", "1")
    study = write_study(tmp_path, "mine", plugin=plugin)
    assert [compute(study, tmp_path)[1] for _ in range(2)] == [3, 0]
    assert not caplog.text


@pytest.mark.parametrize("interrupted", [False, True])
def test_a_plugin_that_does_not_repeat_is_resumed(tmp_path, either, interrupted, caplog):
    plugin = noting("import secrets", value="(1 + secrets.SystemRandom().random())")
    study = write_study(tmp_path, "mine", plugin=plugin)
    before, _ = compute(study, tmp_path, either)
    key = expand(Study.load(study)).groups[0].key
    with Store(tmp_path / "small") as store:
        if interrupted:
            store.save_findings(key, 0, ())
        after, computed = compute(study, tmp_path, either, runs=5)
        assert computed == 2 and scores(before).items() <= scores(after).items()
        assert store.trials(key)[0].findings == {Finding.ERRATIC}
    assert "stale" not in caplog.text


def test_rerun_computes_those_labels_again(tmp_path):
    study = write_study(tmp_path, "abc", {"name": "abc", "label": "b", "limit": 7}, "pso")
    before, _ = compute(study, tmp_path / "results")
    options = "--workers", 0, "--no-tracking"
    done = command("run", study, "--rerun", "b", "--rerun", "pso", *options, cwd=tmp_path)
    assert "9 trials, 6 of them computed now" in done.stdout
    with pytest.raises(wsnlab.InputError, match=r"no label 'psoo' to rerun.*pso"):
        wsnlab.run(study, results=tmp_path / "results", rerun="psoo", **QUIET)
    after, computed = compute(study, tmp_path / "results")
    assert computed == 0 and scores(after) == scores(before)


def test_numbas_own_cache_does_not_hide_an_edit_to_another_file(tmp_path):
    ops = "import numba\nfrom config import X\n"
    ops += "@numba.njit(cache=True)\ndef value(): return X\nvalue()"
    study = write_study(tmp_path, "mine", plugin=noting("from ops import value"), runs=1)
    for value in (1, 2):
        write(tmp_path, {"ops.py": ops, "config.py": f"X = {value}"})
        assert list(compute(study, tmp_path)[0].value) == [value]


def test_a_memoised_function_follows_a_global_that_a_notebook_changes(tmp_path):
    _, scope = typed_in(noting("import functools\n@functools.cache\ndef value(): return X"))
    for scope["X"] in (1, 2):
        runs, _ = compute(write_study(tmp_path, "mine", runs=1), tmp_path)
        assert list(runs.value) == [scope["X"]]


def test_caches_locks_and_the_time_of_loading_neither_stop_nor_rerun_a_plugin(tmp_path, either):
    top = """
        import functools, threading, time
        LOCK = threading.Lock()
        BEGAN = time.time()

        @functools.lru_cache(maxsize=8)
        def count(n):
            return n and 1 + count(n - 1)

        class Settings:
            @functools.cached_property
            def value(self):
                with LOCK:
                    return count(3) + (BEGAN < 0)
    """
    study = write_study(tmp_path, "mine", plugin=noting(top, value="Settings().value"))
    assert list(compute(study, tmp_path, either)[0].value) == [3] * 3
    assert compute(study, tmp_path, either)[1] == 0


def test_an_algorithm_that_its_file_has_lost_is_gone(tmp_path):
    plugin = noting(VALUE).replace('"mine"', '"first-name"')
    compute(write_study(tmp_path, "first-name", plugin=plugin), tmp_path)
    with pytest.raises(wsnlab.InputError, match="no algorithm 'first-name'"):
        compute(write_study(tmp_path, "first-name", plugin=noting(VALUE)), tmp_path)
