"""What blocks a view: the ground, the Earth's curve and walls."""

from wsnlab.coverage._sight.eye import Eye, in_mutual_sight, look, sees
from wsnlab.coverage._sight.relief import EARTH_RADIUS, Relief, in_sight
from wsnlab.coverage._sight.viewsheds import CACHE_BYTES, Viewsheds
from wsnlab.coverage._sight.walls import MOUNT, Walls

__all__ = [
    "CACHE_BYTES",
    "EARTH_RADIUS",
    "MOUNT",
    "Eye",
    "Relief",
    "Viewsheds",
    "Walls",
    "in_mutual_sight",
    "in_sight",
    "look",
    "sees",
]
