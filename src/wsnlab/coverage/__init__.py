"""The service that problems share: ground, sensing, sight, kernels, objectives and exact scores.

`bound` is imported apart, since it needs SciPy's optimisers.
"""

from wsnlab.coverage._discs import Discs
from wsnlab.coverage._grid import GridInstance
from wsnlab.coverage._ground import Corners, Ground
from wsnlab.coverage._measures import Gauge, Surroundings
from wsnlab.coverage._objective import COVERAGE, MOVEMENT, Objective
from wsnlab.coverage._own_model import OwnModel
from wsnlab.coverage._sensing import MODELS, Sensing
from wsnlab.coverage._survey import Survey
from wsnlab.coverage._viewsheds import Relief

# Part of every trial's key. Raise it when a change here, in the referee or in a problem alters what
# any search finds or scores.
REVISION = 1

__all__ = [
    "COVERAGE",
    "MODELS",
    "MOVEMENT",
    "REVISION",
    "Corners",
    "Discs",
    "Gauge",
    "GridInstance",
    "Ground",
    "Objective",
    "OwnModel",
    "Relief",
    "Sensing",
    "Surroundings",
    "Survey",
]
