"""From a problem's keys and its site to its radios: one for the coverage, and one for the links.

The *keys* are the study's `[problem]` table, and the *site* is what its files hold.
"""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from wsnlab._errors import suggestion
from wsnlab.coverage import RADIO_MODELS, DistanceLaw, OwnLoss, Radio
from wsnlab.plugins import Plugin
from wsnlab.problems._grid.keys import GridKeys
from wsnlab.problems._own_functions import UserPropagation, find_function
from wsnlab.problems._radio_keys import SAME_RADIO, RadioKeys
from wsnlab.schema import SettingError
from wsnlab.sites import Site

# Radio waves bend with the air, as if the Earth were 4/3 as large.
_RADIO_CURVATURE = 0.75
# Where Hata's model holds, in metres: the higher antenna, the lower one, and the distance.
_HATA_BASE, _HATA_MOBILE, _HATA_DISTANCE = (30, 200), (1, 10), (1_000, 20_000)
# A field that only positions give reaches at most so far past them: indoors, and outdoors.
_INDOOR_MARGIN, _OUTDOOR_MARGIN = 10.0, 1_000.0
_log = logging.getLogger("wsnlab")


def check_radios(keys: GridKeys) -> None:
    """Raise `SettingError` unless the keys on radio can be used with the others."""
    if keys.link == SAME_RADIO and not keys.radio:
        raise SettingError("is the problem's radio, but there is no [problem.radio]", "link")
    for sensor_type in keys.sensor:
        if keys.radio and sensor_type.radius:
            cause = f"'{sensor_type.name}' has a radius, but under radio a type has a power instead"
            raise SettingError(cause, "sensor")
        if sensor_type.power is not None and not keys.radio:
            raise SettingError(f"the power of '{sensor_type.name}' needs [problem.radio]", "sensor")
    if keys.radio and keys.radius:
        raise SettingError("does not go with [problem.radio], which takes its place", "radius")
    if keys.radio and keys.model != "binary":
        raise SettingError("does not go with [problem.radio], which is a binary model", "model")
    propagation_plugins(keys)
    for key, table in keys.radios.items():
        radio = bare_radio(keys, key)
        powers = [table.power] + [t.power for t in keys.sensor if key == "radio" and t.power]
        if not table.is_own and radio.open_range(min(powers)) < 1:
            cause = (
                f"nothing is heard even at 1 m: the budget is {radio.budget(min(powers)):.4g} dB. "
                "Check the signs of power and sensitivity"
            )
            raise SettingError(cause, key)


def propagation_plugins(keys: GridKeys) -> list[Plugin]:
    """The users' models of propagation that the keys name. Raises `SettingError`."""
    names = {table.model: key for key, table in keys.radios.items() if table.is_own}
    return [
        find_function(UserPropagation, name, RADIO_MODELS, names[name]) for name in sorted(names)
    ]


def bare_radio(keys: GridKeys, key: str) -> Radio:
    """The radio that the key "radio" or "link" gives, before anything is known of the site."""
    table, mast = keys.radios[key], getattr(keys, "mast", 0.0)
    curvature = _RADIO_CURVATURE
    if "curvature" in keys.model_fields_set:
        curvature = getattr(keys, "curvature", curvature)
    return Radio(
        frequency=table.frequency,
        power=table.power,
        sensitivity=table.sensitivity,
        allowance=NormalDist().inv_cdf(table.reliability) * table.shadowing,
        law=DistanceLaw.of(table.model, table.frequency, table.exponent, table.reference),
        mast=mast,
        target_height=mast if key == "link" else getattr(keys, "target_height", 0.0),
        curvature=curvature,
        has_terrain=keys.kind == "terrain",
    )


def radio_on(site: Site, keys: GridKeys, key: str, own: Mapping[str, OwnLoss]) -> Radio:
    """The radio that the key "radio" or "link" gives on a site. Raises `SettingError`."""
    table = keys.radios[key]
    if table.is_own and table.model not in own:
        cause = "The code of '%s' is not loaded, so maps show free space and diffraction instead."
        _log.warning(cause, table.model)
    radio = bare_radio(keys, key)
    return replace(
        radio,
        own=own.get(table.model) if table.is_own else None,
        wall_losses=_wall_losses(site, keys, key),
        span=1.01 * math.hypot(site.width, site.height) + 2 * site.cell,
        has_other_masts=bool((_given_masts(site, keys, key) != radio.mast).any()),
    )


def _given_masts(site: Site, keys: GridKeys, key: str) -> np.ndarray:
    """The masts that the types of sensor and the site's files give, for the radio of a key."""
    columns = [np.array([sensor_type.mast for sensor_type in keys.sensor], float)]
    for traits in (site.static_traits, site.mobile_traits, site.candidate_traits):
        if traits is not None:
            columns.append(traits[:, 1])
    if key == "link" and site.sinks is not None:
        columns.append(site.sinks[:, 2])
    masts = np.concatenate(columns)
    return masts[~np.isnan(masts)]


