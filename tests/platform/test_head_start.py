"""MLflow's writer is started before a command's imports, and neither lingers nor goes stale."""

from importlib.metadata import version

import psutil
from laboratory import assert_tracked_once, compute, living, write_study

from wsnlab import _cache
from wsnlab.platform._tracking.process import writer_process
from wsnlab.platform._tracking.uri import default_uri
from wsnlab.platform.head_start import head_start


def writers():
    children = living(psutil.Process().children())
    return [child for child in children if "writer" in " ".join(child.cmdline())]


def test_a_study_takes_the_early_writer_which_mends_a_damaged_blank_database(tmp_path, monkeypatch):
    (tmp_path / "cache/entries").mkdir(parents=True)
    for ending in ("db", "revisions"):
        (tmp_path / f"cache/entries/mlflow-{version('mlflow')}.{ending}").write_bytes(b"damaged")
    _cache.cache_root()  # this process keeps its own, and the writer gets the damaged one
    monkeypatch.setenv("WSNLAB_CACHE", str(tmp_path / "cache"))
    with head_start(tracking=True):
        (early,) = writers()
        runs, _ = compute(write_study(tmp_path, "abc"), tmp_path, tracking=True)
        assert not living([early])
    assert_tracked_once(default_uri(tmp_path), "small", runs)


def test_an_early_writer_is_passed_over_once_the_environment_has_changed(monkeypatch):
    with head_start(tracking=True):
        (early,) = writers()
        monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", "set by a plug-in")
        with writer_process() as later:
            assert later.pid != early.pid
    assert not writers()
