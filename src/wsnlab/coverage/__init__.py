"""The service that problems share: ground, sensing, sight, rules, kernels and exact scores.

`bound` and `siting` are imported apart, since they need SciPy's optimisers.
"""

from wsnlab.coverage._candidate_sites import CandidateSites
from wsnlab.coverage._demand import Demand
from wsnlab.coverage._deployment import Extras
from wsnlab.coverage._grid import GridInstance
from wsnlab.coverage._ground import Corners, Ground
from wsnlab.coverage._measures import MeasureFunction, Surroundings
from wsnlab.coverage._mobile_sensors import (
    ALL_ROUND,
    BEARING,
    MAST,
    RADIUS,
    VIEW,
    MobileSensors,
    as_sensors,
)
from wsnlab.coverage._objective import COVERAGE, MOVEMENT, Objective
from wsnlab.coverage._own_model import OwnModel
from wsnlab.coverage._rules import CONNECTED, LIFETIME, Radio, Rules
from wsnlab.coverage._sensing import MODELS, Sensing
from wsnlab.coverage._sight import EARTH_RADIUS, MOUNT, Relief, Walls
from wsnlab.coverage._survey import Survey

# Part of every trial's key. Raise it when a change here, in the referee or in a problem alters what
# any search finds or scores.
REVISION = 1

__all__ = [
    "ALL_ROUND",
    "BEARING",
    "CONNECTED",
    "COVERAGE",
    "EARTH_RADIUS",
    "LIFETIME",
    "MAST",
    "MODELS",
    "MOUNT",
    "MOVEMENT",
    "RADIUS",
    "REVISION",
    "VIEW",
    "CandidateSites",
    "Corners",
    "Demand",
    "Extras",
    "GridInstance",
    "Ground",
    "MeasureFunction",
    "MobileSensors",
    "Objective",
    "OwnModel",
    "Radio",
    "Relief",
    "Rules",
    "Sensing",
    "Surroundings",
    "Survey",
    "Walls",
    "as_sensors",
]
