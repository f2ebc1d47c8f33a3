"""Longley-Rice, the Irregular Terrain Model, as a radio's loss. It needs `pip install itmlogic`.

    plugins = ["examples/longley_rice.py"]

    [problem.radio]
    model = "longley-rice"

It gives the median loss, for vertical antennas over average ground in a continental temperate
climate. The model holds from 20 MHz to 20 GHz, from 1 km on, and for antennas from 0.5 m up.
"""

import math

import numpy as np
from itmlogic.preparatory_subroutines.qlrpfl import qlrpfl
from itmlogic.preparatory_subroutines.qlrps import qlrps
from itmlogic.statistics.avar import avar

import wsnlab

REFRACTIVITY, PERMITTIVITY, CONDUCTIVITY = 301, 15, 0.005
VERTICAL, CONTINENTAL_TEMPERATE, POINT_TO_POINT = 1, 5, 12
SHORTEST_PATH, LOWEST_ANTENNA, FEWEST_HEIGHTS = 1000, 0.5, 21


@wsnlab.propagation("longley-rice")
def longley_rice(
    profile: np.ndarray, distance: float, mast: float, target_height: float, frequency: float
) -> float:
    """The loss in dB. Below the model's shortest path it is that of free space, hills or not."""
    free_space = 20 * math.log10(4 * math.pi * distance * frequency / 299.8)
    if distance < SHORTEST_PATH:
        return max(free_space, 0.0)
    steps = max(len(profile), FEWEST_HEIGHTS) - 1
    heights = np.interp(np.linspace(0, 1, steps + 1), np.linspace(0, 1, len(profile)), profile)
    constants = qlrps(frequency, 0, REFRACTIVITY, VERTICAL, PERMITTIVITY, CONDUCTIVITY)
    path = dict(zip(("wn", "gme", "ens", "zgnd"), constants, strict=True))
    path["pfl"] = [steps, distance / steps, *heights.tolist()]
    path["hg"] = [max(mast, LOWEST_ANTENNA), max(target_height, LOWEST_ANTENNA)]
    path |= {"klimx": CONTINENTAL_TEMPERATE, "mdvarx": POINT_TO_POINT, "lvar": 5, "kwx": 0}
    beyond_free_space, _ = avar(0, 0, 0, qlrpfl(path))
    return free_space + float(beyond_free_space)
