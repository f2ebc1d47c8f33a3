"""Bringing the files of a site with no place on Earth to one unit of length."""

import logging
from dataclasses import replace

import numpy as np

from wsnlab.sites._columns.advice import line_with
from wsnlab.sites._layers import FileLayer, Raster
from wsnlab.sites._numbers import unit_name
from wsnlab.sites._site import SiteRequest

log = logging.getLogger("wsnlab")


def on_one_plan(layers: dict[str, FileLayer], request: SiteRequest) -> dict[str, FileLayer]:
    """Convert the layers to metres or, if one has a local system, to that system's unit.

    A local system is shared by the files that give no unit, and results come back in it. A unit in
    a header or a setting is for its own file alone.
    """
    system = next((layer for layer in layers.values() if layer.local_system), None)
    plan_unit = system.unit if system and system.unit else 1.0
    found = {}
    for key, layer in layers.items():
        unit = layer.unit or 1.0
        if system and not layer.unit and (not isinstance(layer, Raster) or layer.placed):
            log.warning(
                "%s states no coordinate system, so that of %s was used.", layer.path, system.path
            )
            unit = plan_unit
        elif unit != plan_unit and layer.unit and layer.unit_basis == "by the header":
            log.warning(
                "%s: converted from the header's unit; results are in %s.",
                layer.path,
                unit_name(plan_unit),
            )
        scaled = layer if unit == plan_unit else layer.scaled(unit / plan_unit)
        found[key] = replace(scaled, plan_unit=plan_unit)
    if not system:
        _warn_of_missing_units(found, request)
    return found


def _warn_of_missing_units(layers: dict[str, FileLayer], request: SiteRequest) -> None:
    """Warn of a file that was taken for metres, but fits a plan better in that plan's unit."""
    plan = next((layer for layer in layers.values() if (layer.unit or 1) != 1), None)
    if plan is None or plan.unit is None:
        return
    low, high = plan.xy.min(axis=0), plan.xy.max(axis=0)
    rim = 0.05 * (high - low).max()

    def share_on_plan(xy: np.ndarray) -> float:
        return float(((xy >= low - rim) & (xy <= high + rim)).all(axis=1).mean())

    for key, layer in layers.items():
        if layer.unit or isinstance(layer, Raster):
            continue
        if share_on_plan(layer.xy * plan.unit) > share_on_plan(layer.xy):
            name = unit_name(plan.unit)
            log.warning(
                "%s was taken for metres, but in %s it would lie on %s. If so, write %s. If not, "
                "write %s",
                *(layer.path, name, plan.path),
                *(line_with(key, layer.path, request.of(key), unit=unit) for unit in (name, "m")),
            )
