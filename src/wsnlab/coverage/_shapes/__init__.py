"""Demand as the user gave it: points, and lines and polygons whose true covered share is scored.

A search works on *samples*, which are the middles of short pieces of the lines and small pieces of
the polygons. To score a placement, the shapes are instead cut along the outline of what each sensor
detects. Every sensor then detects all of a piece or none of it, so one point stands for the piece
exactly, and the scorer of points gives the true share, under any degree and any rules.

A sensor has such an outline under the binary model on flat ground, with or without walls and a
field of view. Under any other model, on terrain and for a radio's paths, the pieces are simply
finer samples.

shapely is imported where it is used, since demand at points does not need it.
"""

from wsnlab.coverage._shapes.pieces import DemandPieces
from wsnlab.coverage._shapes.rows import DemandRows

__all__ = ["DemandPieces", "DemandRows"]
