"""The coverage that placements of sensors give, as a service that the kinds of problem share.

A `GridInstance` puts together a `Ground`, a `Sensing` model, sensors, and any `Relief`, `Walls`,
`Rules` and `Objective`. To find your way:

- `_detection` says what a sensor does to some points and whether two nodes link, and `_sight`
  traces the sight lines for it;
- `_exact`, `_discs` and `_rules` compute the scores that are reported;
- `_kernels` are the fast versions that a search runs on, and `_stack` puts them together;
- `bound`, `siting` and `reach` prove what no placement can do. They are imported on their own,
  since they need parts of SciPy that are slow to load;
- `_shapes` scores lines and polygons of demand;
- `signal` maps what a placement's radios achieve, and `review` says what each sensor is worth.
"""

from wsnlab.coverage._candidate_sites import CandidateSites
from wsnlab.coverage._catalogue import COST, Catalogue
from wsnlab.coverage._demand import Demand
from wsnlab.coverage._deployment import Extras
from wsnlab.coverage._detection import (
    LOG_DISTANCE,
    MEAN,
    MODELS,
    RADIO_MODELS,
    DistanceLaw,
    Links,
    OwnLoss,
    OwnModel,
    Radio,
    Sensing,
)
from wsnlab.coverage._discs import why_no_closed_form
from wsnlab.coverage._grid import GridInstance
from wsnlab.coverage._ground import Corners, Ground
from wsnlab.coverage._kernels.graph import Graph
from wsnlab.coverage._kernels.point_levels import PointScale, gain_between, levels_of, share_open
from wsnlab.coverage._kernels.rules import rules_kernel
from wsnlab.coverage._measures import MeasureFunction, Surroundings
from wsnlab.coverage._mobile_sensors import (
    ALL_ROUND,
    BEARING,
    MAST,
    NUMBERED_WIDTH,
    RADIUS,
    SENSOR_NUMBER,
    VIEW,
    MobileSensors,
    as_sensors,
)
from wsnlab.coverage._network import EnergyModel, Network
from wsnlab.coverage._objective import COVERAGE, MOVEMENT, Objective
from wsnlab.coverage._purchase import Purchase, PurchaseSurvey
from wsnlab.coverage._rules import CONNECTED, LIFETIME, Rules
from wsnlab.coverage._shapes import DemandPieces, DemandRows
from wsnlab.coverage._sight import EARTH_RADIUS, MOUNT, Relief, Walls
from wsnlab.coverage._survey import Survey
from wsnlab.coverage._tether import TRAVEL_TOLERANCE

# Part of every trial's key. Raise it when a change here, in the referee or in a problem alters what
# any search finds or scores.
REVISION = 1

__all__ = [
    "ALL_ROUND",
    "BEARING",
    "CONNECTED",
    "COST",
    "COVERAGE",
    "EARTH_RADIUS",
    "LIFETIME",
    "LOG_DISTANCE",
    "MAST",
    "MEAN",
    "MODELS",
    "MOUNT",
    "MOVEMENT",
    "NUMBERED_WIDTH",
    "RADIO_MODELS",
    "RADIUS",
    "REVISION",
    "SENSOR_NUMBER",
    "TRAVEL_TOLERANCE",
    "VIEW",
    "CandidateSites",
    "Catalogue",
    "Corners",
    "Demand",
    "DemandPieces",
    "DemandRows",
    "DistanceLaw",
    "EnergyModel",
    "Extras",
    "Graph",
    "GridInstance",
    "Ground",
    "Links",
    "MeasureFunction",
    "MobileSensors",
    "Network",
    "Objective",
    "OwnLoss",
    "OwnModel",
    "PointScale",
    "Purchase",
    "PurchaseSurvey",
    "Radio",
    "Relief",
    "Rules",
    "Sensing",
    "Surroundings",
    "Survey",
    "Walls",
    "as_sensors",
    "gain_between",
    "levels_of",
    "rules_kernel",
    "share_open",
    "why_no_closed_form",
]
