"""Other people's MLflow: their databases, their limits, and their slow servers."""

import sqlite3
import threading
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote

import pytest
import sqlalchemy as sql
from laboratory import (
    WSNLAB,
    assert_tracked_once,
    background,
    command,
    compute,
    description_of,
    free_port,
    living,
    mlflow_client,
    tracked,
    wait_for,
    write_study,
)

import wsnlab
from wsnlab.platform._tracking import forecast, locations, throttle
from wsnlab.platform._tracking.files import folder_for_mlflow
from wsnlab.platform._tracking.uri import DATABASE, QUIET, SERVER, server_and_database, sqlite_uri
from wsnlab.platform.ui import serve_ui, server_command

# An early schema of MLflow's, which its own migrations reach quickly.
OLD_REVISION = "89d4b8295536"


@pytest.fixture
def connect(monkeypatch, tmp_path):
    for name, value in QUIET.items():
        monkeypatch.setenv(name, value)
    from wsnlab.platform._tracking import connection

    return lambda uri, warn=print: connection.connect(uri, "small", tmp_path, warn)


def old_database(path, revision=OLD_REVISION):
    """As that MLflow made it: its first tables, and its migrations up to the revision."""
    from alembic.command import upgrade
    from mlflow.store.db.utils import _get_alembic_config
    from mlflow.store.tracking.dbmodels.initial_models import Base

    Base.metadata.create_all(sql.create_engine(uri := sqlite_uri(path), poolclass=sql.NullPool))
    if revision:
        upgrade(_get_alembic_config(uri), revision)


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        ("older", f"an older MLflow.*{OLD_REVISION}.*mlflow db upgrade"),
        ("newer", "a newer MLflow.*upgrade MLflow here"),
        ("unrelated", "tables that are not MLflow's"),
    ],
)
def test_a_database_of_another_schema_is_left_as_it_is(tmp_path, connect, monkeypatch, kind, said):
    path = tmp_path / "mlflow.db"
    if kind == "unrelated":
        execute(path, "CREATE TABLE invoices (amount)")
    else:
        old_database(path)
    if kind == "newer":
        execute(path, "UPDATE alembic_version SET version_num = 'to come'")
    before = path.read_bytes()
    with pytest.raises(wsnlab.InputError, match=said):
        connect(sqlite_uri(path))
    monkeypatch.setattr("os.execve", lambda *_: pytest.fail("the server would migrate it"))
    with pytest.raises(wsnlab.InputError, match=said):
        serve_ui(tmp_path, None, free_port())
    assert path.read_bytes() == before


def test_tables_whose_making_broke_off_count_as_none(tmp_path, connect):
    from wsnlab.platform._tracking.schema import has_schema

    old_database(tmp_path / "half.db", revision=None)
    assert not has_schema(sql.create_engine(sqlite_uri(tmp_path / "half.db")))


def test_the_pair_counts_only_for_its_own_mlflow(monkeypatch):
    pair = "http://127.0.0.1:1", "postgresql://127.0.0.1:2/mlflow"
    monkeypatch.setenv(SERVER, pair[0])
    monkeypatch.setenv(DATABASE, pair[1])
    assert server_and_database(f"{pair[0]}/") == server_and_database(pair[1]) == pair
    assert server_and_database("http://127.0.0.1:3") == ("http://127.0.0.1:3", "")
    assert server_and_database("sqlite:///own.db") == ("", "sqlite:///own.db")


@pytest.mark.parametrize("name", ["100% #1?", "結果" * 15, "x" * 200], ids=["odd", "wide", "long"])
def test_any_folder_has_a_location_that_fits(tmp_path, monkeypatch, name):
    monkeypatch.setattr(locations, "cache_root", lambda: tmp_path)
    location = locations.short_location(tmp_path / name)
    assert len(f"{location}/{'0' * 32}/artifacts") <= 200
    assert Path(unquote(location.removeprefix("file://"))).resolve() == tmp_path / name
    assert location == locations.short_location(tmp_path / name)


@pytest.fixture
def clock(monkeypatch):
    """Its time passes only in `sleep`."""
    naps = []
    fake = SimpleNamespace(naps=naps, sleep=naps.append, monotonic=lambda: sum(naps))
    for module in (throttle, forecast):
        monkeypatch.setattr(module, "time", fake)
    return fake


def answers(*retry_afters):
    """A request that is turned away with each of these, and then gets through."""
    headers = [{"Retry-After": value} if value else {} for value in retry_afters]
    busy = [SimpleNamespace(status_code=429, headers=h, close=list) for h in headers]
    return iter([*busy, SimpleNamespace(status_code=200)]).__next__


def test_pauses_double_follow_retry_after_and_start_over(clock):
    shared = throttle.Throttle()
    assert shared.send(answers("", "", "7", "nonsense")).status_code == 200
    shared.send(answers(""))
    assert clock.naps == [0.5, 1, 7, 4, 0.5]


@pytest.mark.parametrize("asked", [[""] * 99, ["3600"]], ids=["for ever", "for an hour"])
def test_a_server_that_stays_busy_counts_as_down(clock, asked):
    shared = throttle.Throttle()
    for request in (answers(*asked), pytest.fail):
        with pytest.raises(ConnectionError, match="429"):
            shared.send(request)
    assert sum(clock.naps) <= throttle.PATIENCE_SECONDS


