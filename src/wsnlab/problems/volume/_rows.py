"""The columns that a placement in a volume has beside x and y, and reading them back."""

from dataclasses import replace
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab.coverage import MAST, RADIUS
from wsnlab.problems._row_types import check_row_types, no_column_of_types
from wsnlab.problems.volume._instance import VolumeInstance
from wsnlab.sites import Positions


def columns_of(
    instance: VolumeInstance, placement: np.ndarray, with_radii: bool
) -> dict[str, dict[str, Any]]:
    """The further columns of the static sensors, the mobile ones and their starts."""
    table, static = instance.sensors(placement), len(instance.static)
    columns: dict[str, Any] = {"z": table[:, MAST]}
    if instance.rules:
        columns["counts"] = instance.counts(placement)
    if instance.types:
        columns["type"] = [None] * static + list(instance.types[: len(placement)])
    if with_radii:
        columns["radius"] = table[:, RADIUS]
    return {
        "static": {name: column[:static] for name, column in columns.items()},
        "mobile": {name: column[static:] for name, column in columns.items()},
        "start": {"z": instance.start[:, 2]},
    }


def fitted(instance: VolumeInstance, rows: Positions) -> tuple[VolumeInstance, np.ndarray]:
    """The instance with the sensors that a file lists, and their placement.

    A row's radius is its own, or else that of its type, or else that of the sensor in its place.
    """
    radii = np.full(len(rows.xy), np.nan)
    if rows.types:
        known = dict(zip(instance.types, instance.radii.tolist(), strict=True))
        check_row_types(rows, known)
        radii[:] = [known[name] for name in rows.types]
    elif len(radii) == len(instance.radii):
        radii[:] = instance.radii
    elif not np.ptp(instance.radii):
        radii[:] = instance.radii[0]
    radii = np.where(np.isnan(rows.column("radius")), radii, rows.column("radius"))
    if np.isnan(radii).any():
        if instance.types:
            raise no_column_of_types(rows, instance.types)
        raise InputError(
            f"{rows.path} has {len(radii)} rows for {len(instance.radii)} sensors that differ. "
            "Add a column `radius` that says which is which."
        )
    types = rows.types or (instance.types if len(radii) == len(instance.radii) else ())
    start = instance.start if len(radii) == len(instance.start) else instance.start[:0]
    placement = np.column_stack([rows.xy, rows.column("height")])
    return replace(instance, radii=radii, types=types, start=start), placement
