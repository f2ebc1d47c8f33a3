"""infra/slurm.sh on a head and two nodes, each a host of its own. A script stands in for `srun`."""

import os
import re
import shlex
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from laboratory import (
    FIELD,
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

pytestmark = pytest.mark.system

SCRIPT = Path(__file__).parents[2] / "infra" / "slurm.sh"
RUNS = 12
# Each trial signs a ledger with its host, and waits for as long as that host has a gate.
PLUGIN = """
import os, time
from pathlib import Path

@wsnlab.algorithm("gated")
def gated(problem, rng):
    if host := os.environ.get("TEST_HOST"):
        with open({folder!r} + "/ledger", "a") as ledger:
            print(host, file=ledger)
        while Path({folder!r}, "gate" + host).exists():
            time.sleep(0.05)
    while not problem.exhausted:
        problem.evaluate(rng.uniform(problem.lower, problem.upper))
"""
SRUN = """#!/bin/bash
while [[ $1 == --* ]]; do shift; done
cd /
echo "$RAY_TMPDIR" > "$(dirname "$0")/scratch"
trap 'kill $(jobs -p); wait; exit' USR1
{}
wait
"""
# Each node has a disk of its own for Ray's files.
OWN_DISK = [
    "unshare",
    "--mount",
    "sh",
    "-c",
    'mount -t tmpfs none $RAY_TMPDIR/ray && exec "$@"',
    "sh",
]
# Ray finds its own address by asking the kernel for a route to these. That sends nothing.
ROUTE_LOOKUP = r'.* connect\(.*htons\(53\).*"(8\.8\.8\.8|2001:4860:4860::8888)".*'
# Under strace on a busy machine, a node can take minutes to start and seconds to answer.
PATIENT = {"RAY_raylet_start_wait_time_s": "300", "RAY_health_check_timeout_ms": "60000"}
# By default Ray takes over a minute to give up on a node.
QUICK_TO_GIVE_UP = PATIENT | {
    "RAY_health_check_timeout_ms": "3000",
    "RAY_health_check_period_ms": "1000",
}


class Job:
    def __init__(self, folder, network):
        self.folder, self.network, self.log = folder, network, folder / "log"
        plugin, problem = PLUGIN.format(folder=str(folder)), FIELD | {"static": "static.csv"}
        self.study = write_study(folder, "gated", "abc", plugin=plugin, runs=RUNS, problem=problem)
        (folder / "static.csv").write_text("x,y\n5,5\n20,25\n")
        (folder / "bin").mkdir()
        nodes = [f'TEST_HOST={n} {shlex.join(network.on(n) + OWN_DISK)} "$@" &' for n in (2, 3)]
        (folder / "bin/srun").write_text(SRUN.format("\n".join(nodes)))
        (folder / "bin/srun").chmod(0o755)
        for name in ("gate2", "gate3", "ledger"):
            (folder / name).touch()

    @contextmanager
    def submitted(self, *wrapper, settings=PATIENT):
        """Yields once both nodes are in the middle of a trial. The `settings` are Ray's."""
        env = {
            "PATH": f"{self.folder / 'bin'}:{Path(sys.executable).parent}:{os.environ['PATH']}",
            "SLURM_JOB_ID": "7",
            "SLURM_JOB_NUM_NODES": "2",
            "SLURM_CPUS_ON_NODE": "1",
            "WSNLAB_HEAD_IP": self.network.address(1),
            **settings,
        }
        line = [*wrapper, *self.network.on(1), SCRIPT, "run", self.study, "--no-tracking"]
        with background(line, self.log, env, self.folder) as script:
            wait_for(lambda: self.hosts() == {"2", "3"} or not living([script]), 600)
            assert living([script]), self.log.read_text()
            yield script

    def hosts(self):
        return set((self.folder / "ledger").read_text().split())

    def open(self, host):
        (self.folder / f"gate{host}").unlink()

    def assert_scores_are_local_ones(self):
        local, _ = compute(self.study, self.folder / "local")
        assert scores(stored(self.folder / "results/small")) == scores(local)
        assert len(scores(local)) == 2 * RUNS


@pytest.fixture
def job(tmp_path):
    with ExitStack() as stack:
        yield Job(tmp_path, Network(3, stack))


@pytest.mark.guard
def test_three_hosts_give_local_scores_and_address_only_each_other(job):
    trace = job.folder / "trace"
    calls = "trace=connect,sendto,sendmmsg"
    with job.submitted("strace", "-f", "--seccomp-bpf", "-s0", "-e", calls, "-o", trace) as script:
        job.open(2), job.open(3)
        assert script.wait(300) == 0, job.log.read_text()
    job.assert_scores_are_local_ones()
    text = re.sub(ROUTE_LOOKUP, "", trace.read_text())
    found = re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"(?:::ffff:)?([^"]+)"', text)
    assert set(found) - {"127.0.0.1", "::1"} == {job.network.address(n) for n in (1, 2, 3)}
    scratch = (job.folder / "bin/scratch").read_text().strip()
    assert not Path(scratch).exists() and not job.network.processes()


def test_a_node_whose_link_is_cut_is_done_without(job):
    with job.submitted(settings=QUICK_TO_GIVE_UP) as script:
        job.network.cut(3)
        job.open(2), job.open(3)
        # Left to itself, Ray may hold the lost node's task for 420 s.
        assert script.wait(300) == 0, job.log.read_text()
    job.assert_scores_are_local_ones()


def test_a_job_that_is_cancelled_cleans_up_and_resumes(job):
    with job.submitted() as script:
        job.open(2)
        wait_for(lambda: len(stored(job.folder / "results/small")) > 4)
        script.terminate()
        assert script.wait(120) == 143
        wait_for(lambda: not job.network.processes())
    left = 2 * RUNS - len(stored(job.folder / "results/small"))
    job.open(3)
    with job.submitted() as script:
        assert script.wait(300) == 0, job.log.read_text()
    assert left and f"{left} of them computed now" in job.log.read_text()
    job.assert_scores_are_local_ones()


def test_a_host_with_no_address_gets_advice(tmp_path):
    (tmp_path / "getent").write_text("#!/bin/sh\nexit 2\n")
    (tmp_path / "getent").chmod(0o755)
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]])
    done = command("run", program=["bash", SCRIPT], env={"PATH": path, "SLURM_JOB_ID": "1"})
    assert done.returncode == 2 and "Set WSNLAB_HEAD_IP" in done.stderr
