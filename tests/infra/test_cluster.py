"""Real Ray nodes, MLflow server and PostgreSQL, with things breaking in the middle of a study.

Each study must end with the scores of an undisturbed run, and each trial in MLflow exactly once.
"""

import json
import os
import shlex
import shutil
import signal
import sys
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote
from urllib.request import urlopen

import psutil
import psycopg
import pytest
from laboratory import (
    BROWSE_MLFLOW,
    FIELD,
    WSNLAB,
    assert_tracked_once,
    background,
    command,
    compute,
    living,
    scores,
    stored,
    tracked,
    wait_for,
    write_study,
)
from manual import CLUSTER_TUTORIAL, run_examples

import wsnlab
from wsnlab.platform._tracking.files import folder_for_mlflow
from wsnlab.platform._tracking.uri import SERVER, default_uri
from wsnlab.platform._tracking.view import study_link

pytestmark = pytest.mark.system

LOCAL = [sys.executable, str(Path(__file__).parents[2] / "infra" / "local.py")]
RUNS, FREE = 16, 8
# A plug-in is replayed twice to see that it repeats, and once before stored trials are reused.
PROBES = 2
# Each trial signs a ledger. After the first few they wait for as long as there is a gate.
GATED = """
import os, time
from pathlib import Path

@wsnlab.algorithm("gated")
def gated(problem, rng):
    with open({ledger!r}, "a") as ledger:
        print(rng.random(), os.getpid(), Path.cwd().name, file=ledger)
    if len(Path({ledger!r}).read_text().splitlines()) > {free}:
        while Path({gate!r}).exists():
            time.sleep(0.05)
    while not problem.exhausted:
        problem.evaluate(rng.uniform(problem.lower, problem.upper))
"""
PLACING = """
import time
from pathlib import Path

@wsnlab.algorithm("darts")
def darts(problem, rng):
    with open({ledger!r}, "a") as ledger:
        print(Path.cwd().name, file=ledger)
    for _ in range(50):
        problem.evaluate(rng.uniform(problem.lower, problem.upper))
    while Path({gate!r}).exists():
        time.sleep(0.05)
"""
VIOLENT = """
import os
import numba

@wsnlab.algorithm("aborts")
def aborts(problem, rng):
    os.abort()

@wsnlab.algorithm("spins")
@numba.njit
def spins(problem, rng):
    while rng.random() >= 0:
        pass
"""


class Cluster:
    def __init__(self, folder):
        self.folder = folder

    def __call__(self, *words, env=None):
        done = command(*words, "--folder", self.folder, program=LOCAL, env=env)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def up(self):
        self("up", "--cpus=1")

    @property
    def env(self):
        lines = (self.folder / "env").read_text().splitlines()
        return dict(shlex.split(line)[1].split("=", 1) for line in lines)

    @property
    def uri(self):
        return self.env["MLFLOW_TRACKING_URI"]

    def processes(self):
        pids = [word for word in self("status").split() if word.isdigit()]
        leaders = [psutil.Process(int(pid)) for pid in pids]
        return leaders + [child for p in leaders for child in p.children(recursive=True)]


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.up()
        yield cluster
        processes = cluster.processes()
    finally:
        cluster("down", "--erase")
    assert not living(processes) and not cluster.folder.exists()


@pytest.fixture
def cluster(stack):
    """Whatever an earlier test killed is running again."""
    stack.up()
    return stack


