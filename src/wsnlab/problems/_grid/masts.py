"""The heights of a gridded problem's sensors, and warnings where they may not be as meant.

A sensor on a candidate site takes that site's mast. Failing that it takes its type's, and failing
that the problem's.
"""

import logging

import numpy as np

from wsnlab._wording import and_others
from wsnlab.coverage import MAST
from wsnlab.problems._grid.setup import Setup

_log = logging.getLogger("wsnlab")


def possible_masts(setup: Setup) -> np.ndarray:
    """The different heights that a static sensor has or a mobile one can have, in rising order."""
    of_types = setup.mobile_sensors.traits[:, 1]
    of_sites = _masts_of_candidates(setup)
    masts = [of_sites[~np.isnan(of_sites)]]
    if not len(of_sites) or np.isnan(of_sites).any():
        masts.append(of_types)
    if setup.site.static is not None:
        masts.append(setup.static(setup.site.static)[:, MAST])
    return np.unique(np.concatenate(masts))


def masts_of_sinks(setup: Setup) -> np.ndarray:
    """The height of each sink."""
    return setup.rules.sinks[:, MAST] if setup.rules else np.empty(0)


def warn_of_masts(setup: Setup) -> None:
    """Warn of masts that are overruled, and of those that fall back on the default."""
    _warn_of_candidates(setup)
    if "mast" in setup.keys.model_fields_set or (possible_masts(setup) == setup.mast).all():
        return
    # Some antennas have heights of their own, so the default is unlikely to be meant for others.
    site, masts_by_key = setup.site, {}
    if site.static is not None:
        masts_by_key["static"] = np.nan if site.static_traits is None else site.static_traits[:, 1]
    if setup.rules and setup.rules.tests_paths and len(setup.rules.sinks):
        masts_by_key["sink"] = np.nan if site.sinks is None else site.sinks[:, 2]
    for key, masts in masts_by_key.items():
        if np.isnan(masts).any():
            _log.warning(
                "problem.%s: an antenna that is given no mast is only %g m high. Set `mast` under "
                "[problem], or give that column in a file.",
                *(key, setup.mast),
            )


def _warn_of_candidates(setup: Setup) -> None:
    """Warn if the candidates' masts overrule the types', or a blank one gets the default."""
    keys, of_sites = setup.keys, _masts_of_candidates(setup)
    blank = np.isnan(of_sites)
    if blank.all():
        return
    assert setup.candidate_sites
    of_types = [sensor_type.mast for sensor_type in keys.sensor]
    if any(mast is not None for mast in of_types):
        _log.warning(
            "problem.sensor: a type's mast is not used on %s candidates, since they have their "
            "own. The two are not added, so give each candidate its antenna's whole height.",
            f"{(~blank).sum():,} of the" if blank.any() else "any of the",
        )
    has_fallback = "mast" in keys.model_fields_set or (of_types and None not in of_types)
    if blank.any() and not has_fallback:
        _log.warning(
            "%s: the candidate %r has no mast%s, so its antenna is only %g m high. Fill it in, or "
            "set `mast` under [problem].",
            *(keys.candidates, setup.candidate_sites.ids[int(blank.argmax())]),
            *(and_others(blank.sum()), setup.mast),
        )


def _masts_of_candidates(setup: Setup) -> np.ndarray:
    """Each candidate site's own mast, or NaN. It is empty if none of them can have one."""
    sites = setup.candidate_sites
    return sites.own[:, MAST] if sites and sites.own is not None else np.empty(0)
