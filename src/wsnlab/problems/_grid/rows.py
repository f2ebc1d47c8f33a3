"""The columns that a placement's file has beside the positions, and reading them back.

`columns_of` gives the columns to write. `fitted` goes the other way. A user may have edited the
file, so it works out which of the study's sensors each row is, and which candidate site it is on. A
sensor's *traits* are its radius, mast and field of view.
"""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab._wording import and_others
from wsnlab.coverage import (
    ALL_ROUND,
    BEARING,
    MAST,
    RADIUS,
    VIEW,
    CandidateSites,
    GridInstance,
    MobileSensors,
    Purchase,
)
from wsnlab.problems._grid.setup import SAME_CANDIDATE, Setup
from wsnlab.problems._row_types import check_row_types, no_column_of_types
from wsnlab.sites import Frame, Positions

_log = logging.getLogger("wsnlab")

Columns = dict[str, Sequence[Any] | np.ndarray]
# By their names in a file, the columns of a table of sensors that are in `MobileSensors.traits`.
_TRAITS = {"radius": RADIUS, "mast": MAST, "field_of_view": VIEW}
# The relative error that a file's six digits leave in a trait.
_ROUNDING = 1e-5
# In metres: how far writing to a file and reading back may move a position.
_FILE_ROUNDING = 1e-6


def columns_of(instance: GridInstance, placement: np.ndarray, frame: Frame) -> dict[str, Columns]:
    """The extra columns of the "mobile" and the "static" sensors. A blank is None or NaN."""
    sensors, sites = instance.mobile_sensors, instance.candidate_sites
    tables = {"static": instance.static, "mobile": instance.mobile_table(placement)}
    aimed = sensors.aimed or (instance.static[:, VIEW] != ALL_ROUND).any()
    buys = isinstance(instance, Purchase)
    found: dict[str, Columns] = {role: {} for role in tables}
    for (role, table), counts in zip(tables.items(), instance.counts(placement), strict=True):
        mobile = role == "mobile"
        columns = found[role]
        blank = [None] * len(table)
        if instance.rules and (sites or instance.scene.link or instance.scene.spacing or not buys):
            columns["counts"] = counts
        if sensors.types:
            columns["type"] = (
                [sensors.types[n] for n in sensors.numbers(placement)] if mobile else blank
            )
        if _has_radii(instance.extras.mobile_sensors, sites) and not instance.sensing.radio:
            columns["radius"] = table[:, RADIUS]
        if aimed:
            columns["bearing"] = bearings_of(table, frame)
        if sites:
            if mobile:
                columns["candidate"] = [sites.ids[at] for at in sites.nearest(placement)]
            else:
                columns["candidate"] = blank
        if aimed:
            columns["field_of_view"] = np.minimum(table[:, VIEW], 360.0)
        if _has_masts(instance):
            columns["mast"] = table[:, MAST]
    return found


def bearings_of(sensors: np.ndarray, frame: Frame) -> np.ndarray:
    """The bearings of a table of sensors, from true north. One that sees all round has NaN."""
    on_grid = np.where(sensors[:, VIEW] == ALL_ROUND, np.nan, sensors[:, BEARING])
    return frame.true_bearings(sensors[:, :2], on_grid)


def read_back(setup: Setup, masts: bool) -> set[str]:
    """The names of the columns that affect the score. `masts` says whether heights matter."""
    sensors, sites = setup.mobile_sensors, setup.candidate_sites
    wanted = {
        "type": sensors.types,
        "radius": _has_radii(sensors, sites) and not setup.keys.radio,
        "mast": masts,
        "bearing": sensors.aimed,
        "field_of_view": sensors.aimed,
        "candidate": bool(sites),
    }
    return {name for name, matters in wanted.items() if matters}