class Study:
    """A study with a site file and a plug-in, which can be held halfway."""

    def __init__(self, folder):
        self.folder, self.name, self.log = folder, folder.name, folder / "log"
        self._ledger, self._gate = folder / "ledger", folder / "gate"
        plugin = GATED.format(ledger=str(self._ledger), gate=str(self._gate), free=FREE)
        keys = {"name": self.name, "runs": RUNS, "problem": FIELD | {"static": "static.csv"}}
        self.path = write_study(folder / "files", "abc", "gated", plugin=plugin, **keys)
        self.path.with_name("static.csv").write_text("x,y\n3,4\n20,25\n")
        self.results = folder / "results" / self.name
        self.undisturbed = scores(compute(self.path, folder / "undisturbed")[0])
        self._ledger.write_text("")

    def signatures(self):
        """Each start of a gated trial: its first draw, its process and its working folder."""
        return [line.split() for line in self._ledger.read_text().splitlines()]

    @contextmanager
    def halfway(self, env, *options):
        """The running command, with both workers held in a trial."""
        self._gate.touch()
        line = [*WSNLAB, "run", self.path, *options]
        with background(line, self.log, env, self.folder) as driver:
            wait_for(lambda: len(self.signatures()) >= FREE + 2 or driver.poll() is not None)
            assert driver.poll() is None, self.log.read_text()
            yield driver

    def release(self, driver):
        self._gate.unlink()
        return driver.wait(200)

    def run(self, env, *options):
        return command("run", self.path, *options, env=env, cwd=self.folder)

    def assert_whole(self, uri):
        runs = stored(self.results)
        assert scores(runs) == self.undisturbed and len(runs) == 2 * RUNS
        assert_tracked_once(uri, self.name, runs)


def report_for_mlflow(folder):
    with folder_for_mlflow(folder, Path("report.html")) as copy:
        return (copy / "report.html").read_bytes()


def served_report(uri, name):
    """What the UI is given when it asks for the report."""
    run_id = tracked(uri, name)[0]["abc"].info.run_id
    with urlopen(f"{uri}/get-artifact?run_id={run_id}&path=report.html") as response:
        return response.read()


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path)


def test_two_nodes_need_none_of_the_drivers_files(cluster, study):
    with study.halfway(cluster.env) as driver:
        shutil.rmtree(study.path.parent)
        assert study.release(driver) == 0, study.log.read_text()
    assert {folder for *_, folder in study.signatures()} == {"node-1", "node-2"}
    assert len(study.signatures()) == RUNS + PROBES
    study.assert_whole(cluster.uri)
    assert "warning: MLflow" not in study.log.read_text()


