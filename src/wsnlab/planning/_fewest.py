"""How many sensors a wanted coverage takes."""

import logging
import math
from dataclasses import replace

import numpy as np

from wsnlab._limits import MAX_SENSORS
from wsnlab.analysis import counted
from wsnlab.coverage import Survey
from wsnlab.planning._search import Found, Searcher
from wsnlab.problems import COVERAGE
from wsnlab.studies import source_of

# Under a time limit, each search gets this share of what is left until a count is enough.
_SHARE_WHILE_DOUBLING = 0.25
_log = logging.getLogger("wsnlab")


def least_count(survey: Survey, share: float) -> int:
    """How many discs have the area of that share of the site. A sensor in each cell is the most."""
    cells = int(survey.ground.counts.sum())
    area = share * cells * survey.ground.cell**2
    return min(max(1, int(area / (math.pi * survey.sensing.radius**2))), MAX_SENSORS, cells)


def fewest(survey: Survey, wanted: float, searcher: Searcher) -> Found | None:
    """Double the count until it reaches the coverage, then bisect. It is the fewest *found*.

    If it is stopped, it gives the fewest so far that are enough, or else the best coverage.
    """
    method = searcher.method
    if survey.initial >= wanted:
        return Found(survey, np.empty((0, 2)), survey.initial, method.entrant.label)
    most = min(MAX_SENSORS, int(survey.ground.counts.sum()))
    count, short, stopped = least_count(survey, wanted - survey.initial), 0, False
    enough: Found | None = None
    nearest: Found | None = None
    while enough is None or len(enough.placement) - short > 1:
        share = _SHARE_WHILE_DOUBLING
        if enough:
            share = 1 / math.ceil(math.log2(len(enough.placement) - short))
        found = searcher.search(count, share, _standing(enough or nearest))
        stopped |= found is None or bool(found.cut)
        if found is None:
            break
        verdict = "enough" if found.score >= wanted else "too few"
        share_found = COVERAGE.amount(found.score)
        searcher.progress.record(f"{counted(count, 'sensor')}: {share_found}, {verdict}")
        if found.score >= wanted:
            enough = found
        elif count == most and not stopped:
            cause = f"was not reached: even {count:,} sensors cover only {share_found}"
            raise source_of(method.study).error(("coverage",), cause)
        else:
            short = count
            nearest = found if nearest is None or found.score > nearest.score else nearest
        if short == most:
            break
        count = (short + len(enough.placement)) // 2 if enough else min(2 * count, most)
    if enough:
        return replace(enough, cut="early, so fewer sensors may do" if stopped else "")
    if nearest:
        best = COVERAGE.amount(nearest.score)
        _log.warning("The coverage of %g was not reached: the best is %s.", wanted, best)
        return replace(nearest, cut=f"before it reached a coverage of {wanted:g}")
    return None


def _standing(best: Found | None) -> str | None:
    return f" (in hand: {best.score:.4f} with {len(best.placement):,})" if best else None
