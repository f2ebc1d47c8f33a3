"""What a small site costs on a one-degree elevation tile, against a file cropped beforehand.

Each measurement is a process of its own that reads the site and scores a placement, or with
--place finds one. Making the files, and compiling the kernels, is not timed.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

WEST, SOUTH, CENTRE = 11, 48, (11.41, 48.63)
TILES = {"GTiff": "tile.tif", "SRTMHGT": "N48E011.hgt", "AAIGrid": "tile.asc"}
STUDY = """\
[problem]
kind = "terrain"
elevation = "{elevation}"
boundary = "site.geojson"
mobile = 8
radius = 400
mast = 10
"""


def make_files(folder: Path, side: int, metres: float) -> None:
    """Hills over one degree in each format, the site's window of them, and a square boundary."""
    import numpy as np
    import rasterio
    import rasterio.shutil

    step, (lon, lat) = 1 / (side - 1), CENTRE
    north = metres / 2 / 111_200
    east = north / math.cos(math.radians(lat))
    ring = [(lon + i * east, lat + j * north) for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
    (folder / "site.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    (folder / "placement.csv").write_text(f"lon,lat\n{lon},{lat}\n")

    along = np.linspace(0, 1, side, dtype="float32")
    heights = (600 + 40 * np.sin(700 * along) * np.cos(900 * along[:, None])).astype("int16")
    left, right = (round((lon + sign * 1.1 * east - WEST) / step) for sign in (-1, 1))
    top, bottom = (round((SOUTH + 1 - lat + sign * 1.1 * north) / step) for sign in (-1, 1))
    for name, row, column, grid in (
        ("tile.tif", 0, 0, heights),
        ("cropped.tif", top, left, heights[top : bottom + 1, left : right + 1]),
    ):
        x, y = WEST + (column - 0.5) * step, SOUTH + 1 - (row - 0.5) * step
        place = "EPSG:4326", rasterio.Affine(step, 0, x, 0, -step, y)
        size = grid.shape[1], grid.shape[0], 1
        with rasterio.open(
            folder / name, "w", "GTiff", *size, *place, "int16", compress="deflate"
        ) as file:
            file.write(grid, 1)
    for driver, name in list(TILES.items())[1:]:
        rasterio.shutil.copy(folder / "tile.tif", folder / name, driver=driver)


def measure(folder: Path, elevation: str, place: bool) -> tuple[float, float]:
    """The seconds and the peak megabytes of one command."""
    (folder / "study.toml").write_text(STUDY.format(elevation=elevation))
    words = ["place", "study.toml"] if place else ["score", "study.toml", "placement.csv"]
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "wsnlab", *words], cwd=folder, stdout=output, stderr=output
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, status
        if status:
            output.seek(0)
            sys.exit(output.read().decode())
    return seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=3601, choices=(1201, 3601))
    parser.add_argument("--metres", type=float, default=2000, help="the side of the site")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--place", action="store_true", help="time `place`, not `score`")
    parser.add_argument("--make", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.make:
        make_files(options.make, options.side, options.metres)
        return
    with tempfile.TemporaryDirectory() as name:
        # A child's peak starts at its parent's, so this process never holds a tile.
        subprocess.run([sys.executable, __file__, *sys.argv[1:], "--make", name], check=True)
        folder, files = Path(name), ["cropped.tif", *TILES.values()]
        measure(folder, files[0], options.place)
        rounds = [
            [measure(folder, file, options.place) for file in files] for _ in range(options.repeats)
        ]
    medians = [
        [statistics.median(values) for values in zip(*found, strict=True)]
        for found in zip(*rounds, strict=True)
    ]
    print(f"{'elevation':<14}{'seconds':>8}{'ratio':>7}{'peak MB':>9}{'ratio':>7}")
    for file, (seconds, peak) in zip(files, medians, strict=True):
        slower, larger = seconds / medians[0][0], peak / medians[0][1]
        print(f"{file:<14}{seconds:>8.2f}{slower:>7.2f}{peak:>9.0f}{larger:>7.2f}")


if __name__ == "__main__":
    main()
