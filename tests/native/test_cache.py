"""Compiled code is kept until something that it reaches changes, and the cache mends itself."""

import importlib
import json
import os
import pkgutil
import re
import shutil
import sys
import time
from pathlib import Path

import pytest
from laboratory import command

import wsnlab
from wsnlab import _cache
from wsnlab.native import Pointer, Struct
from wsnlab.native._keys import key_of

REPORTED = """
import json, sys
from numba.core import event
import wsnlab

with event.install_recorder("numba:compile") as events:
    exec(sys.argv[1])
functions = [e.data["dispatcher"].py_func for _, e in events.buffer if e.is_start]
ours = {f.__name__ for f in functions if not f.__module__.startswith("numba")}
print(json.dumps([answer, sorted(ours)]))
"""
FILES = {
    "steps.py": '''
from wsnlab.native import Struct, inlined, lean, method

FACTOR = 2

@inlined
def scaled(x):
    """The first docstring."""
    return FACTOR * x

@lean
def shifted(x, by=1):
    return x + by

class Box(Struct):
    size: int
    spare: int

    @method
    def doubled(self):
        return 2 * self.size

    @method
    def unused(self):
        return 5
''',
    "callers.py": """
import steps
from steps import shifted
from wsnlab.native import compiled

@compiled
def scales(x):
    return steps.scaled(x)

@compiled
def shifts(x):
    return shifted(x)

@compiled
def opens(box):
    return box.doubled()
""",
}
CALLS = """
from callers import *
answer = [scales(10), shifts(10), opens(steps.Box(size=3, spare=4))]
"""
EVERYTHING = ["doubled", "opens", "scaled", "scales", "shifted", "shifts"]


def reported(code, folder, **env):
    """The code's `answer` in a new process, and the names of the functions that were compiled."""
    env |= {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
    done = command(REPORTED, code, program=[sys.executable, "-c"], env=env, cwd=folder)
    assert done.returncode == 0, done.stderr
    return *json.loads(done.stdout), done.stderr


def called(folder, code=CALLS):
    return reported(code, folder, WSNLAB_CACHE=str(folder / "cache"))[:2]


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    assert called(folder) == ([20, 11, 6], EVERYTHING)
    return folder


@pytest.fixture
def project(first_run, tmp_path):
    """The files, in another folder, with a warm cache."""
    return shutil.copytree(first_run, tmp_path / "project")


def test_docstrings_comments_and_code_that_is_not_reached_compile_nothing(project):
    edit(project / "steps.py", "The first docstring.", "Another,\n    of two lines.")
    edit(
        project / "steps.py",
        "    return x + by",
        '    """New."""\n    # So is this.\n    return x + by',
    )
    edit(project / "steps.py", "return 5", "return 6")
    assert called(project) == ([20, 11, 6], [])


@pytest.mark.parametrize(
    ("old", "new", "answer", "again"),
    [
        ("FACTOR * x", "FACTOR + x", [12, 11, 6], ["scaled", "scales"]),
        ("FACTOR = 2", "FACTOR = 3", [30, 11, 6], ["scaled", "scales"]),
        ("by=1", "by=7", [20, 17, 6], ["shifted", "shifts"]),
        ("2 * self.size", "3 * self.size", [20, 11, 9], ["doubled", "opens"]),
        (
            "size: int\n    spare: int",
            "spare: int\n    size: int",
            [20, 11, 6],
            ["doubled", "opens"],
        ),
    ],
    ids=["a callee", "a constant", "a default", "a method", "a struct's layout"],
)
def test_an_edit_in_another_file_compiles_just_what_reaches_it(project, old, new, answer, again):
    edit(project / "steps.py", old, new)
    assert called(project) == (answer, again)


def test_a_constant_that_is_rebound_in_a_process_leaves_nothing_stale(project):
    rebound = """
from callers import *
scales(10)
steps.FACTOR = 5
scales(0.5)
steps.FACTOR = 2
answer = None
"""
    called(project, rebound)
    assert called(project, "from callers import *\nanswer = scales(0.5)")[0] == 1.0


def test_damaged_entries_are_compiled_again_once(project):
    first, *others = sorted((project / "cache/entries").glob("callers.*[0-9a-f]"))
    first.write_bytes(others[0].read_bytes())
    others[0].write_bytes(others[0].read_bytes()[:-20])
    content = bytearray(others[1].read_bytes())
    content[len(content) // 2] ^= 1
    others[1].write_bytes(content)
    assert called(project) == ([20, 11, 6], ["opens", "scales", "shifts"])
    assert called(project) == ([20, 11, 6], [])


def test_a_full_disk_means_going_on_uncached(project):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))\n"
    answer, again, log = reported(full + CALLS, project, WSNLAB_CACHE=str(project / "full"))
    assert (answer, again) == ([20, 11, 6], EVERYTHING)
    assert log.count("cannot be written to") == 1
    assert {path.suffix for path in (project / "full/entries").iterdir()} <= {".lock"}


