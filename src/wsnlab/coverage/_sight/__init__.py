"""The geometry of sight lines, which the terrain, the Earth's curve and walls can block."""

from wsnlab.coverage._sight.eye import Eye, in_mutual_sight, look, sector_of, sees
from wsnlab.coverage._sight.relief import EARTH_RADIUS, Relief, in_sight
from wsnlab.coverage._sight.viewsheds import CACHE_BYTES, Viewsheds, is_seen
from wsnlab.coverage._sight.walls import MOUNT, Walls, meeting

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
    "is_seen",
    "look",
    "meeting",
    "sector_of",
    "sees",
]
