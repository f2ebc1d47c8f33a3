"""Hosts in network namespaces of their own, on one bridge, with no route out."""

import contextlib
import os
import subprocess
from pathlib import Path

import psutil
from laboratory import living, wait_for

_ROOT = os.geteuid() == 0


class Network:
    """Host n has the address 10.77.0.n. The first holds the bridge."""

    def __init__(self, count, stack):
        self._holders = {}
        for host in range(1, count + 1):
            user = [] if _ROOT else ["--map-root-user"]
            line = [*self.on(1), "unshare", "--net"] if host > 1 else ["unshare", "--net", *user]
            holder = self._holders[host] = psutil.Popen([*line, "sleep", "infinity"])
            stack.callback(holder.wait)
            stack.callback(holder.kill)
            wait_for(lambda holder=holder: holder.name() == "sleep")
            if host == 1:
                self._ip(1, "link add eth0 type bridge")
            else:
                self._ip(1, f"link add to{host} type veth peer name eth0 netns {holder.pid}")
                self._ip(1, f"link set to{host} master eth0 up")
            self._ip(host, f"address add {self.address(host)}/24 dev eth0")
            self._ip(host, "link set eth0 up")
            self._ip(host, "link set lo up")
        stack.callback(self._end_all)

    @staticmethod
    def address(host):
        return f"10.77.0.{host}"

    def on(self, host):
        """What to put before a command to run it there."""
        user = [] if _ROOT else ["--user", "--preserve-credentials"]
        return ["nsenter", "--net", *user, f"--target={self._holders[host].pid}"]

    def cut(self, host):
        """Packets vanish, as they do when a cable is pulled."""
        self._ip(1, f"link set to{host} nomaster")

    def processes(self):
        """All that run on the hosts, which only this test can have started."""
        spaces = {_space_of(holder) for holder in self._holders.values()} - {None}
        found = [p for p in psutil.process_iter() if _space_of(p) in spaces]
        return living(p for p in found if p not in self._holders.values())

    def _ip(self, host, words):
        subprocess.run([*self.on(host), "ip", *words.split()], check=True)

    def _end_all(self):
        for process in self.processes():
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()


def _space_of(process):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{process.pid}/ns/net").readlink()
    return None
