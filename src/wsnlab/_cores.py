"""How many cores this process may use, which is often fewer than the machine has."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path


def usable_cores(root: Path = Path("/")) -> int:
    """The least that CPU affinity, a control group's quota and a Slurm allocation allow."""
    limits: list[float] = [os.cpu_count() or 1, *_quotas(root)]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    if (allocated := os.environ.get("SLURM_CPUS_ON_NODE", "")).isdigit():
        limits.append(int(allocated))
    return max(1, int(min(limits)))


def _quotas(root: Path) -> Iterator[float]:
    """In cores, for the process's control group and each above it, in both of Linux's layouts."""
    listing = root / "proc/self/cgroup"
    for line in listing.read_text().splitlines() if listing.exists() else ():
        _, controllers, name = line.split(":", 2)
        if not controllers:
            mount, files = "", ["cpu.max"]
        elif "cpu" in controllers.split(","):
            mount, files = "cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / mount / level
            # No limit is written as "max", as -1, or not at all.
            with contextlib.suppress(OSError, ValueError):
                quota, period = " ".join((folder / file).read_text() for file in files).split()
                if int(quota) > 0:
                    yield int(quota) / int(period)
