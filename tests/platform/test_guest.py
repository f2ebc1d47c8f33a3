"""wsnlab takes no more of a machine than it was given, and leaves nothing in the user's home."""

import os
import sys

import pytest
from laboratory import command

from wsnlab._cache import cache_root
from wsnlab._cores import usable_cores

SESSIONS = """
import os
from wsnlab.platform._execution.cluster import ray_session

os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
for _ in range(2):
    with ray_session(None, None) as (ray, _):
        mode = ray.get(ray.remote(lambda: os.environ["RAY_AUTH_MODE"]).remote())
        print(ray.cluster_resources()["CPU"], mode)
print(os.environ["RAY_AUTH_TOKEN_PATH"])
"""


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """The usable cores of a machine with 64, 16 of them allowed, and these files."""
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)

    def cores(groups, limits):
        files = {f"sys/fs/cgroup/{name}": text for name, text in limits.items()}
        for name, text in (files | {"proc/self/cgroup": groups}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")
        return usable_cores(tmp_path)

    return cores


@pytest.mark.parametrize(
    ("groups", "limits", "expected"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "250000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "800000 100000"}, 3),
        (
            "2:cpu,cpuacct:/docker/x",
            {"cpu/cpu.cfs_quota_us": "40", "cpu/cpu.cfs_period_us": "10"},
            4,
        ),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "10"}, 16),
    ],
)
def test_a_containers_quota_limits_the_workers(machine, groups, limits, expected):
    assert machine(groups, limits) == expected


def test_a_slurm_allocation_limits_the_workers(machine, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "5")
    assert machine("0::/", {}) == 5


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has CPU affinity")
def test_the_embedded_ray_keeps_to_its_cores_and_out_of_the_home(tmp_path, monkeypatch):
    for name in ("RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH", "RAY_AUTH_MODE"):
        monkeypatch.delenv(name, raising=False)
    env = {"HOME": str(tmp_path), "WSNLAB_CACHE": str(cache_root())}
    done = command(SESSIONS, program=[sys.executable, "-c"], env=env)
    *sessions, token = done.stdout.splitlines()
    assert sessions == ["1.0 token"] * 2, done.stderr
    assert not list(tmp_path.iterdir()) and not os.path.lexists(token)