def test_a_callers_options_do_not_reach_the_cache(project):
    hasty = """
import numba, steps
numba.njit(fastmath=True)(lambda x: steps.shifted(x, x))(0.5)
answer = "fadd fast" in next(iter(steps.shifted.overloads.values())).library.get_llvm_str()
"""
    assert called(project, hasty)[0] is False


def test_the_package_itself_after_its_docstrings_and_then_a_callee_are_edited(tmp_path):
    code = """
answer = wsnlab.problem(width=9, height=9, mobile=2, radius=2).starts(1).tolist()
assert "edited" in wsnlab.__file__
"""
    starts = wsnlab.problem(width=9, height=9, mobile=2, radius=2).starts(1).tolist()
    package = tmp_path / "edited/wsnlab"
    shutil.copytree(Path(wsnlab.__file__).parent, package, ignore=shutil.ignore_patterns("*.pyc"))
    for path in package.rglob("*.py"):
        path.write_text(
            re.sub(r'(?m)^( *)"""(?=[A-Z`])', r'\1"""Reworded.\n\n\1', path.read_text())
        )
    assert reported(code, package.parent)[:2] == (starts, [])

    # The time makes it an edit that no earlier run of this test has left in the cache.
    flipped = f"    return np.uint64({time.time_ns()}) ^ "
    edit(package / "search/_splitmix.py", "    return ", flipped)
    changed, again, _ = reported(code, package.parent)
    assert again == ["mixed", "starts"] and changed != starts


def test_all_compiled_code_of_the_package_has_a_key():
    found = pkgutil.walk_packages(wsnlab.__path__, "wsnlab.")
    parts = "coverage", "search", "problems", "algorithms"
    modules = [importlib.import_module(m.name) for m in found if m.name.split(".")[1] in parts]
    structs = [kind for kind in Struct.__subclasses__() if kind.__module__.startswith("wsnlab")]
    values = {id(v): v for owner in (*modules, *structs) for v in vars(owner).values()}.values()
    functions = [value.py_func for value in values if hasattr(value, "py_func")]
    functions += [value for value in values if is_routine(value)]
    types = tuple(kind._numba_type_ for kind in structs)
    assert len(functions) > 300
    assert [f.__qualname__ for f in functions if not key_of(f, {}, types)] == []


def is_routine(value):
    kinds = (
        list(getattr(value, "__annotations__", {}).values()) if hasattr(value, "__code__") else []
    )
    return kinds[1:] == [int, Pointer, float]


def test_code_that_reaches_an_unknown_object_is_not_cached():
    unknown = object()
    assert key_of(lambda: 1, {}, ()) and key_of(lambda: unknown, {}, ()) is None


def aged(path, days, size=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.exists():
        path.write_bytes(bytes(size))
    os.utime(path, (time.time() - days * 86_400,) * 2)


def test_what_is_no_longer_used_is_deleted_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr(_cache, "MOST_BYTES", 250)
    monkeypatch.setattr(_cache, "cache_root", lambda: tmp_path)
    for name, days, size in [
        ("new", 0, 100),
        ("older", 2, 100),
        ("too much", 3, 100),
        ("old", 31, 0),
    ]:
        aged(tmp_path / "entries" / name, days, size)
    (tmp_path / "entries/read").write_bytes(_cache._checksum("read", b"x") + b"x")
    aged(tmp_path / "entries/read", 99)
    assert _cache.read_entry("read") == b"x"
    releases = [f"{number:016x}-numba-0.68.1" for number in range(5)]
    for days, name in enumerate(releases):
        aged(tmp_path / name / "code.nbc", days)
        aged(tmp_path / name, days)
    aged(tmp_path / "mlflow-3.18.2.db", 40)
    aged(tmp_path / "thesis.tex", 400)
    _cache.prune(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"entries", "thesis.tex", *releases[:3]}
    assert {path.name for path in (tmp_path / "entries").iterdir()} == {"new", "older", "read"}


def test_the_first_write_of_a_process_prunes(project):
    aged(project / "cache/entries/forgotten", 31)
    called(project, "from wsnlab._cache import write_entry\nanswer = write_entry('new', b'x')")
    assert not (project / "cache/entries/forgotten").exists()
