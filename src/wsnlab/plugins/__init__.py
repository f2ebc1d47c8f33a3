"""Users' own code: registering, loading, fingerprinting and shipping it, and its failures."""

from wsnlab.plugins._failures import describe
from wsnlab.plugins._fingerprint import fingerprint
from wsnlab.plugins._generators import seed_numba, seeded_globals
from wsnlab.plugins._loading import load_plugin
from wsnlab.plugins._packing import pack, unpack
from wsnlab.plugins._reach import Declared, neighbour_binder
from wsnlab.plugins._registry import Plugin, enter, registered

__all__ = [
    "Declared",
    "Plugin",
    "describe",
    "enter",
    "fingerprint",
    "load_plugin",
    "neighbour_binder",
    "pack",
    "registered",
    "seed_numba",
    "seeded_globals",
    "unpack",
]
