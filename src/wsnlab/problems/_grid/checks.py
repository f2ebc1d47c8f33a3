"""Whether a grid's keys can be used together, and which plug-ins they name.

A grid is the type of problem in which coverage is measured on a field divided into cells. Its keys
are the named values that describe one such problem, and `GridKeys` holds them.
"""

import logging
from collections.abc import Mapping

from wsnlab.coverage import CONNECTED, LIFETIME
from wsnlab.plugins import Plugin
from wsnlab.problems._coverage_keys import model_plugins
from wsnlab.problems._grid.keys import GridKeys
from wsnlab.problems._grid.radios import propagation_plugins
from wsnlab.problems._own_functions import (
    MEASURES,
    UserMeasure,
    find_constraints,
    find_function,
)
from wsnlab.schema import SettingError

_log = logging.getLogger("wsnlab")


def check_measures(keys: GridKeys) -> None:
    """Check the objective or the trade-off, and that its measures can be worked out."""
    keys.check_goal()
    if LIFETIME in keys.weights and not (keys.link and keys.sink):
        raise SettingError(f"the measure {LIFETIME} needs link and sink", keys.goal)


def has_rules(keys: GridKeys) -> bool:
    """Whether the problem needs `Rules`, to work out which sensors count."""
    restricted = keys.link or keys.spacing or keys.candidates
    return bool(restricted or keys.buys or CONNECTED in keys.weights)


def named_plugins(keys: GridKeys) -> list[Plugin]:
    """The users' code that the keys name. Raises `SettingError` for an unknown name."""
    measures = sorted(set(keys.weights) - set(MEASURES))
    found = [find_function(UserMeasure, name, MEASURES, keys.goal) for name in measures]
    return (
        found + model_plugins(keys) + propagation_plugins(keys) + find_constraints(keys.constraints)
    )


def warn_of_signs(keys: GridKeys, better: Mapping[str, str]) -> None:
    """Warn of each measure whose weight or range rewards its worse direction.

    `better` has "higher" or "lower" for each measure. A lost minus sign, or a range from low to
    high, would have every search go the wrong way.
    """
    for name, weight in keys.weights.items():
        if not weight or (weight > 0) == (better[name] == "higher"):
            continue
        if keys.pareto:
            _log.warning(
                "problem.pareto: %s is better when %s, but its range rewards the opposite. The "
                "worst value comes first, so did you mean [%g, %g]?",
                name,
                better[name],
                *keys.pareto[name][::-1],
            )
        else:
            _log.warning(
                "problem.objective: %s is better when %s, but its weight of %g rewards the "
                "opposite. The score is maximised, so did you mean %g?",
                name,
                better[name],
                weight,
                -weight,
            )