def with_usable_masts(setup: Setup, rows: Positions) -> Positions:
    """The rows, without their masts if the study's radio is a disc and so cannot heed them.

    A mast that is dropped gets a warning, unless it is the study's own.
    """
    if not any(radio.needs_heights and radio.is_disc for radio in setup.radios.values()):
        return rows
    masts = rows.column("mast")
    differs = ~(np.isnan(masts) | np.isclose(masts, setup.mast, _ROUNDING, 0))
    if differs.any():
        row = int(differs.argmax())
        _log.warning(
            "%s: its mast of %g was not used, since all masts of the study are %g m. To compare "
            "heights, give each a [[problem.sensor]].",
            *(rows.places[row], masts[row], setup.mast),
        )
    return rows.with_column("mast", np.full(len(masts), np.nan))


def fitted(
    instance: GridInstance, rows: Positions, ids: Sequence[str]
) -> tuple[GridInstance, np.ndarray]:
    """The instance with the sensors that a file lists, and their placement.

    A row is matched to a sensor by its type, or else by its id among the study's `ids`, or else by
    its position in the file.
    """
    sensors = instance.mobile_sensors
    count = len(rows.xy)
    if isinstance(instance, Purchase):
        return _fitted_purchase(instance, rows)
    numbers = _named_sensors(rows, ids)
    has_starts = instance.objective or len(instance.scene.start)
    if numbers is not None and (has_starts or not (sensors.uniform or rows.types)):
        instance, sensors = instance.only(numbers), sensors.only(numbers)
    if rows.types:
        sensors = instance.extras.mobile_sensors or sensors
        sensors = _sensors_by_type(sensors, rows, Counter(sensors.types))
    elif not sensors.uniform and len(sensors) != count:
        sensors = _sensors_by_radius(sensors, rows)
    elif len(sensors) != count:
        sensors = sensors.only(np.zeros(count, int))
    placement = _on_candidate_sites(instance, rows)
    if instance.tethered:
        placement = _within_travel(instance, rows, placement)
    sensors = _with_given_traits(instance, sensors, rows, placement)
    if sensors.aimed:
        placement = np.column_stack([placement, _bearings(sensors, rows)])
    return instance.with_mobile_sensors(sensors), placement


def _fitted_purchase(instance: Purchase, rows: Positions) -> tuple[GridInstance, np.ndarray]:
    """`fitted` for a purchase, where each row of the file is a sensor that is bought."""
    pool, count, catalogue = instance.mobile_sensors, len(rows.xy), instance.catalogue
    if rows.types or len(set(pool.types)) > 1:
        counts = dict(zip(catalogue.names, catalogue.counts, strict=True))
        sensors = _sensors_by_type(pool, rows, counts)
    else:
        sensors = pool.only(np.zeros(count, int))
    xy = _on_candidate_sites(instance, rows)
    sensors = _with_given_traits(instance, sensors, rows, xy)
    bearings = _bearings(sensors, rows) if sensors.aimed else np.zeros(count)
    return instance.with_mobile_sensors(sensors), np.column_stack([xy, bearings, np.arange(count)])


def _bearings(sensors: MobileSensors, rows: Positions) -> np.ndarray:
    """Each row's bearing, which only a sensor that sees all round may lack."""
    bearings = rows.column("bearing")
    lacking = np.isnan(bearings) & (sensors.traits[:, 2] < 360)
    if lacking.any():
        place = rows.places[int(lacking.argmax())]
        raise InputError(f"{place}: a sensor with a field of view needs a `bearing`.")
    return np.nan_to_num(bearings)


