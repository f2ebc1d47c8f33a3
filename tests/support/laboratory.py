"""Small studies, and ways to run them and to see what they left, for the platform's tests."""

import contextlib
import os
import re
import signal
import socket
import subprocess
import sys
import textwrap
import time
from collections import Counter
from pathlib import Path
from unittest import mock

import psutil
import tomli_w

from wsnlab.platform._session import Options, session
from wsnlab.platform._store import Store, read_results
from wsnlab.platform._tracking.uri import QUIET
from wsnlab.studies import expand, loaded

WSNLAB = [sys.executable, "-P", "-m", "wsnlab"]
BROWSE_MLFLOW = [sys.executable, str(Path(__file__).with_name("browse_mlflow.py"))]
FIELD = {"kind": "area", "width": 30, "height": 30, "static": 4, "mobile": 4, "radius": 4}


def write_study(folder, *algorithms, plugin=None, **keys):
    """Algorithms are names or tables. `plugin` is the text of a plug-in file, less its import."""
    folder.mkdir(parents=True, exist_ok=True)
    if plugin:
        (folder / "mine.py").write_text("import wsnlab\n" + textwrap.dedent(plugin))
        keys["plugins"] = ["mine.py"]
    tables = [{"name": a} if isinstance(a, str) else a for a in algorithms]
    study = {"name": "small", "runs": 3, "problem": FIELD, "budget": {"evaluations": 120}}
    path = folder / "study.toml"
    path.write_text(tomli_w.dumps(study | keys | {"algorithm": tables}))
    return path


def compute(study, results, workers=0, tracking=False, uri=None, **overrides):
    """`wsnlab.run` without the report: the table of runs, and how many were computed now."""
    plan = expand(loaded(study, **overrides))
    with session(plan, Options(results, workers, None, uri, tracking, False)) as lab:
        lab.scheduler.compute(plan.groups, plan.study.runs)
        lab.scheduler.audit.probe(plan.groups, plan.study.runs)
        return read_results(lab.store).runs, lab.scheduler.computed


def stored(folder):
    with Store(folder) as store:
        return read_results(store).runs


def scores(runs):
    return {(row.algorithm, row.run): row.score for row in runs.itertuples() if row.status == "ok"}


def command(*words, program=WSNLAB, env=None, cwd=None):
    line, env = [*program, *map(str, words)], os.environ | (env or {})
    return subprocess.run(line, env=env, cwd=cwd, capture_output=True, text=True, timeout=400)


def mlflow_client(uri):
    with mock.patch.dict(os.environ, QUIET):
        from mlflow import MlflowClient

        return MlflowClient(uri)


def tracked(uri, name):
    """The parent runs of an experiment by name, and its child runs."""
    client = mlflow_client(uri)
    runs = client.search_runs([client.get_experiment_by_name(name).experiment_id], max_results=9000)
    children = [run for run in runs if "mlflow.parentRunId" in run.data.tags]
    parents = {run.info.run_name: run for run in runs if "mlflow.parentRunId" not in run.data.tags}
    assert len(parents) + len(children) == len(runs), "two parents have one name"
    return parents, children


def description_of(uri, name):
    return mlflow_client(uri).get_experiment_by_name(name).tags["mlflow.note.content"]


def assert_tracked_once(uri, name, runs):
    """MLflow has each row of the table exactly once, finished, and with its score."""
    parents, children = tracked(uri, name)
    statuses = {"FINISHED": "ok", "FAILED": "failed"}
    held = Counter(
        (d.params["label"], int(d.params["run"]), statuses[i.status], d.metrics.get("score"))
        for i, d in ((child.info, child.data) for child in children)
    )
    known = scores(runs)
    assert held == Counter(
        (r.algorithm, r.run, r.status, known.get((r.algorithm, r.run))) for r in runs.itertuples()
    )
    assert {parent.info.status for parent in parents.values()} == {"FINISHED"}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return found


def living(processes):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


@contextlib.contextmanager
def background(line, log, env=None, cwd=None):
    """A process with its output in a file. It and its descendants end with the block."""
    with log.open("w") as file:
        process = psutil.Popen(
            list(map(str, line)),
            env=os.environ | (env or {}),
            cwd=cwd,
            stdout=file,
            stderr=file,
            start_new_session=True,
            # A shell starts a background job, such as these tests, deaf to Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    try:
        yield process
    finally:
        if living([process]):
            for member in [process, *process.children(recursive=True)]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()


def recorded(trace):
    """What to put before a command to give it loopback alone, and write down its addresses."""
    user = ["--map-root-user"] if os.geteuid() else []
    namespace = ["unshare", "--net", *user, "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    calls = "trace=connect,bind,sendto,sendmsg,sendmmsg"
    return [*namespace, "strace", "-f", "--seccomp-bpf", "-s0", "-e", calls, "-o", str(trace)]


def assert_loopback_alone(trace):
    """A name server on loopback would count as the outside."""
    text = Path(trace).read_text()
    addresses = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', text))
    assert addresses and addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert "htons(53)" not in text
