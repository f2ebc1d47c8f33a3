"""Finding the fewest sensors that reach a wanted coverage.

The count is doubled until it is enough, and then bisected, with one seed for each count. Only the
largest count that fell short can change the answer, so it alone is tried from further seeds. The
answer is the fewest *found*: it is proven only where a solver has ruled out one sensor fewer.

A `Survey` is the problem instance, and a `Searcher` runs one search on it for a given count. The
result is a `Found`, whose `cut` is a phrase that says when the search was stopped, if early.
"""

import logging
import math
from dataclasses import fields, replace
from typing import cast

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_NODES, MAX_SENSORS
from wsnlab._wording import counted
from wsnlab.coverage import GridInstance, Survey
from wsnlab.planning._found import Found, best_of, is_better
from wsnlab.planning._search import Searcher
from wsnlab.planning._seeds import search_from_seeds
from wsnlab.problems import COVERAGE
from wsnlab.studies import Study, source_of

# Under a time limit, each search gets this share of what is left until a count is enough.
_SHARE_WHILE_DOUBLING = 0.25
# Under rules or sight, the search gives up after so many doublings in a row with no gain, not
# counting those with fewer than so many sensors.
_STALLS, _FEWEST_STALLED = 2, 16
_log = logging.getLogger("wsnlab")


def check_reachable(survey: Survey, study: Study) -> None:
    """Refuse a wanted coverage that is provably out of reach, and sensors of several types."""
    if not survey.mobile_sensors.uniform or len(set(survey.mobile_sensors.types)) > 1:
        raise source_of(study).error(("coverage",), "counts sensors of one type, not of several")
    if survey.candidate_sites:
        from wsnlab.coverage.siting import ceiling

        # A survey cannot score until its static sensors are traced, but a plain instance can.
        plain = GridInstance(*(getattr(survey, field.name) for field in fields(survey)))
        if (most := ceiling(plain)) < (study.coverage or 0):
            raise source_of(study).error(
                ("coverage",),
                f"{study.coverage:g} cannot be reached: sensors on all "
                f"{len(survey.candidate_sites.xy):,} candidates would cover only "
                f"{COVERAGE.amount(math.floor(most * 1e6) / 1e6)}",
            )


def least_count(survey: Survey, share: float) -> int:
    """The count to start from: as many discs as have the area of that share of the site."""
    discs = 1  # points of demand may all lie close together
    if survey.demand is None:
        area = share * survey.ground.counts.sum() * survey.ground.cell**2
        discs = max(1, int(area / (math.pi * survey.sensing.radius**2)))
    return min(discs * survey.sensing.degree, _most(survey))


def _most(survey: Survey) -> int:
    """The most sensors that can be of use: in each place, enough to face every way."""
    places = len(survey.scene.candidates) or int(survey.ground.standing.counts.sum())
    # The third trait is the field of view, in degrees.
    each = math.ceil(360 / min(survey.mobile_sensors.traits[0, 2], 360)) * survey.sensing.degree
    if survey.candidate_sites and not survey.mobile_sensors.aimed:
        each = 1
    others = len(survey.static) + len(survey.scene.sinks)
    return max(1, min(places * each, MAX_NODES - others if survey.rules else MAX_SENSORS))


def fewest(survey: Survey, wanted: float, searcher: Searcher) -> Found | None:
    """The placement with the fewest sensors that was found to reach the `wanted` coverage.

    If the search is stopped, this is the fewest so far that are enough, or else the best coverage.
    """
    if survey.initial >= wanted:
        nobody = np.empty((0, survey.mobile_sensors.width))
        return Found(survey, nobody, survey.initial, searcher.method.entrant.label)
    counting = _CountSearch(survey, wanted, searcher)
    counting.double_and_bisect()
    counting.try_further_seeds()
    return counting.result()


