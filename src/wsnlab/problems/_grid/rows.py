"""The columns that a placement has beside its positions, and reading them back."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wsnlab._errors import InputError, suggestion
from wsnlab.coverage import ALL_ROUND, BEARING, MAST, RADIUS, VIEW, Crew, GridInstance, Posts
from wsnlab.problems._grid.setup import SAME_CANDIDATE, Setup
from wsnlab.sites import Frame, Positions

_log = logging.getLogger("wsnlab")

Columns = dict[str, Sequence[Any] | np.ndarray]
# The columns of a table of sensors that `Crew.traits` has, in its order, by their names in a file.
_TRAITS = {"radius": RADIUS, "mast": MAST, "field_of_view": VIEW}
# What a file's six digits do to a trait.
_ROUNDING = 1e-5


def columns_of(instance: GridInstance, placement: np.ndarray, frame: Frame) -> dict[str, Columns]:
    """Those that apply, for the "mobile" and the "static" sensors. A blank is None or NaN."""
    crew, posts = instance.crew, instance.posts
    tables = {"static": instance.static, "mobile": instance.mobile_table(placement)}
    aimed = crew.aimed or (instance.static[:, VIEW] != ALL_ROUND).any()
    found: dict[str, Columns] = {role: {} for role in tables}
    for (role, table), counts in zip(tables.items(), instance.counts(placement), strict=True):
        mobile, columns, blank = role == "mobile", found[role], [None] * len(table)
        if instance.rules:
            columns["counts"] = counts
        if crew.types:
            columns["type"] = _types(crew, len(table)) if mobile else blank
        if _has_radii(instance.extras.crew, posts):
            columns["radius"] = table[:, RADIUS]
        if aimed:
            columns["bearing"] = bearings_of(table, frame)
        if posts:
            taken = posts.nearest(placement) if mobile else None
            columns["candidate"] = blank if taken is None else [posts.ids[at] for at in taken]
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
    """The columns that matter to the score, on ground where `masts` do or do not."""
    crew, posts = setup.crew, setup.posts
    wanted = {
        "type": crew.types,
        "radius": _has_radii(crew, posts),
        "mast": masts,
        "bearing": crew.aimed,
        "field_of_view": crew.aimed,
        "candidate": posts and posts.spread,
    }
    return {name for name, matters in wanted.items() if matters}


def fitted(
    instance: GridInstance, rows: Positions, ids: Sequence[str]
) -> tuple[GridInstance, np.ndarray]:
    """The instance with the sensors that a file lists, and their placement.

    A row is told by its type, or else by its id among the study's `ids`, or else by its place.
    """
    crew, count, numbers = instance.crew, len(rows.xy), _numbers(rows, ids)
    if numbers is not None and (instance.objective or not (crew.uniform or rows.types)):
        instance, crew = instance.only(numbers), crew.only(numbers)
    if rows.types:
        crew = _of_types(instance.extras.crew or crew, rows)
    elif not crew.uniform and len(crew) != count:
        crew = _of_radii(crew, rows)
    elif len(crew) != count:
        crew = crew.only(np.zeros(count, int))
    placement = _on_posts(instance, rows)
    crew = _with_given_traits(instance, crew, rows, placement)
    if crew.aimed:
        bearings = rows.column("bearing")
        if (lacking := np.isnan(bearings) & (crew.traits[:, 2] < 360)).any():
            place = rows.places[int(lacking.argmax())]
            raise InputError(f"{place}: a sensor with a field of view needs a `bearing`.")
        placement = np.column_stack([placement, np.nan_to_num(bearings)])
    return instance.with_crew(crew), placement


def _with_given_traits(instance: GridInstance, crew: Crew, rows: Positions, xy: np.ndarray) -> Crew:
    """The crew with the radii, masts and fields of view that the rows give, at these positions."""
    traits, posts = crew.traits.copy(), instance.posts
    on_posts = np.full((len(xy), 6), np.nan)
    if posts and posts.own is not None:
        on_posts[:, :4] = posts.own[posts.nearest(xy)]
    for at, (name, column) in enumerate(_TRAITS.items()):
        given, noun = rows.column(name), name.replace("_", " ")
        usual = np.where(np.isnan(on_posts[:, column]), traits[:, at], on_posts[:, column])
        differs = ~(np.isnan(given) | _alike(given, usual, column))
        if (overruled := differs & ~np.isnan(on_posts[:, column])).any():
            cause = "%s: its candidate has another %s, and that was used."
            _log.warning(cause, rows.places[int(overruled.argmax())], noun)
        strays, known = [], np.unique((instance.extras.crew or instance.crew).traits[:, at])
        for row in np.flatnonzero(differs & ~overruled):
            if (same := known[_alike(given[row], known, column)]).size:
                traits[row, at] = same[0]
            else:
                traits[row, at] = given[row]
                strays.append(rows.places[row])
        if strays:
            cause = "%s: no sensor of the study has this %s, but the file's value was used."
            _log.warning(cause, strays[0], noun)
    return replace(crew, traits=traits)


def _alike(given: np.ndarray, known: np.ndarray, column: int) -> np.ndarray:
    """Whether a file's values are the study's. For seeing all round, a file has 360."""
    return np.isclose(given, np.minimum(known, 360) if column == VIEW else known, _ROUNDING, 0)


def _has_radii(crew: Crew | None, posts: Posts | None) -> bool:
    """Whether a mobile sensor's radius can be other than the problem's."""
    own = bool(posts and len(posts.values(RADIUS)))
    return own or (crew is not None and bool(crew.types or np.ptp(crew.radii)))


def _has_masts(instance: GridInstance) -> bool:
    """Whether a mobile sensor's mast can be other than the problem's."""
    relief, crew, posts = instance.relief, instance.extras.crew, instance.posts
    if relief is None or crew is None:
        return False
    return bool((crew.traits[:, 1] != relief.mast).any() or (posts and len(posts.values(MAST))))


def _types(crew: Crew, count: int) -> Sequence[str]:
    return crew.types if len(crew) == count else crew.types[:1] * count


def _numbers(rows: Positions, ids: Sequence[str]) -> np.ndarray | None:
    """The sensors that the rows name, if they are some of the study's and not all."""
    known = {name: number for number, name in enumerate(ids)}
    names = rows.ids or ()
    if len(known) == len(ids) > len(set(names)) == len(rows.xy) > 0 and known.keys() >= set(names):
        return np.array([known[name] for name in names])
    return None


