"""The summary that `place` prints: the score, the grid that it holds on, and what is proven."""

import logging
import math
from collections.abc import Callable

import numpy as np

from wsnlab.analysis import counted
from wsnlab.coverage import GridInstance
from wsnlab.planning._found import Found
from wsnlab.problems import COVERAGE, UNCHECKED, Placeable, SearchPlan
from wsnlab.studies import Scenario

_log = logging.getLogger("wsnlab")

# Scores the placement on the elevation file's own cells. It gives None if that cannot be done.
Recheck = Callable[[], tuple[GridInstance, np.ndarray, float] | None]


def score_sentences(
    scenario: Scenario, plan: SearchPlan, found: Found, own: float, recheck: Recheck
) -> tuple[list[str], float]:
    """Return sentences on the score and how it was checked, and the score to rely on.

    `own` is the score on the study's own cells.
    """
    kind, true = scenario.kind_as(Placeable), found.score
    headline = kind.account(found.instance, found.placement, found.score, found.algorithm)
    sentences = [f"{headline}.", kind.basis(found.instance, own), plan.caveat]
    if plan.truth:
        true = plan.truth(found.instance, found.placement)
        if true != found.score and not kind.tradeoff:
            sentences.append(f"By the true area it is {scenario.measure.amount(true)}.")
    if not plan.resampled:
        return sentences, true
    if (checked := recheck()) is None:
        return [*sentences, UNCHECKED], true
    instance, placement, true = checked
    cells = f"the elevation file's own cells of {instance.ground.cell:.3g} m"
    if cut_off := int((~instance.counts(placement)[1]).sum()):
        _log.warning(
            "On %s, a line of sight is blocked that cuts %s off. Leave cell out, to search those.",
            cells,
            counted(cut_off, "sensor"),
        )
    searched = (
        f"That is on {cells}. The maps are on cells of {found.instance.scene.cell:.3g} m, where it "
        f"scores {scenario.measure.amount(found.score)}, and on the study's cells of "
        f"{scenario.site.cell:g} m it scores {scenario.measure.amount(own)}."
    )
    return [f"{kind.account(instance, placement, true, found.algorithm)}.", searched], true


def optimality_sentence(
    scenario: Scenario, plan: SearchPlan, found: Found, wanted: float | None
) -> str:
    """Say how far the result can be from the best choice of candidate sites, if there are any.

    For a `wanted` coverage, the best choice is the one with the fewest sensors.
    """
    usable = len(found.instance.scene.candidates)
    if not usable:
        return ""
    if wanted:
        if found.cut or found.score < wanted or not len(found.placement):
            return ""
        if not found.proven_fewest:
            return "No fewer were found to do, but that is not proven."
        claim = "No fewer can do: that is proven."
    elif found.score == 1:
        return ""
    elif found.bound is None:
        return "It is not proven best."
    else:
        claim = _against_the_bound(found.score, found.bound)
    limits, site = [], scenario.site
    if site.candidates is not None:
        given = len(site.candidates) + site.skipped_candidates
        if usable < given:
            limits.append(
                f"among the {usable:,} of the file's {given:,} candidates that can be used"
            )
    if plan.caveat or plan.resampled or (plan.truth and not len(found.instance.scene.demand)):
        limits.append(f"on cells of {found.instance.scene.cell:.3g} m")
    if not limits:
        return claim
    return f"{claim.removesuffix('.')}, but only {' and '.join(limits)}."


def _against_the_bound(score: float, bound: float) -> str:
    if bound <= score:
        return "No choice of candidates covers more: it is proven best."
    most = COVERAGE.amount(math.ceil(bound * 1e4) / 1e4)
    gap = math.ceil(1e4 * (1 - score / bound)) / 1e4
    return f"No choice covers more than {most}, so it is within {gap:.2%} of the best."
