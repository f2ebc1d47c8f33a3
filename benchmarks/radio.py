"""One site's signal map beside SPLAT!'s, and the cheapest gateways for 10 000 meters.

    python benchmarks/radio.py [map] [gateways]

`map` needs the program `splat`. The ground is 1000 x 1000 cells of 3 seconds of arc at the equator,
where they are square. SPLAT! maps a disc, so both are timed on the one that fits in the square, and
wsnlab on the whole square too. SPLAT!'s time is less that of the same command with a range of one
cell, which leaves out starting, reading and writing. The losses are compared from 1 km on, where
Longley-Rice holds.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from masts import SIDE, hills

import wsnlab
from wsnlab.coverage.signal import signal_map
from wsnlab.planning import account_of
from wsnlab.studies import expand

TILE, CELL, MAST, TARGET_HEIGHT, FREQUENCY = 1200, 92.66, 30, 2, 868
BORDER = (TILE - SIDE) // 2
ROOFS, METERS, UNKNOWN = 1000, 10_000, -9999


def timed(work):
    began = time.perf_counter()
    found = work()
    return time.perf_counter() - began, found


def our_losses(folder, heights, row, column):
    header = f"ncols {SIDE}\nnrows {SIDE}\nxllcorner 0\nyllcorner 0\ncellsize {CELL}"
    header += f"\nNODATA_value {UNKNOWN}"
    np.savetxt(folder / "hills.asc", heights[::-1], header=header, comments="", fmt="%d")
    keys = {"kind": "terrain", "elevation": folder / "hills.asc", "crs": "local", "mobile": 1}
    keys["radio"] = {"frequency": FREQUENCY, "power": 0, "sensitivity": -140}
    keys |= {"mast": MAST, "target_height": TARGET_HEIGHT}
    study = wsnlab.Study(problem=keys, algorithm=["abc"], budget={"evaluations": 1})
    instance = expand(study).scenarios[0].instance(1, 0)
    site = (np.array([[column, row]]) + 0.5) * CELL
    assert signal_map(instance, site).dbm.shape == (SIDE, SIDE)  # this also compiles it
    seconds, found = timed(lambda: signal_map(instance, site))
    return seconds, -found.dbm


def write_for_splat(folder, heights, row, column):
    """A tile from 0 to 1 degree north and 10 to 11 west. Its rows run from east to west."""
    tile = np.pad(heights, BORDER, mode="edge")[:, ::-1]
    np.savetxt(folder / "0:1:10:11.sdf", [11, 0, 10, 1, *tile.ravel()], fmt="%d")
    north, west = (BORDER + row) / TILE, 10 + (TILE - 1 - BORDER - column) / TILE
    (folder / "site.qth").write_text(f"site\n{north:.8f}\n{west:.8f}\n{MAST}m\n")
    # Average ground, the standard air, a temperate climate, vertical antennas, and the median.
    (folder / "site.lrp").write_text(f"15\n0.005\n301\n{FREQUENCY}\n5\n1\n0.5\n0.5\n")


def splat(folder, metres, *options):
    words = ["-t", "site", "-L", TARGET_HEIGHT, "-R", metres / 1000, "-metric", "-o", "map"]
    command = ["splat", *map(str, words), *options]
    return timed(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))[0]


def their_losses(folder):
    table = pd.read_csv(folder / "losses.txt", skiprows=2, header=None, dtype={4: str})
    rows = np.rint(table[0] * TILE).astype(int) - BORDER
    columns = TILE - 1 - BORDER - np.rint((table[1] - 10) * TILE).astype(int)
    inside = (np.minimum(rows, columns) >= 0) & (np.maximum(rows, columns) < SIDE)
    losses = np.full((SIDE, SIDE), np.nan)
    losses[rows[inside], columns[inside]] = table[4][inside].str.rstrip(" *").astype(float)
    return losses


def compare_maps(folder):
    heights = hills()
    heights, middle = np.rint(heights - heights.min() + 10).astype(int), SIDE // 2
    away = np.hypot(*(np.indices(heights.shape) - middle))
    whole, ours = our_losses(folder, heights, middle, middle)
    seconds, _ = our_losses(folder, np.where(away <= middle, heights, UNKNOWN), middle, middle)
    print(f"wsnlab maps the disc in {seconds:.2f} s, and the square in {whole:.2f} s", flush=True)
    write_for_splat(folder, heights, middle, middle)
    far = away * CELL >= 1000
    for model, options in (("Longley-Rice", ["-olditm"]), ("ITWOM", [])):
        net = splat(folder, middle * CELL, *options) - splat(folder, CELL, *options)
        splat(folder, middle * CELL, *options, "-ano", "losses.txt")
        theirs = their_losses(folder)
        print(f"SPLAT!'s {model}: {net:.1f} s, or {net / seconds:.0f} times as long")
        for name, cells in (("all", theirs > 0), ("its loss under 150 dB", theirs < 150)):
            more = (theirs - ours)[cells & far]
            low, median, high = np.quantile(more, [0.1, 0.5, 0.9])
            print(
                f"  {name}: {len(more):,} cells lose {median:+.1f} dB more, and four in five "
                f"{low:+.1f} to {high:+.1f}",
                flush=True,
            )


def place_gateways(folder):
    """The roofs and the meters lie at random."""
    keys = {"kind": "terrain", "elevation": "sample:jacksboro", "crs": "local"}
    size, rng = wsnlab.problem(**keys, mobile=1, radius=1000).upper, np.random.default_rng(0)
    roofs = pd.DataFrame(rng.random((ROOFS, 2)) * size, columns=["x", "y"])
    roofs["mast"], roofs["cost"] = rng.integers(5, 20, ROOFS), rng.integers(100, 500, ROOFS)
    roofs.to_csv(folder / "roofs.csv", index=False)
    meters = pd.DataFrame(rng.random((METERS, 2)) * size, columns=["x", "y"])
    meters.to_csv(folder / "meters.csv", index=False)
    keys |= {"candidates": folder / "roofs.csv", "demand": folder / "meters.csv", "degree": 2}
    keys |= {"sensor": [{"name": "gateway", "cost": 1000}], "target_height": 1.5, "required": 1}
    keys["radio"] = {"frequency": FREQUENCY, "power": 14, "sensitivity": -137, "shadowing": 6}
    seconds, placed = timed(lambda: wsnlab.place({"problem": keys}, results=folder))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(account_of(placed))
    print(f"That took {seconds:.0f} s, and {peak:.2f} GB in the first process")


if __name__ == "__main__":
    parts = {"map": compare_maps, "gateways": place_gateways}
    for part in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[part](Path(scratch))