class _CountSearch:
    """What is known so far about how many sensors the wanted coverage takes."""

    def __init__(self, survey: Survey, wanted: float, searcher: Searcher) -> None:
        self._survey, self._wanted, self._searcher = survey, wanted, searcher
        self._enough: Found | None = None  # the fewest sensors that reached the coverage
        self._nearest: Found | None = None  # the best result that fell short
        self._too_few: dict[int, Found] = {}  # each result that fell short, by its count
        self._ruled_out = 0  # the largest count that is proven too few
        self._stopped = False  # whether the time limit or Ctrl-C has cut any search short

    def double_and_bisect(self) -> None:
        """Search with one seed for each count, until one sensor fewer than enough is too few."""
        survey, most, stalls = self._survey, _most(self._survey), 0
        # `short` is the largest count that has fallen short, the bisection's lower end.
        count, short = least_count(survey, self._wanted - survey.initial), 0
        while self._enough is None or _size(self._enough) - short > 1:
            share = _SHARE_WHILE_DOUBLING
            if self._enough:
                share = 1 / math.ceil(math.log2(_size(self._enough) - short))
            nearest = self._nearest
            if (found := self._search_once(count, share)) is None:
                return
            if found.score < self._wanted:
                gained = nearest is None or is_better(found, nearest)
                stalls = 0 if gained or self._enough or count < _FEWEST_STALLED else stalls + 1
                hopeless = count == most or (stalls >= _STALLS and _may_stall(survey))
                if hopeless and not self._stopped:
                    raise self._unreachable(count)
                short = count
            if short == most:
                return
            count = (short + _size(self._enough)) // 2 if self._enough else min(2 * count, most)

    def try_further_seeds(self) -> None:
        """Try one sensor fewer than enough from further seeds, for as long as that succeeds."""
        while self._enough and not self._stopped:
            if (count := _size(self._enough) - 1) <= self._ruled_out:
                return
            found = self._too_few.get(count) or self._search_once(count, 1.0)
            if found and found.score < self._wanted:
                found = search_from_seeds(self._searcher, count, found, self._wanted)
                self._note(count, found, quietly=found is not None and found.score < self._wanted)
            if found is None or found.score < self._wanted:
                return

    def result(self) -> Found | None:
        if self._enough:
            proven = _size(self._enough) <= self._ruled_out + 1
            cut = "early, so fewer sensors may do" if self._stopped and not proven else ""
            return replace(self._enough, cut=cut, proven_fewest=proven)
        if self._nearest:
            best = COVERAGE.amount(self._nearest.score)
            _log.warning("The coverage of %g was not reached: the best is %s.", self._wanted, best)
            return replace(self._nearest, cut=f"before it reached a coverage of {self._wanted:g}")
        return None

    def _search_once(self, count: int, share: float) -> Found | None:
        """Search from one seed with that many sensors, in that share of any time that is left."""
        fallback = _best_so_far(self._enough or self._nearest)
        found = self._searcher.search(range(1), count, share, fallback)
        self._note(count, found)
        return found

    def _note(self, count: int, found: Found | None, quietly: bool = False) -> None:
        """Take in the result of a search with that many sensors, and report it."""
        if found is None or found.cut:
            self._stopped = True
        if found is None:
            return
        if found.score >= self._wanted:
            self._enough, verdict = found, "enough"
        else:
            self._too_few[count], verdict = found, "too few"
            self._nearest = best_of([self._nearest, found])
            if found.bound is not None and found.bound < self._wanted:
                self._ruled_out = max(self._ruled_out, count)
        if not quietly:
            coverage = COVERAGE.amount(found.score)
            self._searcher.progress.record(f"{counted(count, 'sensor')}: {coverage}, {verdict}")

    def _unreachable(self, count: int) -> InputError:
        best = COVERAGE.amount(self._nearest.score if self._nearest else 0.0)
        cause = f"{self._wanted:g} was not reached: even {count:,} sensors cover only {best}"
        return source_of(self._searcher.method.study).error(("coverage",), cause)


def _size(found: Found) -> int:
    """How many of a placement's sensors count."""
    return int(cast(Survey, found.instance).counts(found.placement)[1].sum())


def _may_stall(survey: Survey) -> bool:
    """Whether more sensors may fail to help, however many there are."""
    return bool(survey.scene.beyond_equal_discs or survey.ground.room)


def _best_so_far(best: Found | None) -> str | None:
    """What the status line adds about the earlier counts."""
    return f" (so far: {best.score:.4f} with {len(best.placement):,})" if best else None
