"""What computed a trial."""

import functools
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from wsnlab._version import __version__


@functools.cache
def machine() -> dict[str, str]:
    """The versions and the kind of hardware here. It names neither the host nor the user."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return {
        "wsnlab": __version__,
        "python": platform.python_version(),
        **{name: version(name) for name in ("numpy", "numba", "scipy", "ray")},
        "system": f"{platform.system()} {platform.machine()}",
        "processor": model[1] if model else platform.processor(),
        "cores": str(os.cpu_count()),
    }
