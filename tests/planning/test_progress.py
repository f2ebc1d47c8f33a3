"""What `place` says as it works, to a log and to a terminal."""

import os
import pty
import re
import signal
import subprocess
import sys

import psutil
import pytest

import wsnlab

ENDLESS = "budget = { evaluations = 1_000_000_000_000 }\n"
FIELD = "problem = { width = 40, height = 30, radius = 6, mobile = 7 }\n"
LONG_RANGE = """[problem]
kind = "terrain"
roughness = 30
correlation = 60
width = 400
height = 400
radius = 300
mast = 5
mobile = 3
"""


def test_progress_goes_to_standard_error_or_nowhere(tmp_path, capfd, no_picture):
    study = wsnlab.Study(problem={"width": 40, "height": 30, "radius": 6})
    placed = wsnlab.place(study, results=tmp_path, coverage=0.5)
    out, log = capfd.readouterr()
    assert out == ""
    assert f"{len(placed.sensors)} sensors: {placed.true_score:.4f}, enough" in log
    assert re.search(r"sensors: 0\.4\d+, too few", log)
    wsnlab.place(study, results=tmp_path, coverage=0.5, progress=False)
    assert capfd.readouterr() == ("", "")


@pytest.fixture
def start(tmp_path, ctrl_c):
    started = []

    def command(study, *flags, **streams):
        (tmp_path / "site.toml").write_text(study)
        words = [sys.executable, "-m", "wsnlab", "place", "site.toml", *flags]
        options = {"cwd": tmp_path, "env": os.environ | {"TERM": "xterm"}, "text": True}
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        started.append(subprocess.Popen(words, start_new_session=True, **options, **streams))
        return started[-1]

    yield command
    for process in started:
        process.kill()
        process.communicate()


def read_until(process, words):
    log = ""
    while words not in log:
        line = process.stderr.readline()
        assert line, log
        log += line
    return log


@pytest.mark.system
def test_a_log_gets_plain_lines_and_ctrl_c_writes_the_results(start, tmp_path):
    process = start(LONG_RANGE)
    log = read_until(process, ", best so far")
    os.killpg(process.pid, signal.SIGINT)
    out, rest = process.communicate()
    assert process.returncode == 130
    assert "Traceback" not in rest
    assert not set("\r\x1b") & set(log + rest)
    shown = float(re.search(r"3 sensors: [\d.]+%, best so far ([\d.]+)", log)[1])
    score = wsnlab.score(tmp_path / "site.toml", tmp_path / "results/site/placement.csv")
    assert f"the coverage is {score:.4f}. Ctrl-C stopped the search" in out
    assert score >= shown - 0.02  # what was shown is an estimate, from a sample of 5 000 cells
    assert out.count("Wrote") == 6


@pytest.mark.system
def test_a_terminal_gets_one_live_line_and_its_cursor_back(start):
    screen, terminal = pty.openpty()
    process = start(ENDLESS + FIELD, stderr=terminal)
    os.close(terminal)
    shown = b""
    while shown.count(b", best so far") < 3:
        shown += os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    while b"\x1b[?25h" not in shown:
        shown += os.read(screen, 4096)
    assert process.wait() == 130
    os.close(screen)
    first, _, third = (found.start() for found in list(re.finditer(b", best so far", shown))[:3])
    assert b"\n" not in shown[first:third]
    assert b"warning: This search is very large" in shown


@pytest.mark.system
def test_the_flag_limits_the_time(start):
    process = start(ENDLESS + LONG_RANGE, "--time-limit", "2")
    out, log = process.communicate()
    assert process.returncode == 0, log
    assert "The time limit stopped the search" in out


@pytest.mark.system
def test_a_search_does_not_outlive_a_command_that_is_killed(start):
    process = start(ENDLESS + FIELD)
    read_until(process, ", best so far")
    assert psutil.Process(process.pid).children()
    process.kill()
    process.communicate()  # the search holds the pipes open for as long as it lives
    assert process.returncode == -signal.SIGKILL
