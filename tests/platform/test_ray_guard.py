"""A head is never started unguarded. tests/infra/test_loopback.py records what real ones do."""

import os
from pathlib import Path
from unittest.mock import Mock

import pytest
from laboratory import compute, free_port, write_study

from wsnlab import InputError
from wsnlab.platform._execution import cluster
from wsnlab.platform._execution.on_ray import OnRay


@pytest.fixture
def ray(monkeypatch):
    for name, value in (cluster.QUIET | cluster.ONE_MACHINE).items():
        monkeypatch.setenv(name, value)
    import ray

    return ray


def at_start(ray, monkeypatch, look):
    """What `look` finds at the moment when a head would be started."""
    found = []
    monkeypatch.setattr(ray, "init", lambda **options: found.append((options, look())))
    with cluster.ray_session(1, None):
        pass
    [(options, seen)] = found
    assert (options["address"], options["include_dashboard"]) == ("local", False)
    return seen


def test_the_api_server_is_disabled_while_a_head_starts(ray, monkeypatch):
    node = ray._private.node.Node
    real = node.start_api_server
    assert "start_api_server" in node.start_head_processes.__code__.co_names
    assert at_start(ray, monkeypatch, lambda: node.start_api_server) is not real
    assert node.start_api_server is real


def test_without_that_method_the_head_gets_a_guarded_home(ray, monkeypatch):
    monkeypatch.delattr(ray._private.node.Node, "start_api_server")
    before = dict(os.environ)
    guard = at_start(
        ray, monkeypatch, lambda: (Path.home() / "ray_bootstrap_config.yaml").read_text()
    )
    assert guard == "{}"
    assert dict(os.environ) == before


@pytest.mark.parametrize("form", ["127.0.0.1:{}", "ray://me:hunter2@127.0.0.1:{}", "127.0.0.1:x{}"])
def test_a_dead_address_is_refused_without_its_password(ray, form):
    address = form.format(free_port())
    with pytest.raises(InputError, match="cannot be joined") as refusal:
        cluster.ray_session(None, address).__enter__()
    assert "hunter2" not in str(refusal.value)


def test_a_failed_start_gives_rays_reason_and_its_logs(ray, monkeypatch):
    def init(_temp_dir, **_):
        logs = Path(_temp_dir, "session_2030", "logs")
        logs.mkdir(parents=True)
        (logs / "raylet.err").write_text("[now I 1 1] fine\n[now C 1 1] No space left on device\n")
        raise RuntimeError("The current node timed out during startup.")

    monkeypatch.setattr(ray, "init", init)
    with pytest.raises(InputError, match=r"Ray cannot start: .*timed out.*raylet\.err.*No space"):
        cluster.ray_session(1, None).__enter__()


def test_a_failed_connection_gives_the_reason_that_ray_wrapped(ray, monkeypatch):
    def init(**_):
        raise ConnectionError from ValueError("the token is wrong")

    monkeypatch.setattr(ray, "init", init)
    with pytest.raises(InputError, match=r"cannot be joined.*the token is wrong"):
        cluster.ray_session(1, "auto").__enter__()


@pytest.mark.parametrize("borrowed", [False, True])
def test_only_a_callers_own_session_has_its_jobs_cancelled(ray, monkeypatch, tmp_path, borrowed):
    answers = {"is_initialized": borrowed, "nodes": [], "cluster_resources": {"CPU": 1}}
    for name in ("init", "shutdown", "remote", "put", "cancel", *answers):
        monkeypatch.setattr(ray, name, Mock(return_value=answers.get(name, Mock())))
    monkeypatch.setattr(OnRay, "collect", Mock(side_effect=KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        compute(write_study(tmp_path, "abc"), tmp_path, workers=1)
    assert (ray.cancel.called, ray.shutdown.called) == (borrowed, not borrowed)
