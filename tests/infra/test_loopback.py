"""Each way of starting Ray or MLflow, in a network of loopback alone, its addresses recorded."""

import json
import os
import re
import sys
from pathlib import Path

import pytest
from laboratory import (
    BROWSE_MLFLOW,
    WSNLAB,
    assert_loopback_alone,
    background,
    command,
    compute,
    living,
    recorded,
    wait_for,
    write_study,
)

import wsnlab

pytestmark = pytest.mark.system

HERE = Path(__file__).parent
# The guard looks for the private method by name, so this stands in for a Ray that has renamed it.
FALLBACK = """
from unittest import mock
import wsnlab
from wsnlab.platform._execution import cluster

with mock.patch.object(cluster, "API_SERVER", "a_name_that_ray_lacks"):
    assert wsnlab.run("study.toml", workers=1, tracking=False).runs.score.notna().all()
"""


@pytest.mark.guard
@pytest.mark.parametrize(
    "line",
    [[*WSNLAB, "run", "study.toml"], [sys.executable, "-c", FALLBACK]],
    ids=["run", "fallback"],
)
def test_the_embedded_ray(tmp_path, line):
    write_study(tmp_path, "abc")
    done = command(*line, program=recorded(tmp_path / "trace"), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert_loopback_alone(tmp_path / "trace")


@pytest.mark.guard
def test_the_local_cluster_of_an_ordinary_user(tmp_path):
    """strace returns only once every process has ended, so `down` is seen to leave none."""
    write_study(tmp_path, "abc")
    script = """
        set -e
        trap '"$1" "$2" down --folder cluster' EXIT
        "$1" "$2" up --folder cluster --nodes 1 --cpus 1
        . cluster/env
        "$1" -m wsnlab run study.toml
    """
    ordinary = ["unshare", "--map-user=1000", "--map-group=1000"]
    line = [*ordinary, "sh", "-c", script, "sh", sys.executable, HERE.parents[1] / "infra/local.py"]
    done = command(*line, program=recorded(tmp_path / "trace"), cwd=tmp_path)
    assert done.returncode == 0 and "wsnlab sync" not in done.stderr, done.stderr
    assert (tmp_path / "cluster").stat().st_mode & 0o077 == 0
    assert_loopback_alone(tmp_path / "trace")


def test_a_browser_goes_from_the_printed_link_to_the_curves_and_the_report(tmp_path):
    label = "<b>x</b> *y* [z](#) www.a.bc :smile: @me `$_`"
    odd = {"name": "abc", "label": label, "limit": 5}
    options = {"results": tmp_path / "results", "workers": 0, "progress": False}
    name = "a & b #1?"
    compute(write_study(tmp_path, {"name": "abc", "limit": 9}, name=name), options["results"])
    path = write_study(tmp_path, "abc", "pso", odd, name=name, runs=8)
    result = wsnlab.run(path, **options)
    line, log = [*recorded(tmp_path / "trace"), *WSNLAB, "ui"], tmp_path / "log"
    with background(line, log, cwd=tmp_path) as server:
        wait_for(lambda: "Uvicorn running" in log.read_text() or not living([server]))
        [link] = re.findall(rf"^{re.escape(name)}\n +(http\S+)$", log.read_text(), re.MULTILINE)
        user = ["--user", "--preserve-credentials"] if os.geteuid() else []
        beside = ["nsenter", "--net", *user, f"--target={server.pid}", *BROWSE_MLFLOW]
        done = command(link, tmp_path, program=beside)
    assert done.returncode == 0, done.stderr + log.read_text()
    seen = json.loads(done.stdout)
    assert {"abc", "pso", label, "3 matching runs"} <= set(seen["runs"].splitlines())
    for mean in result.summary["mean"][:2]:
        assert str(mean)[:5] in seen["runs"] and f"{mean:.4f}" in seen["report"]
        assert f"{mean:.3f}".rstrip("0") in seen["comparison"]
    verdict = seen["description"].rpartition(" · ")[2]
    assert label in verdict and verdict in seen["report"]
    assert seen["elements"] == ["Report", "Scores", "Curves", "All runs"]
    assert all(f"{a} (mean_best" in seen["chart"] for a in ("abc", "pso"))
    assert seen["reached"] == ["Results", "To repeat it"]
    assert seen["axes"][-1] == "mean"
    assert seen["hosts"] == ["127.0.0.1"]
    assert_loopback_alone(tmp_path / "trace")
