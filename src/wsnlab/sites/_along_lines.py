"""Candidate sites at the corners of a file's lines and polygons, or evenly along them."""

from dataclasses import replace

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_SENSORS
from wsnlab.sites._coordinates.projection import choose_plane
from wsnlab.sites._layers import Positions
from wsnlab.sites._site import FileSettings
from wsnlab.sites._vectors.vertices import is_point, runs_of

# Sites that agree to so many decimals of a metre are one, as where two lines share a corner.
_SAME_DECIMALS = 3


def sites_along(layer: Positions, settings: FileSettings) -> Positions:
    """The layer's points, and the sites that the settings `at` and `every` put on its shapes.

    A site has the columns of its feature, and that feature's id with a number. The layer's
    coordinate system must be settled.
    """
    plane = choose_plane([layer])
    metres = plane.from_crs(layer.xy, layer.crs)
    rows, sites, count = [np.empty(0, int)], [np.empty((0, 2))], 0
    for _, run in runs_of(layer):
        corners = metres[run]
        along = np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
        stops = along if settings.at == "corners" else np.empty(0)
        if settings.every:
            # The rounding of a length must not lose the site at a line's very end.
            steps = int(along[-1] / settings.every + 1e-6) + 1
            if (count := count + steps) > MAX_SENSORS:
                raise InputError(
                    f"{layer.path}: every = {settings.every:g} gives more than {MAX_SENSORS:,} "
                    "candidates, which is the limit."
                )
            stops = np.union1d(stops, settings.every * np.arange(steps))
        sites.append(np.column_stack([np.interp(stops, along, axis) for axis in corners.T]))
        rows.append(np.full(len(stops), run.start))
    xy = np.vstack(sites)
    distinct = np.sort(np.unique(xy.round(_SAME_DECIMALS), axis=0, return_index=True)[1])
    points = np.flatnonzero(is_point(layer))
    found = layer.only(np.append(points, np.concatenate(rows)[distinct]))
    return replace(
        found,
        form=f"{layer.form}, which give {len(found.xy):,} sites",
        xy=np.vstack([layer.xy[points], plane.to_crs(xy[distinct], layer.crs)]),
        ids=_numbered_ids(found, len(points)),
        paths=None,
    )


def _numbered_ids(sites: Positions, points: int) -> tuple[str, ...]:
    """The id of each site's feature, and after the first `points` the site's number on it."""
    ids: list[str] = []
    counts: dict[str, int] = {}
    for name in sites.names():
        if len(ids) >= points:
            counts[name] = counts.get(name, 0) + 1
            name = f"{name}-{counts[name]}"
        ids.append(name)
    return tuple(ids)
