"""The coverage that placements of sensors give, as a service that the kinds of problem share.

A `GridInstance` puts together a `Ground`, a `Sensing` model, sensors, and any `Relief`, `Walls`,
`Rules` and `Objective`. To find your way:

- `_detection` says what a sensor does to some points and whether two nodes link, and `_sight`
  traces the sight lines for it;
- `_exact`, `_discs` and `_rules` compute the scores that are reported;
- `_kernels` are the fast versions that a search runs on, and `_stack` puts them together;
- `bound`, `siting` and `reach` prove what no placement can do. They are imported on their own,
  since they need parts of SciPy that are slow to load.
"""

from wsnlab.coverage._candidate_sites import CandidateSites
from wsnlab.coverage._demand import Demand
from wsnlab.coverage._deployment import Extras
from wsnlab.coverage._detection import MODELS, OwnModel, Sensing
from wsnlab.coverage._discs import why_no_closed_form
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
from wsnlab.coverage._network import EnergyModel
from wsnlab.coverage._objective import COVERAGE, MOVEMENT, Objective
from wsnlab.coverage._rules import CONNECTED, LIFETIME, Rules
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
    "EnergyModel",
    "Extras",
    "GridInstance",
    "Ground",
    "MeasureFunction",
    "MobileSensors",
    "Objective",
    "OwnModel",
    "Relief",
    "Rules",
    "Sensing",
    "Surroundings",
    "Survey",
    "Walls",
    "as_sensors",
    "why_no_closed_form",
]
