"""A real elevation model that needs no download: the Jacksboro fault, from matplotlib's samples."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites import SiteRequest

SAMPLE = "sample:jacksboro"
_METRES_PER_DEGREE = 111_195


@contextmanager
def with_sample(request: SiteRequest) -> Iterator[SiteRequest]:
    """The request, with a temporary file in place of `SAMPLE` if it names that.

    The file is an ESRI ASCII grid in plain metres, from (0, 0).
    """
    if request.elevation != Path(SAMPLE):
        yield request
        return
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
        why_local = "the sample elevation has no place on Earth. Give an elevation file of your own"
        try:
            yield replace(request, elevation=path, crs="local", why_local=why_local)
        except InputError as error:
            raise InputError(str(error).replace(str(path), SAMPLE)) from None
