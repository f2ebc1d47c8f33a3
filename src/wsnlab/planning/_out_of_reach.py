"""Telling the user, before any search, which ground or demand no sensor could cover."""

import logging
import math

import numpy as np

from wsnlab._wording import counted
from wsnlab.coverage import Survey
from wsnlab.problems import COVERAGE
from wsnlab.sites import Frame
from wsnlab.studies import Scenario, Study, source_of

# The time to spend on lines of sight, and how many points a message lists.
_SECONDS, _MOST_NAMED = 1.0, 3
_log = logging.getLogger("wsnlab")


def check_out_of_reach(survey: Survey, scenario: Scenario, study: Study) -> None:
    """Warn of what is beyond every place's range or sight, and refuse a coverage that needs it."""
    ground = survey.ground
    has_forbidden_ground = (ground.counts & ~ground.standing.counts).any()
    matters = has_forbidden_ground and (study.coverage or survey.extras.walls)
    if not (survey.demand or survey.candidate_sites or matters):
        return
    from wsnlab.coverage.reach import out_of_reach

    found = out_of_reach(survey, _SECONDS)
    points, place = found.points, "candidate" if survey.candidate_sites else "place for a sensor"
    if survey.candidate_sites and scenario.site.skipped_candidates:
        place = "candidate that can be used"
    whole, noun = ("demand", "point") if survey.demand else ("ground", "cell")
    too_few = f"is in reach of fewer than {survey.sensing.degree} places, the degree"
    if points.degrees is not None:
        too_few = "is in reach of fewer places than its degree"
    hidden = f"is hidden from every {place} within range"
    if survey.sensing.radio:
        hidden = f"gets too weak a signal from every {place}"
    causes = (
        (found.too_far, f"is out of range of every {place}"),
        (found.hidden, hidden),
        (found.barred, "is in reach only of candidates that cannot keep the link or the spacing"),
        (found.too_few, too_few),
    )
    sentences = [
        f"{100 * points.weights[at].sum() / points.total:.3g}% of the {whole} {cause}: "
        f"{counted(int(at.sum()), noun)}, at {_first_points(scenario.site.frame, points.xy[at])}."
        for at, cause in causes
        if at.any()
    ]
    most = 1 - sum(points.weights[at].sum() for at, _ in causes) / points.total
    # With candidates, `check_reachable` has a tighter limit.
    if sentences and not survey.candidate_sites and most < (study.coverage or 0) - 1e-12:
        limit = COVERAGE.amount(math.ceil(most * 1e6) / 1e6)
        cause = (
            f"{study.coverage:g} cannot be reached, nor more than {limit}. {' '.join(sentences)}"
        )
        raise source_of(study).error(("coverage",), cause.removesuffix("."))
    # Nobody expects a few places to reach all the ground, but walls can hide some by mistake.
    surprising = survey.demand or (survey.extras.walls and not survey.candidate_sites)
    level = logging.WARNING if surprising else logging.INFO
    for sentence in sentences:
        _log.log(level, "%s", sentence)


def _first_points(frame: Frame, xy: np.ndarray) -> str:
    """The first few points, in the coordinates of the site's files."""
    first = xy[:_MOST_NAMED]
    given = frame.to_crs(first, frame.crs).round(6 if frame.geographic else 3)
    text = ", ".join(f"({x:.10g}, {y:.10g})" for x, y in given)
    return f"{text} and elsewhere" if len(xy) > _MOST_NAMED else text
