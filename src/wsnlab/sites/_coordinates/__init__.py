"""Coordinate systems and units: each file's own, and the plane in metres that they all come to."""
