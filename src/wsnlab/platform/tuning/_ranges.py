"""The ranges of an algorithm's searched parameters, in Optuna's terms.

A `Space` has the parameters that are searched, each with its range or its choices in `tune`.
"""

import math
from collections.abc import Mapping
from typing import Any

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from wsnlab.algorithms import Parameter, Value
from wsnlab.studies import Space

# The significant digits that a proposed real value keeps, so that a paper can print it.
DIGITS = 4
# A value within this share of its range from either end lies at the edge.
EDGE = 0.05


def distribution(parameter: Parameter) -> BaseDistribution:
    """Optuna's distribution for a parameter's range or choices."""
    if parameter.categorical:
        return CategoricalDistribution(parameter.tune or ())
    low, high = _ends(parameter)
    if parameter.kind is int:
        return IntDistribution(int(low), int(high), log=parameter.log)
    return FloatDistribution(low, high, log=parameter.log)


def suggested(trial: optuna.Trial, name: str, parameter: Parameter) -> Value:
    """The value that the sampler behind one of Optuna's trials proposes for a parameter."""
    if parameter.categorical:
        choice: Any = trial.suggest_categorical(name, parameter.tune or ())
        return choice
    low, high = _ends(parameter)
    if parameter.kind is int:
        return int(trial.suggest_int(name, int(low), int(high), log=parameter.log))
    value = trial.suggest_float(name, low, high, log=parameter.log)
    return min(max(float(f"{value:.{DIGITS}g}"), low), high)


def active(space: Space, values: Mapping[str, Value]) -> dict[str, Parameter]:
    """The searched parameters that have an effect in a setting with these values."""
    idle = space.idle(values)
    return {name: parameter for name, parameter in space.parameters.items() if name not in idle}


def in_range(parameter: Parameter, value: Value) -> bool:
    """Whether the search could propose a value. The study's own may lie outside its range."""
    if parameter.categorical:
        return value in (parameter.tune or ())
    low, high = _ends(parameter)
    return low <= float(value) <= high


def edges(space: Space, values: Mapping[str, Value]) -> dict[str, list[float]]:
    """The range of each parameter whose value in a setting lies at that range's edge."""
    return {
        name: list(_ends(parameter))
        for name, parameter in active(space, values).items()
        if _at_edge(parameter, values[name])
    }


def _at_edge(parameter: Parameter, value: Value) -> bool:
    """Choices have edges only if they are numbers, and some lie between those."""
    if parameter.kind not in (int, float):
        return False
    low, high = _ends(parameter)
    if parameter.categorical:
        return len(parameter.tune or ()) > 2 and value in (low, high)
    if parameter.log:
        position = math.log(float(value) / low) / math.log(high / low)
    else:
        position = (float(value) - low) / (high - low)
    return not EDGE < position < 1 - EDGE


def _ends(parameter: Parameter) -> tuple[float, float]:
    """The least and the greatest value that is searched, of a parameter that is a number."""
    values = [float(value) for value in parameter.tune or ()]
    return min(values), max(values)
