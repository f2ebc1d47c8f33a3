"""A laptop submits to a head that is started as Compose starts it. Each is a host of its own."""

import os
import secrets
import shutil
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest
import yaml
from laboratory import (
    FIELD,
    WSNLAB,
    background,
    command,
    compute,
    living,
    scores,
    stored,
    wait_for,
    write_study,
)
from network import Network

from wsnlab.platform._execution.cluster import ONE_THREAD, QUIET, guarded_home

pytestmark = pytest.mark.system

COMPOSE = yaml.safe_load((Path(__file__).parents[2] / "infra/compose.yaml").read_text())
HEAD, LAPTOP = 1, 2
NAME = "it's $(touch hacked) ${HOME}"
# On the cluster its trials wait for as long as there is a gate. It reads a file that no key names.
GATED = """
import os, time
from pathlib import Path
from steps import draw

@wsnlab.algorithm("gated")
def gated(problem, rng):
    while os.path.exists(os.environ.get("TEST_GATE", "")):
        time.sleep(0.05)
    share = float(Path(__file__).with_name("share.txt").read_text())
    while not problem.exhausted:
        problem.evaluate(share * draw(problem, rng))
"""
FILES = {
    "static.csv": "x,y\n3,4\n20,25\n",
    "share.txt": "0.9",
    "steps.py": "def draw(problem, rng): return rng.uniform(problem.lower, problem.upper)",
}
# It loads on the laptop alone.
DEMANDING = """
import os
if "TEST_GATE" in os.environ:
    import a_library_that_the_cluster_lacks
"""


class Hosts:
    def __init__(self, folder, stack):
        self.network, self.token = Network(2, stack), secrets.token_hex(32)
        self.laptop, self.gate, self.log = folder / "laptop", folder / "gate", folder / "head.log"
        self.laptop.mkdir()
        (home := folder / "head").mkdir()
        sockets = tempfile.mkdtemp(prefix="wsn", dir="/tmp")
        stack.callback(shutil.rmtree, sockets, ignore_errors=True)
        env = QUIET | ONE_THREAD | guarded_home(home)
        env |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": self.token, "TEST_GATE": str(self.gate)}
        env["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        own = [f"--node-ip-address={Network.address(HEAD)}", f"--temp-dir={sockets}"]
        own += ["--num-cpus=1", f"--object-store-memory={2**27}"]
        line = [*self.network.on(HEAD), *COMPOSE["services"]["head"]["command"], *own]
        self.head = stack.enter_context(background(line, self.log, env, home))

    def wait_for_head(self):
        wait_for(lambda: "Ray runtime started" in self.log.read_text() or not living([self.head]))
        assert living([self.head]), self.log.read_text()

    def wsnlab(self, *words, token=None):
        """A command on the laptop, where RAY_ADDRESS is left over from some other cluster."""
        env = {"RAY_AUTH_TOKEN": token or self.token, "RAY_ADDRESS": "127.0.0.1:6379"}
        program = [*self.network.on(LAPTOP), *WSNLAB]
        return command(*words, program=program, env=env, cwd=self.laptop)

    def ended(self, name):
        """The first answer of `status` that is not about a job under way."""

        def answer():
            done = self.wsnlab("status", name)
            return None if ": running" in done.stdout or ": waiting" in done.stdout else done

        return wait_for(answer)


def assert_refused(done, message):
    assert done.returncode == 2 and message in done.stderr, done.stderr
    assert "Traceback" not in done.stderr


def test_a_study_is_submitted_followed_and_fetched(tmp_path):
    with ExitStack() as stack:
        hosts = Hosts(tmp_path, stack)
        keys = {"name": NAME, "problem": FIELD | {"static": "static.csv"}}
        study = write_study(hosts.laptop / "files", "abc", "gated", plugin=GATED, **keys)
        for name, text in FILES.items():
            study.with_name(name).write_text(text)
        local, _ = compute(study, tmp_path / "local")
        broken = write_study(hosts.laptop / "broken", "abc", plugin=DEMANDING, name="broken")
        options = ["--no-tracking", "--address", f"http://{Network.address(HEAD)}:8265"]
        hosts.gate.touch()
        hosts.wait_for_head()

        done = hosts.wsnlab("submit", "run", study, *options)
        assert done.returncode == 0 and done.stderr.count("\n") == 2, done.stderr
        assert_refused(hosts.wsnlab("submit", "run", study, *options), "already")
        shutil.rmtree(study.parent)
        assert hosts.wsnlab("submit", "run", broken, *options).returncode == 0
        assert_refused(hosts.wsnlab("status", NAME, token="wrong"), "refused the token")
        failed = hosts.ended("broken")
        assert failed.returncode == 1 and "broken: failed" in failed.stdout
        assert "mine.py, line 5: ModuleNotFoundError: No module named 'a_library" in failed.stdout

        hosts.gate.unlink()
        finished = hosts.ended(NAME)
        assert finished.returncode == 0 and "finished, 6 of 6 trials" in finished.stdout
        done = hosts.wsnlab("fetch", NAME)
        assert done.returncode == 0, done.stderr
        (folder,) = (hosts.laptop / "results").glob("[!.]*")
        assert scores(stored(folder)) == scores(local) and len(local) == 6
        assert "gated" in (folder / "report.html").read_text()
        assert not list(tmp_path.rglob("hacked"))

        for process in hosts.network.processes():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        assert_refused(hosts.wsnlab("status", NAME), "no job server answers there")
