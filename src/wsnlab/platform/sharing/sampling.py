"""Choosing the trials that `verify` computes again.

A *group* is the trials of one algorithm on one scenario. A trial is *settled* unless it failed in a
way that another try might not repeat, such as by running out of time.
"""

import itertools
import logging
import math
import random

from wsnlab.platform._store import Store
from wsnlab.studies import Group, Plan

_log = logging.getLogger("wsnlab")


def sample_of(store: Store, plan: Plan, share: float, seed: int) -> dict[Group, set[int]]:
    """The runs of each group in a random share of the settled trials, rounded up.

    They are taken from each group in turn, so that no group gets a second before all have one.
    """
    rng = random.Random(seed)
    piles = []
    if any(group.budget.seconds for group in plan.groups):
        _log.warning("Trials under a budget in seconds do not repeat, so are not computed again.")
    for group in (group for group in plan.groups if not group.budget.seconds):
        rows = store.columns(group.key, ("run", "settled"), plan.study.runs)
        pile = [(group, run) for run, settled in rows if settled]
        rng.shuffle(pile)
        piles.append(pile)
    rng.shuffle(piles)
    in_turn = [trial for layer in itertools.zip_longest(*piles) for trial in layer if trial]
    count = max(1, math.ceil(round(share * len(in_turn), 6)))  # 0.1 * 30 is a little over 3
    chosen: dict[Group, set[int]] = {group: set() for group in plan.groups}
    for group, run in in_turn[:count]:
        chosen[group].add(run)
    return {group: runs for group, runs in chosen.items() if runs}
