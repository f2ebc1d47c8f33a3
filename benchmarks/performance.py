"""Every figure of docs/explanation/performance.md that needs no outside file, section by section.

    make bench [ARGS="--against COMMIT"] [ARGS="commands scaling"]

It takes about an hour, and needs two idle cores, 14 GB of memory, PostgreSQL and GDAL.
"""

import argparse
import os
import platform
import re
import subprocess
import sys
import time
from pathlib import Path

# Each script, with the options that the page's figures are measured with.
SCRIPTS = {
    "commands": [],
    "optimisers": [],
    "kernels": [],
    "other_kinds": [],
    "true_area": [],
    "own_problem": [],
    "own_kinds": [],
    "population": [],
    "moves": [],
    "masts": [],
    "siting": ["--large"],
    "report": [],
    "scaling": [],
    "tracking": ["--trials", "5000"],
    "workers": ["--seconds", "90"],
    "driver": [],
}


def machine() -> str:
    details = Path("/proc/cpuinfo")
    text = details.read_text() if details.exists() else ""
    model = re.search(r"model name\s*: (.*)", text)
    vectors = [name for name in ("avx2", "avx512bw") if f" {name} " in text]
    return f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}, with {vectors}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scripts", nargs="*", help=f"only these, of {', '.join(SCRIPTS)}")
    parser.add_argument("--against", metavar="COMMIT", help="time its commands beside ours")
    parser.add_argument("--mealpy", metavar="PYTHON", help="an interpreter with mealpy and NiaPy")
    given = parser.parse_args()
    if unknown := set(given.scripts) - set(SCRIPTS):
        parser.error(f"there is no script {', '.join(sorted(unknown))}")
    options = dict(SCRIPTS)
    if given.against:
        options["commands"] = ["--against", given.against]
    if given.mealpy:
        options["optimisers"] = ["--mealpy", given.mealpy]
    print(machine())
    failed = []
    for name in given.scripts or SCRIPTS:
        print(f"\n## {name}", flush=True)
        script, began = Path(__file__).with_name(f"{name}.py"), time.monotonic()
        if subprocess.run([sys.executable, script, *options[name]]).returncode:
            failed.append(name)
        print(f"({time.monotonic() - began:.0f} s)", flush=True)
    if failed:
        print(f"\nFailed: {', '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
