"""From an instance on a grid to a problem for `wsnlab.selection`, and back to a placement.

An *option* is one type of sensor in one place at one bearing. The places are the candidate sites,
or on open ground a lattice of positions. `_places` finds the places, `_options` what each option
covers, and `_links` which options can talk to each other.
"""

from wsnlab.coverage.siting._places import ceiling
from wsnlab.coverage.siting._siting import Siting

__all__ = ["Siting", "ceiling"]
