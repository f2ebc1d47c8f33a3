"""A real elevation model that needs no download: the Jacksboro fault, from matplotlib's samples."""

import math
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab.sites import Site, SiteRequest, load_site

SAMPLE = "sample:jacksboro"
_METRES_PER_DEGREE = 111_195


def sample_site(request: SiteRequest, **options: Any) -> Site:
    """The site, with the sample as its elevation file. It is in plain metres, from (0, 0).

    `options` are those of `load_site`.
    """
    from matplotlib.cbook import get_sample_data

    sample: Any = get_sample_data("jacksboro_fault_dem.npz")
    heights, latitude = sample["elevation"], math.radians((sample["ymin"] + sample["ymax"]) / 2)
    dx = abs(sample["dx"]) * _METRES_PER_DEGREE * math.cos(latitude)
    dy = abs(sample["dy"]) * _METRES_PER_DEGREE
    header = (
        f"ncols {heights.shape[1]}\nnrows {heights.shape[0]}\nxllcorner 0\nyllcorner 0\n"
        f"dx {dx:.1f}\ndy {dy:.1f}"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "jacksboro.asc"
        np.savetxt(path, heights, fmt="%d", header=header, comments="")
        return load_site(replace(request, elevation=path, crs="local"), **options)
