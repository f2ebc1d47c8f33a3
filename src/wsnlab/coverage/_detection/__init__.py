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

So a new model, such as a radio's, is added to `Detector.probabilities`, `footprints._trace` and
`Links`, and answers `Detector.needs_patches` and `Detector.fits_stamps`.
"""

from wsnlab.coverage._detection.cells import CellDetector, Patch, probability
from wsnlab.coverage._detection.detector import Detector
from wsnlab.coverage._detection.links import Links, PathTest, distances
from wsnlab.coverage._detection.own_model import OwnModel
from wsnlab.coverage._detection.sensing import MEAN, MODELS, Law, Sensing, credit

__all__ = [
    "MEAN",
    "MODELS",
    "CellDetector",
    "Detector",
    "Law",
    "Links",
    "OwnModel",
    "Patch",
    "PathTest",
    "Sensing",
    "credit",
    "distances",
    "probability",
]
