"""Compare and tune the algorithms that place wireless sensors.

The names here and in `wsnlab.testing` are the whole public API. The subpackages are internal.
"""

from typing import TYPE_CHECKING

from wsnlab._errors import InputError
from wsnlab._lazy import lazy_names
from wsnlab._version import __version__

if TYPE_CHECKING:
    from wsnlab.algorithms import algorithm, param
    from wsnlab.planning import Placement, audit, place, problem, score
    from wsnlab.platform.result import Result
    from wsnlab.platform.running import run
    from wsnlab.platform.sharing.merging import merge
    from wsnlab.platform.sharing.verifying import Verification, verify
    from wsnlab.platform.submission.fetching import fetch
    from wsnlab.platform.submission.following import Submission, status
    from wsnlab.platform.submission.submitting import submit
    from wsnlab.platform.tuning import TuningResult, tune
    from wsnlab.problems import constraint, kind, measure, propagation, sensing
    from wsnlab.search import Binary, Integer, Permutation, Problem, Real
    from wsnlab.studies import Study

__all__ = [
    "Binary",
    "InputError",
    "Integer",
    "Permutation",
    "Placement",
    "Problem",
    "Real",
    "Result",
    "Study",
    "Submission",
    "TuningResult",
    "Verification",
    "__version__",
    "algorithm",
    "audit",
    "constraint",
    "fetch",
    "kind",
    "measure",
    "merge",
    "param",
    "place",
    "problem",
    "propagation",
    "run",
    "score",
    "sensing",
    "status",
    "submit",
    "tune",
    "verify",
]

# Loaded on first use, so that `wsnlab --help` waits for neither Numba nor pandas.
_HOMES = {
    "algorithms": ("algorithm", "param"),
    "planning": ("Placement", "audit", "place", "problem", "score"),
    "platform.result": ("Result",),
    "platform.running": ("run",),
    "platform.sharing.merging": ("merge",),
    "platform.sharing.verifying": ("Verification", "verify"),
    "platform.submission.fetching": ("fetch",),
    "platform.submission.following": ("Submission", "status"),
    "platform.submission.submitting": ("submit",),
    "platform.tuning": ("TuningResult", "tune"),
    "problems": ("constraint", "kind", "measure", "propagation", "sensing"),
    "search": ("Binary", "Integer", "Permutation", "Problem", "Real"),
    "studies": ("Study",),
}
__getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
