"""What a sensor at a place does to some points, and whether two nodes link.

All of the physics is in this folder. A sensor detects a point with the probability

    p = law(distance) x [the point is in its field of view] x [the point is in sight]

`sensing` and `own_model` have the laws, and `field_of_view` the second factor. The geometry of
sight lines is in `coverage._sight`. The rest of the package never puts the three together, but asks
a `Detector`, which has the answer in three forms:

=====================  ===================================  ==================================
form                   gives                                for
=====================  ===================================  ==================================
`Detector` itself      exact p at any points, with NumPy    demand, maps, tables of sites
`cells.probability`    exact p at a cell, in compiled code  the exact scorer on a grid
`Footprints`           cached lists of points, compiled     the kernel for scattered points
=====================  ===================================  ==================================

The first is the definition. The second falls back on it for whatever it cannot work out itself.
The kernels on a grid tabulate the law as stamps, which is right only if `Detector.fits_stamps`.

`Links` is the one rule for links, which the exact rules and the kernels both follow.

A `Radio` takes the place of the first and the last factor, unless it is a plain disc. `radio` has
its budget, and `radio_paths` its losses on a site, with `diffraction` and `own_loss`.
"""

from wsnlab.coverage._detection.cells import CellDetector, Patch, probability
from wsnlab.coverage._detection.detector import Detector
from wsnlab.coverage._detection.links import Links, PathTest, distances
from wsnlab.coverage._detection.own_loss import OwnLoss
from wsnlab.coverage._detection.own_model import OwnModel
from wsnlab.coverage._detection.radio import (
    LOG_DISTANCE,
    LONGEST_PATH,
    RADIO_MODELS,
    DistanceLaw,
    Radio,
)
from wsnlab.coverage._detection.sensing import MEAN, MODELS, Law, Sensing, credit

__all__ = [
    "LOG_DISTANCE",
    "LONGEST_PATH",
    "MEAN",
    "MODELS",
    "RADIO_MODELS",
    "CellDetector",
    "Detector",
    "DistanceLaw",
    "Law",
    "Links",
    "OwnLoss",
    "OwnModel",
    "Patch",
    "PathTest",
    "Radio",
    "Sensing",
    "credit",
    "distances",
    "probability",
]