def test_place_sends_a_plugin_and_a_site_file_to_the_nodes(cluster, tmp_path):
    """Its second command is held on a node, and Ctrl-C must fetch the best so far from there."""
    ledger, gate, log = tmp_path / "ledger", tmp_path / "gate", tmp_path / "log"
    plugin = PLACING.format(ledger=str(ledger), gate=str(gate))
    keys = {"name": "site", "problem": FIELD | {"static": "static.csv"}}
    path = write_study(tmp_path / "files", "darts", plugin=plugin, **keys)
    path.with_name("static.csv").write_text("x,y\n3,4\n20,25\n")
    here = wsnlab.place(path, results=tmp_path / "here", workers=0, progress=False)
    written = tmp_path / "results" / "site" / "placement.csv"

    done = command("place", path, env=cluster.env, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert ledger.read_text().split()[-1].startswith("node-")
    assert written.read_bytes() == here.files[0].read_bytes()

    written.unlink()
    gate.touch()
    with background([*WSNLAB, "place", path], log, cluster.env, tmp_path) as driver:
        wait_for(lambda: "best so far" in log.read_text() or driver.poll() is not None)
        os.killpg(driver.pid, signal.SIGINT)
        assert driver.wait(60) == 130, log.read_text()
    assert wsnlab.score(path, written) > 0 and "Traceback" not in log.read_text()


def test_a_worker_is_killed(cluster, study):
    with study.halfway(cluster.env) as driver:
        os.kill(int(study.signatures()[-1][1]), signal.SIGKILL)
        assert study.release(driver) == 0, study.log.read_text()
    assert len(study.signatures()) > RUNS + PROBES
    study.assert_whole(cluster.uri)


def test_a_node_joins_and_another_is_killed(cluster, study):
    with study.halfway(cluster.env) as driver:
        doomed, newcomer = study.signatures()[-1][2], cluster("add-node")
        wait_for(lambda: newcomer in {folder for *_, folder in study.signatures()})
        cluster("kill", doomed)
        assert study.release(driver) == 0, study.log.read_text()
    assert len(study.signatures()) > RUNS + PROBES
    study.assert_whole(cluster.uri)


@pytest.mark.parametrize(
    ("ending", "embedded"),
    [
        (signal.SIGKILL, False),
        (signal.SIGINT, False),
        (signal.SIGKILL, True),
        (signal.SIGINT, True),
    ],
    ids=["killed", "interrupted", "embedded-killed", "embedded-interrupted"],
)
def test_the_driver_is_stopped_and_run_again(cluster, study, ending, embedded):
    env, uri = ({}, default_uri(study.results.parent)) if embedded else (cluster.env, cluster.uri)
    with study.halfway(env, "--workers=2") as driver:
        workers = [psutil.Process(int(pid)) for _, pid, _ in study.signatures()[-2:]]
        started = [*driver.children(recursive=True), *workers]
        (os.killpg if ending == signal.SIGINT else os.kill)(driver.pid, ending)
        assert driver.wait(30) == (130 if ending == signal.SIGINT else -ending)
        wait_for(lambda: not living(started), 60)
        study.release(driver)
    assert "Traceback" not in study.log.read_text()
    kept, signed = stored(study.results), len(study.signatures())
    gated = (kept.algorithm == "gated").sum()
    assert 0 < gated < RUNS
    again = study.run(env, "--workers=2")
    assert f"{2 * RUNS - len(kept)} of them computed now" in again.stdout, again.stderr
    assert len(study.signatures()) - signed == RUNS - gated + PROBES + (gated > 0)
    study.assert_whole(uri)


def test_mlflow_is_lost_midway_and_down_at_the_start_of_another(cluster, study, tmp_path_factory):
    def begun():
        with psycopg.connect(cluster.env["MLFLOW_DATABASE"]) as database:
            query = "SELECT 1 FROM runs JOIN experiments e USING (experiment_id) WHERE e.name = %s"
            return len(database.execute(query, [study.name]).fetchall()) > 3

    with study.halfway(cluster.env) as driver:
        wait_for(begun)
        cluster("kill", "mlflow")
        assert study.release(driver) == 0
    other = Study(tmp_path_factory.mktemp("untracked"))
    done = other.run(cluster.env)
    assert done.returncode == 0
    assert "wsnlab sync" in done.stderr and "wsnlab sync" in study.log.read_text()
    for each in (study, other):
        each.assert_whole(cluster.env["MLFLOW_DATABASE"])
    cluster.up()
    for each in (study, other):
        assert command("sync", each.results, "--tracking-uri", cluster.uri).returncode == 0
        each.assert_whole(cluster.uri)
        assert served_report(cluster.uri, each.name) == report_for_mlflow(each.results)


def test_postgresql_is_lost_midway(cluster, study):
    with study.halfway(cluster.env) as driver:
        cluster("kill", "postgres")
        assert study.release(driver) == 0
    assert "wsnlab sync" in study.log.read_text()
    cluster.up()
    assert command("sync", study.results, env=cluster.env).returncode == 0
    study.assert_whole(cluster.uri)


def test_plugins_that_crash_or_hang_fail_alone(cluster, tmp_path):
    keys = {"name": "violent", "time_limit": 1}
    path = write_study(tmp_path, "aborts", "abc", "spins", plugin=VIOLENT, **keys)
    done = command("run", path, env=cluster.env, cwd=tmp_path)
    assert done.returncode == 1, done.stderr
    runs = stored(tmp_path / "results" / "violent")
    assert scores(runs) == scores(compute(write_study(tmp_path, "abc"), tmp_path)[0])
    assert Counter(zip(runs.algorithm, runs.error.fillna(""), strict=True)) == {
        ("aborts", "its process crashed: Aborted"): 3,
        ("abc", ""): 3,
        ("spins", "it did not finish within the time_limit of 1 s"): 3,
    }
    assert_tracked_once(cluster.uri, "violent", runs)


def test_a_second_command_is_refused_but_a_second_study_is_not(cluster, study):
    """Both studies write to the one SQLite database of their results folder."""
    env, uri = cluster.env | {"MLFLOW_TRACKING_URI": ""}, default_uri(study.results.parent)
    with study.halfway(env) as driver:
        second = study.run(env)
        assert second.returncode == 2 and "another wsnlab command" in second.stderr
        other = write_study(study.folder / "other", "pso")
        runs, _ = compute(other, study.results.parent, tracking=True)
        assert study.release(driver) == 0
    study.assert_whole(uri)
    assert_tracked_once(uri, "small", runs)


def test_a_full_disk(cluster, tmp_path):
    """The disk is a small one in memory, which only this test's commands see."""
    path = write_study(tmp_path, "abc", name="full", runs=150)
    script = """
        mkdir results && mount -t tmpfs -o size=300k disk results || exit
        "$@" run study.toml 2> full.log; echo $? > full.status
        cp -r results/full when-full
        mount -o remount,size=100m results
        "$@" run study.toml && cp -r results/full afterwards
    """
    unshare = ["unshare", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
    done = command(
        "sh", "-c", script, "sh", *WSNLAB, program=unshare, env=cluster.env, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "full.status").read_text() == "2\n"
    message = (tmp_path / "full.log").read_text()
    assert "disk is full" in message and "Traceback" not in message
    kept, runs = stored(tmp_path / "when-full"), stored(tmp_path / "afterwards")
    assert 0 < len(kept) < 150 and f"{150 - len(kept)} of them computed now" in done.stdout
    assert scores(runs) == scores(compute(path, tmp_path / "undisturbed")[0])
    assert_tracked_once(cluster.uri, "full", runs)


def test_tracking_straight_into_postgresql_keeps_its_password(cluster, study):
    database = cluster.env["MLFLOW_DATABASE"]
    done = study.run(cluster.env, "--tracking-uri", database)
    study.assert_whole(cluster.uri)
    password = psycopg.conninfo.conninfo_to_dict(database)["password"]
    files = [*study.folder.rglob("*"), *cluster.folder.glob("*.log")]
    assert password not in done.stdout + done.stderr
    assert not [path for path in files if path.is_file() and password.encode() in path.read_bytes()]
    assert not [p for p in cluster.processes() if password in " ".join(p.cmdline())]


@pytest.mark.parametrize("plain", [False, True], ids=["as-it-comes", "summary-through-a-server"])
def test_a_browser_compares_two_algorithms_and_opens_the_report(cluster, tmp_path, plain):
    path, env = write_study(tmp_path, "abc", "pso", name=tmp_path.name), cluster.env
    options = ["--workers=0", f"--tracking-detail={'summary' if plain else 'trials'}"]
    done = command("run", path, *options, env=env | ({SERVER: ""} if plain else {}), cwd=tmp_path)
    assert done.returncode == 0 and "warning: MLflow" not in done.stderr, done.stderr
    assert len(tracked(cluster.uri, tmp_path.name)[1]) == (0 if plain else 6)
    experiment = tracked(cluster.uri, tmp_path.name)[0]["abc"].info.experiment_id
    done = command(f"{cluster.uri}/{study_link(experiment)}", tmp_path, program=BROWSE_MLFLOW)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    for mean in stored(tmp_path / "results" / tmp_path.name).groupby("algorithm").score.mean():
        assert f"{mean:.3f}".rstrip("0") in seen["comparison"] and f"{mean:.4f}" in seen["report"]
    assert seen["hosts"] == ["127.0.0.1"]


def test_a_long_path_and_a_refused_trial_in_postgresql(cluster, tmp_path):
    """Only PostgreSQL holds MLflow to the widths of its columns."""
    deep = tmp_path.joinpath("résultats 100%", "結果" * 30, "x" * 150)
    deep.mkdir(parents=True)
    database = cluster.env["MLFLOW_DATABASE"]
    env = {"MLFLOW_TRACKING_URI": database}
    refusal = "runs ADD CONSTRAINT refusal CHECK (name <> 'abc, run 1') NOT VALID"
    with psycopg.connect(database, autocommit=True) as connection:
        connection.execute(f"ALTER TABLE {refusal}")
        try:
            path = write_study(tmp_path, "abc", name="deep")
            done = command("run", path, "--workers=0", env=env, cwd=deep)
        finally:
            connection.execute("ALTER TABLE runs DROP CONSTRAINT refusal")
    assert done.returncode == 0 and "refused 'abc, run 1', and has the rest" in done.stderr
    assert served_report(cluster.uri, "deep") == report_for_mlflow(deep / "results/deep")
    location = tracked(cluster.uri, "deep")[0]["abc"].info.artifact_uri
    link = Path(unquote(location.removeprefix("file://"))).parents[1]
    link.unlink()
    assert "Trials sent: 1." in command("sync", "results/deep", env=env, cwd=deep).stdout
    assert link.resolve().is_relative_to(deep)
    link.unlink()
    assert_tracked_once(cluster.uri, "deep", stored(deep / "results/deep"))


def test_tuning_keeps_its_history_in_postgresql(cluster, tmp_path):
    path = write_study(tmp_path, "abc", name="tuned", tune={"trials": 6, "runs": 4})
    storage = cluster.env["OPTUNA_DATABASE"]
    done = command("tune", path, "--storage", storage, env=cluster.env, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    alone = command("tune", path, "--workers=0", "--no-tracking", "--results=alone", cwd=tmp_path)
    assert alone.returncode == 0, alone.stderr
    tables = [
        (tmp_path / root / "tuned" / "tuning.csv").read_text() for root in ("results", "alone")
    ]
    assert tables[0] == tables[1]
    with psycopg.connect(storage) as database:
        assert database.execute("SELECT count(*) FROM trials").fetchone() == (6,)
    assert len(tracked(cluster.uri, "tuned")[0]) >= 6


def test_a_submitted_tuning_is_tracked_and_comes_back_ready_to_run(cluster, tmp_path, monkeypatch):
    keys = {"name": "sent", "tune": {"trials": 2, "runs": 2}}
    path = write_study(tmp_path / "files", "abc", problem=FIELD | {"static": "s.csv"}, **keys)
    path.with_name("s.csv").write_text("x,y\n3,4\n20,25\n")
    monkeypatch.chdir(tmp_path)
    for name, value in cluster.env.items():
        monkeypatch.setenv(name, value)
    wsnlab.submit("tune", path)
    shutil.rmtree(path.parent)
    wait_for(lambda: wsnlab.status("sent").state not in ("waiting", "running"))
    assert wsnlab.status("sent").error == ""
    folder = wsnlab.fetch("sent").folder
    assert (folder / "tuning.csv").exists() and "abc" in tracked(cluster.uri, "sent")[0]
    assert len(scores(compute(folder / "tuned.toml", tmp_path / "tuned")[0])) == 3


def test_the_tutorial_tunes_and_submits_as_printed(cluster, tmp_path, monkeypatch):
    run_examples(CLUSTER_TUTORIAL, tmp_path, cluster.env)
    assert "my-algorithm" in (tmp_path / "results/mine/tuning.csv").read_text()
    monkeypatch.chdir(tmp_path)
    for name, value in cluster.env.items():
        monkeypatch.setenv(name, value)
    wait_for(lambda: wsnlab.status("swarm").state not in ("waiting", "running"))
    assert (wsnlab.fetch("swarm").folder / "report.html").exists()


def test_a_driver_without_the_token_is_refused(cluster, tmp_path):
    env = cluster.env | {"HOME": str(tmp_path)}
    del env["RAY_AUTH_TOKEN_PATH"]
    done = command("run", write_study(tmp_path, "abc"), "--no-tracking", env=env, cwd=tmp_path)
    assert done.returncode == 2 and "token" in done.stderr


def test_a_node_with_another_version_is_refused(cluster, study, tmp_path_factory):
    other = tmp_path_factory.mktemp("other")
    shutil.copytree(Path(wsnlab.__file__).parent, other / "wsnlab")
    (other / "wsnlab" / "_version.py").write_text('__version__ = "0.0.1"')
    with study.halfway(cluster.env) as driver:
        node = cluster("add-node", env={"PYTHONPATH": str(other)})
        try:
            assert driver.wait(200) == 2
        finally:
            cluster("kill", node)
    assert "has wsnlab 0.0.1" in study.log.read_text()
    assert "Traceback" not in study.log.read_text()
