"""How closely `wsnlab place` keeps a time limit, and how soon it answers Ctrl-C.

The terrain is 1000 x 1000 cells of 30 m, with masts of 20 km range, where the whole search would
take hours. Times are the whole command's, from start to exit. About 3 minutes. The exit status is 1
if any case with a compiled cache is more than 5 s late.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import tomli_w

TOLERANCE = 5.0
PLUG_IN = """import wsnlab

@wsnlab.algorithm("guess")
def guess(problem, rng):
    while True:
        problem.evaluate(rng.uniform(problem.lower, problem.upper))
"""


def cases(cells):
    """A name, the study, and the command's flags."""
    hills = {"kind": "terrain", "roughness": 150, "correlation": 1500, "mast": 30, "mobile": 5}
    hills |= {"width": 30 * cells, "height": 30 * cells, "cell": 30, "radius": 20 * cells}
    targets = {"kind": "targets", "width": 400, "height": 400, "radius": 20}
    yield "5 masts", {"problem": hills}, []
    yield "5 masts, 10 static", {"problem": hills | {"static": 10}}, []
    yield "sigmoid", {"problem": hills | {"model": "sigmoid", "steepness": 0.005}}, []
    yield "--coverage 0.5", {"problem": hills}, ["--coverage", "0.5"]
    yield "pso", {"problem": hills, "algorithm": {"name": "pso"}}, []
    yield "plug-in", {"problem": hills, "plugins": "guess.py", "algorithm": {"name": "guess"}}, []
    yield "exact, 400 targets", {"problem": targets | {"mobile": 300, "targets": 400}}, []


def place(folder, study, flags, interrupt_after=None, cache=None):
    """The seconds that the command took, and its summary."""
    (folder / "site.toml").write_text(tomli_w.dumps(study))
    command = [sys.executable, "-m", "wsnlab", "place", "site.toml", *flags]
    environment = os.environ | ({"WSNLAB_CACHE": str(cache)} if cache else {})
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    began = time.monotonic()
    with subprocess.Popen(command, cwd=folder, env=environment, **streams) as process:
        try:
            out, log = process.communicate(timeout=interrupt_after)
        except subprocess.TimeoutExpired:
            process.send_signal(signal.SIGINT)
            out, log = process.communicate()
    if "Wrote" not in out:
        sys.exit(log)
    return time.monotonic() - began, out.splitlines()[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=10, help="seconds")
    parser.add_argument("--cells", type=int, default=1000, help="along a side")
    options = parser.parse_args()
    limit, limited, lateness = options.limit, ["--time-limit", str(options.limit)], []
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it

    def report(name, seconds, summary):
        print(f"| {name} | {seconds:.1f} | {seconds - limit:+.1f} | {summary} |", flush=True)
        return seconds - limit

    print(f"| case | seconds | past {limit:g} s | result |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "guess.py").write_text(PLUG_IN)
        for (name, study, flags), (_, small, _) in zip(
            cases(options.cells), cases(20), strict=True
        ):
            place(folder, small, ["--time-limit", "0.1"])  # fills the compile cache
            lateness.append(report(name, *place(folder, study, flags + limited)))
        _, study, _ = next(cases(options.cells))
        lateness.append(report("5 masts, Ctrl-C", *place(folder, study, [], interrupt_after=limit)))
        report("5 masts, nothing compiled", *place(folder, study, limited, cache=folder / "cold"))
    sys.exit(max(lateness) > TOLERANCE)


if __name__ == "__main__":
    main()
