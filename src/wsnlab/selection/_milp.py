"""The best choice from a table, as a mixed-integer linear program that HiGHS solves.

An *option* is one way to place a sensor, and its *share* is what it gives of a point's need. Each
group of options has a *quota*, and two options that *conflict* cannot both be chosen.

With x for the chosen options, y for the covered points, w for their weights and A for the shares:

    maximise    w y
    subject to  y <= x A                        a point is covered as far as its need is met
                sum of a group's x <= its quota
                x[i] + x[j] <= 1                for each conflict
                x in {0, 1}, and 0 <= y <= 1

A point's y has to be an integer only if there is no partial credit and some share of it is under 1.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from wsnlab._solver import milp
from wsnlab.selection._conflicts import Conflicts
from wsnlab.selection._table import CoverTable

# With more shares than this, or more entries for the conflicts, HiGHS would need over a gigabyte.
MAX_ENTRIES = 1_000_000


class MilpResult(NamedTuple):
    """What the solver found in its time.

    Attributes:
        chosen: The numbers of the options in its best choice. It is None if it found no choice, or
            was not run: there was no time, the table was too large, or no option reaches a point.
        bound: No choice among the options that it was given covers more.
    """

    chosen: np.ndarray | None
    bound: float


def solve_milp(
    table: CoverTable, conflicts: Conflicts, options: np.ndarray, seconds: float
) -> MilpResult:
    """Find the best choice among these options of the table, in at most about that time.

    If the conflicts are too many for the solver, they are left out. The bound then still holds, but
    the choice may break them.
    """
    table = table.only(options).merged()
    shares, weights = table.shares, table.weights
    if not shares.nnz:
        return MilpResult(None, table.initial)
    if shares.nnz > MAX_ENTRIES or seconds <= 0:
        return MilpResult(None, 1.0)

    limit_rows, limits = _limits_on_options(table, conflicts.among(options, MAX_ENTRIES))
    rows = sparse.block_array([[-shares.T, sparse.eye_array(len(weights))], [limit_rows, None]])
    integer_points = np.zeros(len(weights))
    if not table.partial_credit:
        integer_points[shares.indices[shares.data < 1]] = 1
    # The solver's tolerances are absolute, so the lightest point must weigh well above them.
    scale = min(1 / weights.min(), 1e9)
    result = milp(
        np.append(np.zeros(len(options)), -scale * weights),
        integrality=np.append(np.ones(len(options)), integer_points),
        bounds=(0, 1),
        constraints=LinearConstraint(rows.tocsr(), ub=np.append(np.zeros(len(weights)), limits)),
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    if result.x is None:
        return MilpResult(None, 1.0)
    bound = min(table.initial - result.mip_dual_bound / scale, 1.0)
    return MilpResult(options[result.x[: len(options)] > 0.5], bound)


def _limits_on_options(table: CoverTable, pairs: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """B and b of the constraints B x <= b: a row for each quota, and one for each conflict."""
    options, quotas = len(table.groups), len(table.quotas)
    rows = np.append(table.groups, quotas + np.repeat(np.arange(len(pairs)), 2))
    columns = np.append(np.arange(options), pairs)
    matrix = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (quotas + len(pairs), options))
    return matrix, np.append(table.quotas, np.ones(len(pairs)))
