"""The distribution of a sum of ranks under random signs, which holds whatever the ties.

The exact p comes from adding one rank at a time to the distribution of the sum. That costs the
number of ranks times their sum, so large samples may take the normal approximation instead.
"""

import math

import numpy as np

# Up to this many ranks, p is exact.
ALWAYS_EXACT = 300
# With more ranks, the normal approximation stands where no verdict is near: Holm's correction
# over the most pairs that are tested moves the level from 0.05 to 2e-5.
DOUBTFUL = (1e-9, 0.3)
# It also stands past this many additions: at about 2,000 ranks, or far more if all are tied.
MOST_STEPS = 4 * 10**9


def signed_rank_p(ranks: np.ndarray) -> float:
    """The share of all choices of signs whose sum is as far from 0 as that of these integers."""
    if not ranks.sum():
        return 1.0
    ranks = ranks // np.gcd.reduce(ranks)
    sizes = np.sort(np.abs(ranks))
    lesser = int(sizes.sum() - abs(ranks.sum())) // 2
    spread = math.sqrt(np.square(sizes, dtype=float).sum())
    normal = math.erfc((abs(ranks.sum()) - 1) / spread / math.sqrt(2))
    doubtful = DOUBTFUL[0] < normal < DOUBTFUL[1] and sizes.size * lesser <= MOST_STEPS
    if sizes.size > ALWAYS_EXACT and not doubtful:
        return normal
    return min(1.0, 2 * _at_most(sizes, lesser))


def _at_most(sizes: np.ndarray, limit: int) -> float:
    """The chance that a sum is at most `limit`, if it takes each size on the toss of a coin."""
    chances, reach = np.zeros(limit + 1), 1
    chances[0] = 1.0
    for size in sizes.tolist():
        reach = min(reach + size, limit + 1)
        if size < reach:
            chances[size:reach] += chances[: reach - size]
        chances[:reach] /= 2
    return float(chances.sum())
