"""The greedy heuristic for maximum coverage: again and again, take the option that adds most.

An *option* is one way to place a sensor. The `CoverTable` has its *share* of what each point needs
to be covered. Each option is in a group, whose *quota* is the most that may be taken from it.
Options that *conflict* cannot both be taken.
"""

import numpy as np

from wsnlab.selection._conflicts import Conflicts
from wsnlab.selection._table import CoverTable

# The most entries of the table that are read in all. It is a count and not a time, so that the
# choice is the same on every machine.
MAX_ENTRIES_READ = 1e9


def choose_greedily(table: CoverTable, conflicts: Conflicts) -> np.ndarray:
    """The numbers of the chosen options, in the order in which they were taken.

    An option's gain is the sum, over the points, of its share times the point's weight times what
    the point still lacks. The choice keeps to the quotas and the conflicts. It fills the quotas
    unless conflicts leave no option, or the table is too large for so many passes.
    """
    lacking, quotas_left = np.ones(len(table.weights)), table.quotas.copy()
    available, chosen = np.ones(len(table.groups), bool), []
    affordable_passes = int(MAX_ENTRIES_READ / (table.shares.nnz + 1))
    for _ in range(min(quotas_left.sum(), affordable_passes)):
        available &= quotas_left[table.groups] > 0
        if not available.any():
            break
        gains = table.shares @ (table.weights * lacking)
        option = int(np.where(available, gains, -1.0).argmax())
        chosen.append(option)
        quotas_left[table.groups[option]] -= 1
        available[option] = False
        available[conflicts.with_option(option)] = False
        lacking = np.maximum(lacking - table.shares[[option]].toarray()[0], 0.0)
    return np.array(chosen, int)