def _with_given_traits(
    instance: GridInstance, sensors: MobileSensors, rows: Positions, xy: np.ndarray
) -> MobileSensors:
    """The sensors with the radii, masts and fields of view that the rows give.

    A candidate site's own trait overrules a row's. A value that is one of the study's but for
    rounding becomes that one. Any other is used as it is, with a warning. So is one that belongs to
    another type than the row's, as it does once a user has edited only the type.
    """
    traits = sensors.traits.copy()
    sites = instance.candidate_sites
    site_traits = np.full((len(xy), 6), np.nan)
    if sites and sites.own is not None:
        site_traits[:, :4] = sites.own[sites.nearest(xy)]
    for at, (name, column) in enumerate(_TRAITS.items()):
        given = rows.column(name)
        noun = name.replace("_", " ")
        usual = np.where(np.isnan(site_traits[:, column]), traits[:, at], site_traits[:, column])
        differs = ~(np.isnan(given) | _alike(given, usual, column))
        overruled = differs & ~np.isnan(site_traits[:, column])
        if overruled.any():
            cause = "%s: its candidate has another %s, and that was used."
            _log.warning(cause, rows.places[int(overruled.argmax())], noun)
        unknown_values = []
        known = np.unique((instance.extras.mobile_sensors or instance.mobile_sensors).traits[:, at])
        for row in np.flatnonzero(differs & ~overruled):
            same = known[_alike(given[row], known, column)]
            if same.size:
                traits[row, at] = same[0]
            else:
                traits[row, at] = given[row]
                unknown_values.append(rows.places[row])
        if unknown_values:
            cause = "%s: no sensor of the study has this %s, but the file's value was used."
            _log.warning(cause, unknown_values[0], noun)
        elif rows.types and (not_its_types := differs & ~overruled).any():
            row = not_its_types.argmax()
            of_type = min(usual[row], 360.0) if column == VIEW else usual[row]
            _log.warning(
                "%s: its %s of %g was used, though the type %r has %g. For the type's, empty that "
                "cell.",
                *(rows.places[row], noun, given[row], rows.types[row], of_type),
            )
    return replace(sensors, traits=traits)


def _alike(given: np.ndarray, known: np.ndarray, column: int) -> np.ndarray:
    """Whether a file's values are the study's. For seeing all round, a file has 360."""
    return np.isclose(given, np.minimum(known, 360) if column == VIEW else known, _ROUNDING, 0)


def _has_radii(sensors: MobileSensors | None, sites: CandidateSites | None) -> bool:
    """Whether a mobile sensor's radius can be other than the problem's."""
    own = bool(sites and len(sites.values(RADIUS)))
    return own or (sensors is not None and bool(sensors.types or np.ptp(sensors.radii)))


def _has_masts(instance: GridInstance) -> bool:
    """Whether a mobile sensor's mast can be other than the problem's."""
    sensors = instance.extras.mobile_sensors
    sites = instance.candidate_sites
    if sensors is None:
        return False
    of_sites = bool(sites and len(sites.values(MAST)))
    return of_sites or bool((sensors.traits[:, 1] != instance.usual_mast).any())


def _named_sensors(rows: Positions, ids: Sequence[str]) -> np.ndarray | None:
    """The numbers of the sensors that the rows name, if those are some of the study's, not all."""
    known = {name: number for number, name in enumerate(ids)}
    names = rows.ids or ()
    distinct = len(known) == len(ids) and len(set(names)) == len(rows.xy)
    if distinct and 0 < len(rows.xy) < len(ids) and set(names) <= known.keys():
        return np.array([known[name] for name in names])
    return None


def _sensors_by_type(
    sensors: MobileSensors, rows: Positions, counts: Mapping[str, float]
) -> MobileSensors:
    """A sensor for each row, of the type that it names. An unknown type is an `InputError`.

    More of a type than the study's `counts` get a warning.
    """
    firsts = {name: sensors.types.index(name) for name in dict.fromkeys(sensors.types)}
    names = rows.types or ()
    check_row_types(rows, firsts)
    for name in firsts:
        if names.count(name) > (most := counts[name]):
            cause = "%s has %d sensors of the type %r, where the study has %d."
            _log.warning(cause, rows.path, names.count(name), name, most)
    return sensors.only(np.array([firsts[name] for name in names], int))


