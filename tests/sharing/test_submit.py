"""`submit`, `status` and `fetch` against stand-ins for the cluster. tests/infra has real ones."""

import contextlib
import io
import socket
import sqlite3
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
from laboratory import FIELD, compute, free_port, scores, stored, write_study
from ray.job_submission import JobStatus

import wsnlab
from wsnlab.cli._submission import fetch as fetch_command
from wsnlab.platform.submission import fetching, following, job_server, on_head, submitting

NOWHERE = "http://127.0.0.1:1"


class Head:
    """Stands in for `JobServer`. It has the study `small`, and sends it in parts of 2 kB."""

    address = NOWHERE

    def __init__(self, results):
        self.results, self.state, self.logs = results, JobStatus.SUCCEEDED, {"study": ""}

    def details(self, job, state):
        return SimpleNamespace(
            submission_id=job,
            status=state,
            metadata={following.STUDY_KEY: "small"},
            start_time=1,
            driver_agent_http_address="an agent",
            message="Ray's own words.",
        )

    def jobs(self):
        return [self.details("study", self.state)] if self.state else []

    def job(self, job):
        failed = self.logs[job].startswith("error")
        return self.details(job, JobStatus.FAILED if failed else JobStatus.SUCCEEDED)

    def start(self, verb, name, ticket, part):
        with contextlib.redirect_stdout(io.StringIO()) as log:
            try:
                on_head.print_part(self.results / name, ticket, int(part), part_bytes=2000)
            except wsnlab.InputError as error:
                print(f"error: {error}")
        self.logs[part] = log.getvalue()
        return part

    def log(self, job):
        return self.logs[job]

    def forget(self, job):
        del self.logs[job]


@pytest.fixture(autouse=True)
def own_settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RAY_AUTH_TOKEN", "secret")


@pytest.fixture
def head(tmp_path, monkeypatch):
    stand_in = Head(tmp_path / "head")
    compute(write_study(tmp_path, "abc"), stand_in.results)
    for module in (fetching, following):
        monkeypatch.setattr(module, "JobServer", lambda address: stand_in)
    monkeypatch.setenv("RAY_API_SERVER_ADDRESS", NOWHERE)
    return stand_in


