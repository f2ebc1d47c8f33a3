"""How many sensors a wanted coverage takes."""

import logging
import math
from dataclasses import fields, replace

import numpy as np

from wsnlab._limits import MAX_NODES, MAX_SENSORS
from wsnlab.analysis import counted
from wsnlab.coverage import GridInstance, Survey
from wsnlab.planning._search import Found, Searcher
from wsnlab.problems import COVERAGE
from wsnlab.studies import Study, source_of

# Under a time limit, each search gets this share of what is left until a count is enough.
_SHARE_WHILE_DOUBLING = 0.25
# Under rules or sight, so many doublings in a row with no gain end the search.
_STALLS, _FEWEST_STALLED = 2, 16
_log = logging.getLogger("wsnlab")


def check_reachable(survey: Survey, study: Study) -> None:
    """Refuse a share that is provably out of reach, and sensors that cannot be counted."""
    if not survey.mobile_sensors.uniform or len(set(survey.mobile_sensors.types)) > 1:
        raise source_of(study).error(("coverage",), "counts sensors of one type, not of several")
    if survey.candidate_sites:
        from wsnlab.coverage.siting import ceiling

        # Its static sensors are not traced yet.
        plain = GridInstance(*(getattr(survey, field.name) for field in fields(survey)))
        if (most := ceiling(plain)) < (study.coverage or 0):
            raise source_of(study).error(
                ("coverage",),
                f"{study.coverage:g} cannot be reached: sensors on all "
                f"{len(survey.candidate_sites.xy):,} candidates would cover only "
                f"{COVERAGE.amount(math.floor(most * 1e6) / 1e6)}",
            )


def least_count(survey: Survey, share: float) -> int:
    """How many discs have the area of that share of the site. Demand may lie much closer."""
    area = share * survey.ground.counts.sum() * survey.ground.cell**2 * (survey.demand is None)
    discs = max(1, int(area / (math.pi * survey.sensing.radius**2)))
    return min(discs * survey.sensing.degree, _most(survey))


def _most(survey: Survey) -> int:
    """A sensor in each place, or as many as can be of use in one."""
    places = len(survey.scene.candidates) or int(survey.ground.standing.counts.sum())
    each = math.ceil(360 / min(survey.mobile_sensors.traits[0, 2], 360)) * survey.sensing.degree
    if survey.candidate_sites and not survey.mobile_sensors.aimed:
        each = 1
    others = len(survey.static) + len(survey.scene.sinks)
    return max(1, min(places * each, MAX_NODES - others if survey.rules else MAX_SENSORS))


def fewest(survey: Survey, wanted: float, searcher: Searcher) -> Found | None:
    """Double the count until it reaches the coverage, then bisect. It is the fewest *found*.

    If it is stopped, it gives the fewest so far that are enough, or else the best coverage.
    """
    method = searcher.method
    if survey.initial >= wanted:
        return Found(
            survey, np.empty((0, survey.mobile_sensors.width)), survey.initial, method.entrant.label
        )
    most, stalls, ruled_out = _most(survey), 0, 0
    count, short, stopped = least_count(survey, wanted - survey.initial), 0, False
    enough: Found | None = None
    nearest: Found | None = None
    while enough is None or _size(enough) - short > 1:
        share = _SHARE_WHILE_DOUBLING
        if enough:
            share = 1 / math.ceil(math.log2(_size(enough) - short))
        found = searcher.search(count, share, _standing(enough or nearest))
        stopped |= found is None or bool(found.cut)
        if found is None:
            break
        verdict = "enough" if found.score >= wanted else "too few"
        share_found = COVERAGE.amount(found.score)
        searcher.progress.record(f"{counted(count, 'sensor')}: {share_found}, {verdict}")
        gained = not nearest or found.score > nearest.score
        stalls = 0 if gained or enough or count < _FEWEST_STALLED else stalls + 1
        if found.score >= wanted:
            enough = found
        elif (count == most or (stalls >= _STALLS and _is_limited(survey))) and not stopped:
            most_found = COVERAGE.amount(max(found.score, nearest.score if nearest else 0.0))
            cause = f"{wanted:g} was not reached: even {count:,} sensors cover only {most_found}"
            raise source_of(method.study).error(("coverage",), cause)
        else:
            short = count
            ruled_out = count if found.bound is not None and found.bound < wanted else ruled_out
            nearest = found if nearest is None or found.score > nearest.score else nearest
        if short == most:
            break
        count = (short + _size(enough)) // 2 if enough else min(2 * count, most)
    if enough:
        proven = _size(enough) <= ruled_out + 1
        cut = "early, so fewer sensors may do" if stopped and not proven else ""
        return replace(enough, cut=cut, proven_fewest=proven)
    if nearest:
        best = COVERAGE.amount(nearest.score)
        _log.warning("The coverage of %g was not reached: the best is %s.", wanted, best)
        return replace(nearest, cut=f"before it reached a coverage of {wanted:g}")
    return None


def _size(found: Found) -> int:
    """How many of its sensors count."""
    assert isinstance(found.instance, Survey)
    return int(found.instance.counts(found.placement)[1].sum())


def _is_limited(survey: Survey) -> bool:
    """Whether more sensors may fail to help, however many there are."""
    return bool(survey.scene.intricate or survey.ground.room)


def _standing(best: Found | None) -> str | None:
    return f" (in hand: {best.score:.4f} with {len(best.placement):,})" if best else None
