"""The files of `place` are replaced whole or not at all."""

import errno
import itertools
import os
import sys
from pathlib import Path

import pytest

import wsnlab
from wsnlab._errors import InputError
from wsnlab._lock import locked
from wsnlab.planning import _tradeoff
from wsnlab.planning._outputs import replacing

FIELD = {"width": 30, "height": 20, "radius": 5, "mobile": 3}
PARETO = {"pareto": {"coverage": [0, 1], "movement": [60, 0]}}


def place(folder, **keys):
    study = {"name": "s", "problem": FIELD | keys, "budget": {"evaluations": 6}}
    return wsnlab.place(study | {"algorithm": ["random-search"]}, results=folder, progress=False)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder): path.read_bytes() for path in files}


def test_whichever_write_fails_the_earlier_files_stay(tmp_path, monkeypatch, no_picture):
    monkeypatch.setattr(_tradeoff, "draw_front", lambda *given: given[-1].write_text("front"))
    place(tmp_path, **PARETO)
    (tmp_path / "s" / "front" / "notes.txt").write_text("mine")
    earlier, calls = contents(tmp_path), itertools.count()

    def failing(move):
        def moved(source, target):
            if next(calls) == fatal:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(target))
            return move(source, target)

        return moved

    def failing_to_open(path, mode="r", *arguments, real=Path.open, **keywords):
        if "w" in mode and tmp_path in path.parents and next(calls) == fatal:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))
        return real(path, mode, *arguments, **keywords)

    # Every file is written under another name, and then moved.
    monkeypatch.setattr(Path, "open", failing_to_open)
    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, failing(getattr(os, name)))
    for fatal in itertools.count():  # noqa: B007
        calls = itertools.count()
        try:
            place(tmp_path, radius=6)
            break
        except InputError as error:
            assert "No space left" in str(error) and ".draft" not in str(error)
        assert contents(tmp_path) == earlier
    assert fatal > len(earlier)
    assert {str(name) for name in contents(tmp_path / "s") if "front" in str(name)} == {
        "front/notes.txt"
    }


@pytest.mark.parametrize("stage", [".earlier-part", ".earlier"])
def test_a_replacement_that_was_killed_is_undone(tmp_path, stage):
    (tmp_path / stage).mkdir()
    (tmp_path / stage / "placement.csv").write_text("earlier")
    (tmp_path / "gaps.geojson").write_text("earlier" if "part" in stage else "new")
    replacing.restore(tmp_path)
    assert set(contents(tmp_path).values()) == {b"earlier"}
    assert (tmp_path / "placement.csv").exists()


def test_a_second_command_is_refused(tmp_path):
    (tmp_path / "s").mkdir()
    with locked(tmp_path / "s"), pytest.raises(InputError, match="another wsnlab command"):
        place(tmp_path)


@pytest.mark.parametrize("abruptly", [False, True])
@pytest.mark.parametrize("time_limit", [None, 60])
def test_a_plugin_that_exits_is_an_error(tmp_path, time_limit, abruptly):
    @wsnlab.algorithm("quits")
    def quits(problem, rng):
        problem.evaluate(problem.starts(1)[0])
        (os._exit if abruptly else sys.exit)(0)

    study = {"problem": FIELD, "algorithm": ["quits"]}
    with pytest.raises(InputError, match="quits exited"):
        wsnlab.place(study, results=tmp_path, time_limit=time_limit, progress=False)