@contextlib.contextmanager
def answering(code, text):
    """The URL of a server that gives every request that answer."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(code)
            self.end_headers()
            self.wfile.write(text.encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def test_a_folder_comes_in_parts_and_the_trials_here_are_kept(head, tmp_path, caplog):
    caplog.set_level("INFO", "wsnlab")
    here = write_study(tmp_path / "here", "pso")
    compute(here, tmp_path / "results")
    result = wsnlab.fetch("small")
    assert scores(result.runs) == scores(stored(head.results / "small"))
    assert "Fetched part 2 of" in caplog.text and not list((head.results / ".outgoing").iterdir())
    assert compute(here, tmp_path / "results")[1] == 0


def test_the_command_fetch_prints_a_tunings_winner_and_gain(head, tmp_path, capsys):
    study = write_study(tmp_path, "abc", tune={"trials": 2, "runs": 2})
    wsnlab.tune(study, results=head.results, workers=0, tracking=False, progress=False)
    fetch_command("small")
    printed = capsys.readouterr().out
    assert "Tuning: means on the held-out instances" in printed
    assert printed.index("For abc, ") < printed.index("Before tuning: abc averages")


def test_trials_here_that_disagree_are_not_replaced(head, tmp_path):
    file = wsnlab.fetch("small").folder / "store.db"
    with contextlib.closing(sqlite3.connect(file)) as store, store:
        store.execute("UPDATE trials SET score = 0.5 WHERE run = 2")
    before = file.read_bytes()
    with pytest.raises(wsnlab.InputError, match=r"(?s)run 2 of 'abc'.*other --results"):
        wsnlab.fetch("small")
    assert file.read_bytes() == before


def test_what_fetch_does_in_each_state(head, caplog):
    head.state = JobStatus.RUNNING
    with pytest.raises(wsnlab.InputError, match="'small' is still running"):
        wsnlab.fetch("small")
    with pytest.raises(wsnlab.InputError, match=r"has no results .* Did you mean 'small'"):
        wsnlab.fetch("smal")
    head.state, head.logs["study"] = JobStatus.FAILED, "error: The disk is full."
    assert len(wsnlab.fetch("small").runs) == 3 and "failed: The disk is full." in caplog.text
    head.state = None  # as after a restart
    with pytest.raises(wsnlab.InputError, match="knows no study 'small'"):
        wsnlab.status("small")
    assert len(wsnlab.fetch("small", results="other").runs) == 3


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        ("error: Two\nlines.\n", "Two\nlines."),
        ("Report:  report.html\n", "Some trials failed."),
        ("/bin/sh: 1: python: not found\n", "The python on the head's PATH has no wsnlab"),
        ("(ModuleNotFoundError: No module named 'wsnlab')\n", "The python on the head's PATH"),
        ("Traceback (most recent call last):\n  ...\nMemoryError\n", "MemoryError"),
        ("", "Ray's own words."),
    ],
)
def test_a_failed_job_has_its_progress_and_its_cause(head, log, cause):
    head.state = JobStatus.FAILED
    head.logs["study"] = f"[0:02] Trials: 1 of 9\n[0:30] Trials: 1,200 of 5,000\n{log}"
    found = wsnlab.status("small")
    assert (found.state, found.done, found.total) == ("failed", 1200, 5000)
    assert found.error.startswith(cause)


@pytest.mark.parametrize(
    ("code", "text", "token", "message"),
    [
        (403, "Forbidden: Invalid authentication token", "secret", "refused the token in RAY_AUTH"),
        (401, "", "", "wants a token, and there is none here"),
        (401, "", "secret", "set RAY_AUTH_MODE=disabled"),
        (200, "<html>", "secret", "did not answer as Ray's job server should"),
        (500, "", "secret", "did not answer as Ray's job server should"),
    ],
)
def test_a_servers_refusal_is_explained(tmp_path, monkeypatch, code, text, token, message):
    monkeypatch.setenv("RAY_AUTH_TOKEN", token)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("RAY_AUTH_TOKEN_PATH", raising=False)
    monkeypatch.setenv("http_proxy", NOWHERE)
    with answering(code, text) as url, pytest.raises(wsnlab.InputError, match=message) as refusal:
        wsnlab.status("small", address=url)
    assert "secret" not in str(refusal.value)


def test_a_head_that_is_dead_or_hangs_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr(job_server, "GREETING_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for port in (silent.getsockname()[1], free_port()):
            with pytest.raises(wsnlab.InputError, match=f"{port}: no job server answers there"):
                wsnlab.submit("run", write_study(tmp_path, "abc"), address=f"127.0.0.1:{port}")
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("verb", "options", "message"),
    [
        ("place", {}, "'place' cannot be submitted"),
        ("run", {"address": None}, "Give the cluster's job server with --address"),
        ("run", {"address": "ray://127.0.0.1:1"}, "not the URL of a job server"),
        ("run", {"address": "127.0.0.1:port"}, "not the URL of a job server"),
        ("run", {"address": "http://me:hidden@127.0.0.1:1"}, r"\*\*\*@127.* takes no password"),
        ("run", {"rerun": "abd"}, "no label 'abd' to rerun"),
        ("run", {"plugins": "missing.py"}, "no such plug-in file"),
        ("run", {"storage": "sqlite://"}, "storage is for tune"),
        ("tune", {"bound": True}, "are for run"),
    ],
)
def test_bad_input_is_refused_before_any_connection(tmp_path, verb, options, message):
    with pytest.raises(wsnlab.InputError, match=message):
        wsnlab.submit(verb, write_study(tmp_path, "abc"), **{"address": NOWHERE} | options)


def test_files_past_the_limit_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(submitting, "MAX_SUBMITTED_BYTES", 5)
    (tmp_path / "static.csv").write_text("x,y\n3,4\n")
    study = write_study(tmp_path, "abc", problem=FIELD | {"static": "static.csv"})
    with pytest.raises(wsnlab.InputError, match=r"can be submitted\. The largest is .*static\.csv"):
        wsnlab.submit("run", study, address=NOWHERE)