def _of_types(crew: Crew, rows: Positions) -> Crew:
    firsts = {name: crew.types.index(name) for name in dict.fromkeys(crew.types)}
    names = rows.types or ()
    for place, name in zip(rows.places, names, strict=True):
        if name not in firsts:
            raise InputError(f"{place}: the study has no type {name!r}. {suggestion(name, firsts)}")
    for name in firsts:
        if names.count(name) > (most := crew.types.count(name)):
            cause = "%s has %d sensors of the type %r, where the study has %d."
            _log.warning(cause, rows.path, names.count(name), name, most)
    return crew.only(np.array([firsts[name] for name in names], int))


def _of_radii(crew: Crew, rows: Positions) -> Crew:
    """Sensors that differ in their radius alone need no other name."""
    if len(rows.xy) and (
        np.isnan(rows.column("radius")).any() or (crew.traits[:, 1:] != crew.traits[0, 1:]).any()
    ):
        column = "type" if crew.types else "sensor"
        raise InputError(
            f"{rows.path} has {len(rows.xy)} rows for {len(crew)} sensors that differ. Add a "
            f"column `{column}` that says which is which."
        )
    return crew.only(np.zeros(len(rows.xy), int))


def _on_posts(instance: GridInstance, rows: Positions) -> np.ndarray:
    if not (instance.posts and len(rows.xy)):
        return rows.xy
    xy = instance.posts.xy[_posts_of(instance.posts, rows, shared=instance.crew.aimed)]
    if (moved := (gaps := np.hypot(*(xy - rows.xy).T)) > SAME_CANDIDATE).any():
        _log.warning(
            "%s: this sensor goes to the nearest candidate, %.1f m away (%d such in all).",
            *(rows.places[int(moved.argmax())], gaps[moved][0], moved.sum()),
        )
    return xy


def _posts_of(posts: Posts, rows: Positions, shared: bool) -> np.ndarray:
    """The candidate of each row. Among those on one spot, it is the one that the row names.

    Rows that name none take them in turn, unless sensors may have `shared` one.
    """
    chosen = posts.nearest(rows.xy)
    for row in range(len(chosen)) if posts.spread else ():
        together = np.flatnonzero((posts.places == posts.places[chosen[row]]).all(axis=1))
        named = [at for at in together if rows.candidates and posts.ids[at] == rows.candidates[row]]
        if named:
            chosen[row] = named[0]
        elif not shared and chosen[row] in chosen[:row]:
            chosen[row] = next((at for at in together if at not in chosen[:row]), chosen[row])
    return chosen