@pytest.mark.parametrize("left", [200, 6000])
def test_a_long_wait_is_foreseen_once(clock, left):
    """Ten trials a second, with idle time between that must not count."""
    seer, said = forecast.BacklogForecast(), []
    for _ in range(5):
        for seconds, sent in ((60, 0), (1, 10)):
            clock.sleep(seconds)
            said += filter(None, [seer.advice(sent, left, coming=600)])
    assert len(said) == (left == 6000)
    assert all("10 trials a second, so the other 6600 will need about 11 min" in s for s in said)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("server"), free_port()
    database, log = sqlite_uri(folder / "mlflow.db"), folder / "log"
    line, env = server_command(database, folder / "artifacts", port)
    with background(line, log, env, folder) as process:
        wait_for(lambda: "Uvicorn running" in log.read_text() or not living([process]))
        yield SimpleNamespace(port=port, uri=f"http://127.0.0.1:{port}", database=database)


@contextmanager
def gateway(server, answer):
    """A proxy's URI. `answer(path, body)` is a status and headers, or None to pass the request."""

    class Handler(BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, headers, reply = *(answer(self.path, body) or (None, {})), b""
            if not status:
                with closing(HTTPConnection("127.0.0.1", server.port)) as onward:
                    onward.request(self.command, self.path, body, dict(self.headers))
                    response = onward.getresponse()
                    status, reply = response.status, response.read()
            self.send_response_only(status)
            for pair in {**headers, "Content-Length": len(reply)}.items():
                self.send_header(*pair)
            self.end_headers()
            self.wfile.write(reply)

        do_GET = do_POST = do_PUT = relay

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}"
        finally:
            proxy.shutdown()


def reported(folder, name):
    path = write_study(folder, "abc", name=name)
    return wsnlab.run(path, results=folder, workers=0, tracking=False, progress=False)


def report_in(server, name, folder):
    run = tracked(server.uri, name)[0]["abc"].info.run_id
    return Path(mlflow_client(server.uri).download_artifacts(run, "report.html", str(folder)))


@pytest.mark.system
def test_each_kind_of_request_is_repeated_after_a_429_and_a_503(server, tmp_path):
    result, seen = reported(tmp_path, "busy"), {}

    def answer(path, body):
        kind = "report" if "report.html" in path else path.partition("?")[0].split("/")[3:5]
        seen.setdefault(str(kind), []).append(time.monotonic())
        if len(seen[str(kind)]) == 1:
            return 429, {"Retry-After": "1"}
        return (503, {}) if "runs/update" in path and len(seen[str(kind)]) == 3 else None

    with gateway(server, answer) as uri:
        done = command("sync", result.folder, "--tracking-uri", uri)
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    assert seen["report"][1] - seen["report"][0] >= 1
    assert_tracked_once(server.uri, "busy", result.runs)
    sent = report_in(server, "busy", tmp_path)
    with folder_for_mlflow(result.folder, Path("report.html")) as copy:
        assert sent.read_bytes() == (copy / "report.html").read_bytes()
    assert "[Report]" in description_of(server.uri, "busy")


@pytest.mark.system
def test_a_slow_server_brings_the_advice_and_summary_then_finishes(server, tmp_path):
    runs, _ = compute(write_study(tmp_path, "abc", name="slow", runs=600), tmp_path)
    folder, log, paths = tmp_path / "slow", tmp_path / "log", []
    with gateway(server, lambda path, body: time.sleep(0.1)) as uri:
        with background([*WSNLAB, "sync", folder, "--tracking-uri", uri], log) as process:
            wait_for(lambda: "will need about" in log.read_text() or not living([process]))
        assert "--tracking-detail summary" in log.read_text()
    with gateway(server, lambda path, body: paths.append(path)) as uri:
        done = command("sync", folder, "--tracking-uri", uri, "--tracking-detail=summary")
    assert "Trials sent: 600." in done.stdout and len(paths) < 18, done.stderr
    parent = tracked(server.uri, "slow")[0]["abc"].info.run_id
    steps = mlflow_client(server.uri).get_metric_history(parent, "score")
    assert sorted((point.step, point.value) for point in steps) == list(enumerate(runs.score))


@pytest.mark.system
def test_runs_go_into_a_servers_database_and_files_follow_through_the_server(server, tmp_path):
    result = reported(tmp_path, "theirs")
    mlflow_client(server.uri).create_experiment("theirs")
    done = command("sync", result.folder, "--tracking-uri", server.database)
    assert "Trials sent: 3." in done.stdout and "not the report and pictures" in done.stderr
    assert "[Report]" not in description_of(server.uri, "theirs")
    done = command("sync", result.folder, "--tracking-uri", server.uri)
    assert "[Report]" in description_of(server.uri, "theirs")
    assert "Trials sent: 0." in done.stdout and "warning" not in done.stderr
    assert_tracked_once(server.uri, "theirs", result.runs)
    assert report_in(server, "theirs", tmp_path).is_file()


@pytest.mark.system
def test_a_paired_database_of_another_schema_gives_way_to_its_server(
    server, tmp_path, connect, monkeypatch
):
    old_database(path := tmp_path / "old.db")
    before, warnings = path.read_bytes(), []
    monkeypatch.setenv(SERVER, server.uri)
    monkeypatch.setenv(DATABASE, sqlite_uri(path))
    experiment = connect(server.uri, warnings.append)
    assert mlflow_client(server.uri).get_experiment(experiment.id).name == "small"
    assert "go through its server" in warnings[0] and path.read_bytes() == before
