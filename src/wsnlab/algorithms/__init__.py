"""The algorithms and their registry."""

from wsnlab.algorithms._parameters import Parameter, Value, param
from wsnlab.algorithms._registry import Algorithm, algorithm, find, is_builtin, names
from wsnlab.algorithms._steps.forces import first_steps
from wsnlab.algorithms._warming import warm_up, warm_up_steps

__all__ = [
    "Algorithm",
    "Parameter",
    "Value",
    "algorithm",
    "find",
    "first_steps",
    "is_builtin",
    "names",
    "param",
    "warm_up",
    "warm_up_steps",
]
