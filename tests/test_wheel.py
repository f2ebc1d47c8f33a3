"""The package as a user gets it: installed elsewhere, read-only, and run in an empty folder."""

import os
import subprocess
import sys
import sysconfig

import pytest
from laboratory import assert_loopback_alone, recorded

pytestmark = pytest.mark.system


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def install(source, folder):
    """A new environment, which borrows this one's dependencies but not its editable wsnlab."""
    call(sys.executable, "-m", "venv", "--without-pip", folder)
    python = folder / "bin/python"
    call(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", source)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return packages / "wsnlab"


@pytest.fixture(scope="module")
def from_a_wheel(tmp_path_factory, pytestconfig):
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "build", "--outdir", folder / "dist", pytestconfig.rootpath)
    (wheel,) = (folder / "dist").glob("*.whl")
    return install(wheel, folder / "venv")


def files_of(package):
    """The package's and the environment's commands, by their paths within the environment."""
    venv = package.parents[3]
    paths = [*package.rglob("*"), *(venv / "bin").iterdir()]
    return {path.relative_to(venv) for path in paths if "__pycache__" not in path.parts}


def test_git_installs_the_same_files_as_a_wheel_and_they_run(from_a_wheel, tmp_path, pytestconfig):
    package = install(f"git+{pytestconfig.rootpath.as_uri()}", tmp_path / "venv")
    assert files_of(package) == files_of(from_a_wheel)
    command = tmp_path / "venv/bin/wsnlab"
    out = call(command, "run", "ozturk-2011", "--runs", "2", cwd=tmp_path)
    assert "4 trials, 4 of them computed now" in out
    call(command, "init", "--for", "algorithm", cwd=tmp_path)
    assert (tmp_path / "my_algorithm.py").exists()


def test_it_runs_from_a_read_only_folder_on_loopback_alone(from_a_wheel, tmp_path):
    package, empty, trace = from_a_wheel, tmp_path / "empty", tmp_path / "trace"
    empty.mkdir()
    assert (package / "py.typed").exists()
    assert (package / "studies/bundled/plugins/peers.py").exists()

    # File modes do not bind root, so the folder is mounted read-only.
    confined = 'mount --bind -o ro "$0" "$0" && ! touch "$0/x" && exec "$@"'
    read_only = ["unshare", "-rm", "sh", "-c", confined, package]
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    command = [package.parents[3] / "bin/wsnlab", "run", "ozturk-2011"]
    out = call(*read_only, *recorded(trace), *command, cwd=empty, env=environment)

    assert "60 trials, 60 of them computed now" in out
    assert (empty / "results/ozturk-2011/report.html").exists()
    assert (empty / "results/mlflow.db").exists()
    assert_loopback_alone(trace)

    def wsnlab(*words):
        return call(*read_only, command[0], *words, cwd=empty, env=environment)

    out = wsnlab("run", "standard", "--runs", "2", "--no-tracking")
    assert "390 trials, 390 of them computed now" in out
    assert "Ranks in standard, version 3" in out
    (empty / "yard.toml").write_text(
        "problem = { width = 40, height = 30, mobile = 9, radius = 6 }"
    )
    wsnlab("place", "yard.toml")
    assert len((empty / "results/yard/placement.csv").read_text().splitlines()) == 1 + 9
