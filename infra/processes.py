"""Background services that a later command can find again, and tell from everything else."""

import contextlib
import json
import os
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

START_SECONDS, STOP_SECONDS = 180, 10


class ClusterError(Exception):
    """The message is shown as it is."""


@dataclass(frozen=True)
class Service:
    """A session of processes. They work in `folder`, and their record and log lie beside it."""

    folder: Path

    @property
    def record(self) -> Path:
        return self.folder.with_suffix(".pid")

    @property
    def log(self) -> Path:
        return self.folder.with_suffix(".log")

    def start(self, command: Sequence[str], settings: Mapping[str, str], **account: Any) -> None:
        self.folder.mkdir(exist_ok=True)
        with self.log.open("w") as log:
            leader = subprocess.Popen(
                command,
                cwd=self.folder,
                env={**os.environ, **settings},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **account,
            )
        self.record.write_text(json.dumps([leader.pid, _birth(psutil.Process(leader.pid))]))

    def wait_until(self, ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + START_SECONDS
        while not ready():
            if not self.leader() or time.monotonic() > deadline:
                raise ClusterError(f"{self.folder.name} did not start. See {self.log}.")
            time.sleep(0.2)

    def leader(self) -> psutil.Process | None:
        """The process that was started, if it lives. Its id alone might be another's by now."""
        with contextlib.suppress(FileNotFoundError, psutil.Error):
            pid, birth = json.loads(self.record.read_text())
            if _alive(process := psutil.Process(pid)) and abs(_birth(process) - birth) < 0.1:
                return process
        return None

    def members(self) -> set[psutil.Process]:
        """The leader's descendants, and orphans of its session that still work in the folder."""
        if not self.record.exists():
            return set()
        session, _ = json.loads(self.record.read_text())
        found = {leader, *leader.children(recursive=True)} if (leader := self.leader()) else set()
        for process in psutil.process_iter():
            with contextlib.suppress(OSError, psutil.Error):
                if os.getsid(process.pid) == session and Path(process.cwd()) == self.folder:
                    found.add(process)
        return found

    def stop(self, request: signal.Signals = signal.SIGTERM) -> None:
        """Ask the leader to end, then kill what is left."""
        members = self.members()
        if request != signal.SIGKILL and (leader := self.leader()):
            leader.send_signal(request)
            _outlast({leader})
        members |= self.members()
        for process in members:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        _outlast(members)
        self.record.unlink(missing_ok=True)


def _birth(process: psutil.Process) -> float:
    """Counted from the boot, so that setting the clock does not change it."""
    return float(process.create_time() - psutil.boot_time())


def _alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


def _outlast(processes: set[psutil.Process]) -> None:
    deadline = time.monotonic() + STOP_SECONDS
    while any(map(_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.05)
