"""The summary that `place` prints: the score, the grid that it holds on, and what is proven."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wsnlab._wording import counted
from wsnlab.coverage import GridInstance
from wsnlab.planning._found import TIE, Found
from wsnlab.problems import COST, COVERAGE, TABLE_SOLVER, UNCHECKED, Measure, Searchable, SearchPlan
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
    kind, true = scenario.kind_as(Searchable), found.score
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
    instance, usable = found.instance, len(found.instance.scene.candidates)
    has_samples = isinstance(instance, GridInstance) and instance.has_shapes
    if has_samples and scenario.measure is COVERAGE and not wanted:
        found = _on_samples(found)
    if not usable and found.bound is None:
        is_chosen = found.algorithm == TABLE_SOLVER and found.score != scenario.measure.perfect
        return "It is not proven best." if is_chosen else ""
    if wanted:
        if found.cut or found.score < wanted or not len(found.placement):
            return ""
        if not found.proven_fewest:
            return "No fewer were found to do, but that is not proven."
        claim = "No fewer can do: that is proven."
    elif found.score == scenario.measure.perfect:
        return ""
    elif found.bound is None:
        return "It is not proven best."
    else:
        claim = _against_the_bound(scenario.measure, found.score, found.bound)
    limits, site = [], scenario.site
    if site.candidates is not None:
        given = len(site.candidates) + site.skipped_candidates
        if usable < given:
            limits.append(
                f"among the {usable:,} of the file's {given:,} candidates that can be used"
            )
    has_truth = plan.truth or scenario.measure is COST
    if (
        plan.caveat
        or plan.resampled
        or (has_truth and usable and not len(found.instance.scene.demand))
    ):
        limits.append(f"on cells of {found.instance.scene.cell:.3g} m")
    if has_samples:
        limits.append("on samples of the lines and polygons")
    if not limits:
        return claim
    return f"{claim.removesuffix('.')}, but only {' and '.join(limits)}."


def _on_samples(found: Found) -> Found:
    """The result with its coverage of the demand's samples, for which alone a bound holds."""
    instance = found.instance
    if not isinstance(instance, GridInstance) or instance.has_capacities:
        return found
    return replace(found, score=instance.exact.score(instance.active(found.placement)))


def _against_the_bound(measure: Measure, score: float, bound: float) -> str:
    if measure.better == "lower":
        if bound >= score:
            return f"No choice has a lower {measure.noun}: it is proven best."
        step = 10.0 ** (math.floor(math.log10(abs(bound) or 1.0)) - 5)
        least = f"No choice has a {measure.noun} under {math.floor(bound / step) * step:z,.6g}"
        if bound <= 0:
            return f"{least}, and it is not proven best."
        gap = math.ceil(1e4 * (score / bound - 1)) / 1e4
        return f"{least}, so it is within {gap:.2%} of the best."
    if bound <= score + TIE:
        return "No choice of candidates covers more: it is proven best."
    most = COVERAGE.amount(math.ceil(bound * 1e4) / 1e4)
    gap = math.ceil(1e4 * (1 - score / bound)) / 1e4
    return f"No choice covers more than {most}, so it is within {gap:.2%} of the best."


def why_infeasible(scenario: Scenario, found: Found) -> str:
    """The cause of the error for a search that ended with nothing feasible."""
    keys = scenario.problem
    if keys.constraints:
        return (
            f"{found.algorithm} found no placement that keeps the constraints: its best "
            "breaks them "
            f"by {found.violation:.4g}"
        )
    limits = [
        f"{key} = {given:,.10g}"
        for key in ("spend", "choose")
        if (given := getattr(keys, key, None)) is not None
    ]
    within = f" within {' and '.join(limits)}" if limits else ""
    failure = f"{found.algorithm} found no plan to"
    if found.proven_infeasible:
        failure = "it is proven that no plan can"
    if (required := getattr(keys, "required", None)) is not None:
        coverage = found.instance.measures_of(found.placement)[COVERAGE.name]
        if coverage < required:
            reached = COVERAGE.amount(math.floor(coverage * 1e6) / 1e6)
            return (
                f"{failure} reach a coverage of {required:g}{within}. The best found is {reached}"
            )
    if scenario.kind.benefit is COVERAGE:
        return f"{failure} stay{within}"
    return f"{failure} reach every point that has no value for `missed`{within}"
