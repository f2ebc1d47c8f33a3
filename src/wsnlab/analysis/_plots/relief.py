"""Shading that shows the lie of the land."""

import numpy as np


def hillshade(heights: np.ndarray, cell: float) -> np.ndarray:
    """How brightly each cell is lit from the north-west, from 0 to 1."""
    from matplotlib.colors import LightSource

    known = np.isfinite(heights)
    if min(heights.shape) < 2 or not known.any():
        return np.ones(heights.shape)
    slopes = np.nan_to_num(np.gradient(np.where(known, heights, np.nan).astype(float), cell))
    # Gentle relief is exaggerated, so that it shows.
    north, east = slopes * np.clip(0.5 / max(float(slopes.std()), 1e-9), 1, 5)
    normals = np.dstack([-east, -north, np.ones(heights.shape)])
    light = normals @ LightSource(315, 45).direction / np.linalg.norm(normals, axis=2)
    return np.clip(light / 0.9 + 0.1, 0, 1)
