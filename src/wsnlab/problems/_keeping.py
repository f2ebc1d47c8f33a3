"""Taking kept sensors off a study's counts, for the kinds whose sensors cover cells or points."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from wsnlab.problems._coverage_keys import CoverageKeys
from wsnlab.schema import SettingError
from wsnlab.sites import Site

C = TypeVar("C", bound=CoverageKeys)
# What messages call the static sensors of a remainder, in place of a file's name.
_STATIC_AND_KEPT = "the static and the kept sensors"


def check_can_keep(keys: CoverageKeys) -> None:
    """Raise `SettingError` if a user's constraints would have to see the kept sensors."""
    if keys.constraints:
        raise SettingError("does not go with kept sensors, which it would not see", "constraints")


def too_many(keys: CoverageKeys, site: Site, types: Sequence[str], count: int) -> str | None:
    """How a placement of so many sensors, of these types if any, passes the study's counts."""
    if not keys.sensor:
        most = _mobile_count(keys, site)
        return f"has {count:,} sensors, and mobile is {most:,}" if most and count > most else None
    found = Counter(types)
    for each in keys.sensor:
        if each.count is not None and (given := found[each.name.strip()]) > each.count:
            return f"has {given:,} of the type '{each.name}', whose count is {each.count:,}"
    return None


def without_kept(
    keys: C, site: Site, types: Sequence[str], names: Sequence[str]
) -> tuple[C, Site, bool]:
    """The keys and the site with the kept sensors taken off the mobile ones, and if any is left.

    The caller has yet to add them to the site's static sensors.
    """
    changes: dict[str, Any] = {"static": _STATIC_AND_KEPT}
    if keys.sensor:
        used = Counter(types)
        changes["sensor"] = left = tuple(
            each.model_copy(update={"count": each.count - used[each.name.strip()]})
            if each.count is not None
            else each
            for each in keys.sensor
        )
        has_room = any(each.count != 0 for each in left)
    elif site.mobile is not None:
        site = _without_starts(site, len(site.mobile), names)
        has_room = bool(site.mobile_ids)
    elif (count := _mobile_count(keys, site)) is not None:
        changes["mobile"], has_room = count - len(names), count > len(names)
    else:
        has_room = True
    return keys.model_copy(update=changes), site, has_room


def _mobile_count(keys: CoverageKeys, site: Site) -> int | None:
    if site.mobile is not None:
        return len(site.mobile)
    return keys.mobile if isinstance(keys.mobile, int) else None


def _without_starts(site: Site, count: int, names: Sequence[str]) -> Site:
    """The site without the starting positions of the sensors that have these names."""
    ids = site.mobile_ids or tuple(str(number + 1) for number in range(count))
    if len(set(ids)) < count or len(set(names) & set(ids)) < len(names):
        cause = "has starts, so each kept row needs the id of one of them, in a column `sensor`"
        raise SettingError(cause, "mobile")
    left = np.flatnonzero(~np.isin(ids, names))
    arrays = {name: getattr(site, name) for name in ("mobile", "mobile_traits", "mobile_z")}
    rest: dict[str, Any] = {
        name: None if array is None else array[left] for name, array in arrays.items()
    }
    return replace(site, mobile_ids=tuple(ids[number] for number in left), **rest)
