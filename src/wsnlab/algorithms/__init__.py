"""The algorithms, their registry, and users' plug-ins."""

from wsnlab.algorithms._fingerprint import fingerprint
from wsnlab.algorithms._neighbours import is_local_file
from wsnlab.algorithms._packing import pack, unpack
from wsnlab.algorithms._parameters import Parameter, Value, param
from wsnlab.algorithms._plugins import load_plugin
from wsnlab.algorithms._registry import Algorithm, algorithm, find, names
from wsnlab.algorithms._samples import sample_instance, warm_up
from wsnlab.algorithms._steps.forces import first_steps

__all__ = [
    "Algorithm",
    "Parameter",
    "Value",
    "algorithm",
    "find",
    "fingerprint",
    "first_steps",
    "is_local_file",
    "load_plugin",
    "names",
    "pack",
    "param",
    "sample_instance",
    "unpack",
    "warm_up",
]