def _sensors_by_radius(sensors: MobileSensors, rows: Positions) -> MobileSensors:
    """A sensor for each row, where the study's sensors differ and the file has another number.

    They must differ in their radius alone, and each row must give one, or it is an `InputError`.
    """
    if len(rows.xy) and (
        np.isnan(rows.column("radius")).any()
        or (sensors.traits[:, 1:] != sensors.traits[0, 1:]).any()
    ):
        if sensors.types:
            raise no_column_of_types(rows, sensors.types)
        raise InputError(
            f"{rows.path} has {len(rows.xy)} rows for {len(sensors)} sensors that differ. "
            "Add a column `sensor` that says which is which."
        )
    return sensors.only(np.zeros(len(rows.xy), int))


def _within_travel(instance: GridInstance, rows: Positions, xy: np.ndarray) -> np.ndarray:
    """The positions, with a warning for any that is pulled back to the limit on travel."""
    starts, travel = instance.scene.start, instance.scene.travel
    if len(xy) != len(starts):
        raise InputError(
            f"{rows.path} has {len(xy)} rows, but travel needs one for each of the {len(starts)} "
            "sensors, in the order of their starts, or a column `sensor` that names them."
        )
    beyond = np.hypot(*(xy - starts).T) > travel + _FILE_ROUNDING
    if not beyond.any():
        return xy
    cause = "%s: this sensor is over %g m from its start, so it was pulled back%s."
    _log.warning(cause, rows.places[int(beyond.argmax())], travel, and_others(beyond.sum()))
    return np.where(beyond[:, None], instance.stack.tether(instance).pulled(xy), xy)


def _on_candidate_sites(instance: GridInstance, rows: Positions) -> np.ndarray:
    """The rows' positions, snapped to the candidate sites if any, with a warning if one moves."""
    if not (instance.candidate_sites and len(rows.xy)):
        return rows.xy
    sites = instance.candidate_sites
    chosen = _candidate_sites_of(sites, rows, shared=instance.mobile_sensors.aimed)
    _warn_of_other_candidates(sites, rows, chosen)
    xy = sites.xy[chosen]
    gaps = np.hypot(*(xy - rows.xy).T)
    moved = gaps > SAME_CANDIDATE
    if moved.any():
        row = int(moved.argmax())
        named = rows.candidates[row] if rows.candidates else ""
        is_unknown = named and named not in sites.ids
        _log.warning(
            "%s: %sthis sensor goes to the nearest candidate, %r, %.1f m away%s.",
            rows.places[row],
            f"the study has no candidate {named!r}, so " if is_unknown else "",
            sites.ids[chosen[row]],
            gaps[row],
            and_others(moved.sum()),
        )
    return xy


def _warn_of_other_candidates(sites: CandidateSites, rows: Positions, chosen: np.ndarray) -> None:
    """Warn if a row names another candidate site than the one that its position has `chosen`."""
    known = set(sites.ids)
    for place, named, site in zip(rows.places, rows.candidates or (), chosen, strict=False):
        if named in known and named != sites.ids[site]:
            _log.warning(
                "%s: it names the candidate %r, but its position is at %r, which was used. To go "
                "by the name, empty the row's coordinates.",
                *(place, named, sites.ids[site]),
            )
            return


def _candidate_sites_of(sites: CandidateSites, rows: Positions, shared: bool) -> np.ndarray:
    """The candidate site of each row. Of several on one spot, it is the one that the row names.

    Rows that name none take those sites in turn, unless a site may be `shared` by sensors.
    """
    chosen = sites.nearest(rows.xy)
    if not sites.spread:  # no two sites are on one spot
        return chosen
    for row in range(len(chosen)):
        together = np.flatnonzero((sites.places == sites.places[chosen[row]]).all(axis=1))
        named = [at for at in together if rows.candidates and sites.ids[at] == rows.candidates[row]]
        if named:
            chosen[row] = named[0]
        elif not shared and chosen[row] in chosen[:row]:
            chosen[row] = next((at for at in together if at not in chosen[:row]), chosen[row])
    return chosen