def extent_of(keys: GridKeys) -> tuple[float, float]:
    """How far a field reaches past its positions, and how much further a sensor may be heard."""
    radio = bare_radio(keys, "radio")
    if not radio.has_terrain:
        radio = replace(radio, mast=max(radio.mast, *(t.mast or 0 for t in keys.sensor), 0))
    powers = [radio.power] + [t.power for t in keys.sensor if t.power is not None]
    longest = max(radio.open_range(max(powers)), 1.0)
    margin = min(longest, _INDOOR_MARGIN if keys.walls else _OUTDOOR_MARGIN)
    # A mast that is higher than the study's own may carry further than the law says.
    return margin, (10 if keys.radios["radio"].needs_heights else 1) * longest - margin


def warn_of_radios(keys: GridKeys, site: Site, masts: np.ndarray, sinks: np.ndarray) -> None:
    """Warn where a model is used outside its range, or a key has less effect than it may seem to.

    `masts` are the heights of all the sensors that there can be, and `sinks` those of the sinks.
    """
    for key, table in keys.radios.items():
        name = f"problem.{key}"
        is_repeated = key == "link" and keys.link == SAME_RADIO
        if table.materials and site.walls is None and not is_repeated:
            _log.warning("%s: materials has no effect, since there are no walls.", name)
        if (table.reference or 0) < 0 and not is_repeated:
            _log.warning(
                "%s: reference is the loss at 1 m, and is negative only in a fit to long paths. If "
                "%g is the level at 1 m, give the power less that.",
                name,
                table.reference,
            )
        if table.needs_heights and not table.is_own:
            _warn_of_hata(keys, key, site, np.append(masts, sinks) if key == "link" else masts)
    if keys.link == SAME_RADIO and any(t.power is not None for t in keys.sensor):
        _log.warning("problem.link: every link has the radio's own power, whatever a type's is.")


def _warn_of_hata(keys: GridKeys, key: str, site: Site, masts: np.ndarray) -> None:
    """Warn if the radio of a key uses Hata's model with heights or distances outside its range."""
    radio, powers = bare_radio(keys, key), [keys.radios[key].power]
    if key == "radio" and keys.sensor:
        powers = [radio.power if each.power is None else each.power for each in keys.sensor]
    others = masts if key == "link" else np.array([radio.target_height])
    strongest = replace(radio, mast=masts.max(initial=0), target_height=others.max(initial=0))
    longest = min(strongest.open_range(max(powers)), math.hypot(site.width, site.height))
    if faults := _outside_hata(masts, others, longest):
        cause = "problem.%s: Hata's model is used outside its range, where it may err widely: %s."
        _log.warning(cause, key, "; ".join(faults))
    if key == "radio" and "target_height" not in keys.model_fields_set:
        _log.warning(
            "problem.target_height is not given, so Hata's model takes what must be reached to lie "
            "on the ground. Give the height of its antenna, such as 1.5."
        )


def _outside_hata(masts: np.ndarray, others: np.ndarray, longest: float) -> list[str]:
    """A clause for each height or distance that lies outside the range of Hata's model."""
    checks = (
        ("the higher antenna", np.maximum.outer(masts, others), _HATA_BASE),
        ("the lower antenna", np.minimum.outer(masts, others), _HATA_MOBILE),
        ("the longest path", np.array([longest]), _HATA_DISTANCE),
    )
    faults = []
    for noun, values, (least, most) in checks:
        if len(outside := values[(values < least) | (values > most)]):
            verb = "is" if values.min() == values.max() else "can be"
            faults.append(f"{noun} {verb} {outside[0]:,.5g} m, and not {least:,} to {most:,}")
    return faults


def _wall_losses(site: Site, keys: GridKeys, key: str) -> np.ndarray:
    """Each wall's loss: its own, or else that of its material, or else the default."""
    if site.walls is None:
        return np.empty(0)
    table: RadioKeys = keys.radios[key]
    count = len(site.walls)
    losses = np.full(count, np.nan) if site.wall_losses is None else site.wall_losses.copy()
    materials = np.full(count, "") if site.wall_materials is None else site.wall_materials
    known = {name.strip().casefold(): loss for name, loss in table.materials.items()}
    for material in np.unique(materials[np.isnan(losses)]).tolist():
        walls = (materials == material) & np.isnan(losses)
        if (loss := known.get(material.casefold(), known.get("default"))) is None:
            first = ", ".join(f"{n:.10g}" for n in site.frame.to_user(site.walls[walls][0, :2]))
            cause = f"has no loss for the walls of {keys.walls} with no material"
            if material:
                hint = suggestion(material, table.materials) if table.materials else ""
                cause = f"has no loss for the material {material!r} in {keys.walls}. {hint}".strip(
                    " ."
                )
            raise SettingError(
                f"{cause}. The first starts at ({first}). Add it to materials, as in materials = "
                "{ brick = 8, default = 5 }, or give the file a column `loss`",
                "radio" if keys.link == SAME_RADIO else key,
            )
        losses[walls] = loss
    return losses
