"""The contracts that algorithms and kinds of problem must keep. Run them on yours, in a test:

import wsnlab.testing
wsnlab.testing.check_algorithm("hill-climb", plugin="hill_climb.py")
wsnlab.testing.check_kind("awake", plugin="awake.py", nodes=20)
"""

from wsnlab.testing._algorithms import check_algorithm
from wsnlab.testing._kinds import check_kind

__all__ = ["check_algorithm", "check_kind"]
