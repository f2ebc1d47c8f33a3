"""Users' own code: registering, loading, fingerprinting and shipping it, and its failures."""

from wsnlab.plugins._companions import companions_of
from wsnlab.plugins._failures import describe
from wsnlab.plugins._fingerprint import fingerprint
from wsnlab.plugins._generators import seed_numba, seeded_globals
from wsnlab.plugins._loading import check_plugin_file, load_plugin
from wsnlab.plugins._packing import pack, unpack
from wsnlab.plugins._reach import Declared, neighbour_binder
from wsnlab.plugins._registry import Plugin, enter, registered, registered_for_now

__all__ = [
    "Declared",
    "Plugin",
    "check_plugin_file",
    "companions_of",
    "describe",
    "enter",
    "fingerprint",
    "load_plugin",
    "neighbour_binder",
    "pack",
    "registered",
    "registered_for_now",
    "seed_numba",
    "seeded_globals",
    "unpack",
]
