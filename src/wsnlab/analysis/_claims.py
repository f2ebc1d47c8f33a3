"""Checking a paper's claims against the results, each by the rule that the study gives it.

A rule splits a claim into cases, such as one for each rival in each scenario. A case holds, is
contradicted or is undecided. The claim is reproduced if at least its `share` of the cases hold.
"""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wsnlab.analysis import _statistics as statistics
from wsnlab.analysis import _wording as say
from wsnlab.analysis._figures import Reproduction
from wsnlab.analysis._results import Results
from wsnlab.studies import Claim

# The columns of runs.csv, other than the score and the measures, in which less is better.
_COSTS = ("seconds", "evaluations")
_TESTED = "by Wilcoxon's test at p < 0.05"


@dataclass(frozen=True)
class ClaimCheck:
    """The outcome for one claim. `rule` says what was checked, and `evidence` what was found."""

    text: str
    status: Reproduction
    rule: str
    evidence: str


@dataclass(frozen=True)
class _Case:
    """One case of a claim. `outcome` is 1 if it holds, -1 if contradicted and 0 if undecided."""

    name: str
    outcome: int


class _UntestableError(Exception):
    """The results cannot decide the claim either way."""


@functools.lru_cache(maxsize=1)
def check_claims(results: Results) -> tuple[ClaimCheck, ...]:
    """Check each claim of the study's `[published]` table, if it has one."""
    published = results.plan.study.published
    return tuple(_check(results, claim) for claim in (published.claim if published else ()))


def _check(results: Results, claim: Claim) -> ClaimCheck:
    if claim.untestable:
        return ClaimCheck(claim.text, Reproduction.NOT_TESTABLE, say.NOTHING, claim.untestable)
    rule = _in_words(results, claim)
    try:
        if claim.measure not in results.runs.select_dtypes("number"):
            raise _UntestableError(f"no trial recorded '{claim.measure}'")
        cases = list(_RULES[str(claim.rule)](results, claim))
    except _UntestableError as error:
        return ClaimCheck(claim.text, Reproduction.NOT_TESTABLE, rule, str(error))
    held = sum(case.outcome > 0 for case in cases)
    status = (
        Reproduction.REPRODUCED if held / len(cases) >= claim.share else Reproduction.NOT_REPRODUCED
    )
    evidence = f"Holds in {held} of {say.counted(len(cases), 'case')}."
    for outcome, word in ((-1, "Contradicted"), (0, "Undecided")):
        if names := [case.name for case in cases if case.outcome == outcome]:
            examples = "; ".join(names[:2]) + ("; ..." if len(names) > 2 else "")
            evidence += f" {word} in {len(names)} ({examples})."
    return ClaimCheck(claim.text, status, rule, evidence)


def _beats(results: Results, claim: Claim) -> Iterator[_Case]:
    """A case for each algorithm, rival and scenario: is it significantly better?"""
    for name, gaps in _leads(results, claim):
        yield _case_by_test(name, gaps)


def _wins_runs(results: Results, claim: Claim) -> Iterator[_Case]:
    """A case for each algorithm, rival, scenario and run: is it better in that run?"""
    for name, gaps in _leads(results, claim):
        yield from (_Case(f"{name}: {gap:+.4g}", int(np.sign(gap))) for gap in gaps)


def _falls(results: Results, claim: Claim) -> Iterator[_Case]:
    """A case for each algorithm: does its measure fall from the first scenario to the last?"""
    first, last = _first_and_last(results, claim)
    for label in claim.algorithms:
        yield _case_by_test(label, statistics.differences(first[label], last[label]))


def _falls_least(results: Results, claim: Claim) -> Iterator[_Case]:
    """A case for each algorithm and rival: does its measure fall less than the rival's?"""
    first, last = _first_and_last(results, claim)
    for own, other in itertools.product(claim.algorithms, claim.rivals(results.labels)):
        gaps = statistics.differences(first[other] - last[other], first[own] - last[own])
        yield _case_by_test(f"{own} against {other}", gaps)


def _between(results: Results, claim: Claim) -> Iterator[_Case]:
    """A case for each algorithm and scenario: is its mean within the claim's limits?"""
    low = -np.inf if claim.low is None else claim.low
    high = np.inf if claim.high is None else claim.high
    for scenario, label in itertools.product(_scenarios(results, claim), claim.algorithms):
        mean = results.paired(scenario, claim.measure)[label].mean()
        if np.isnan(mean):
            raise _UntestableError(f"{label} has no {claim.measure} in {scenario}")
        yield _Case(f"{label}, {scenario}: {mean:.4g}", 1 if low <= mean <= high else -1)


_RULES = {
    "beats": _beats,
    "wins-runs": _wins_runs,
    "falls": _falls,
    "falls-least": _falls_least,
    "between": _between,
}


def _scenarios(results: Results, claim: Claim) -> list[str]:
    """The names of the scenarios that a claim is about, by default all."""
    return list(claim.scenarios) or [scenario.name for scenario in results.plan.scenarios]


def _higher_is_better(results: Results, claim: Claim) -> bool:
    if claim.measure in ("score", *results.measures):
        return results.plan.better[claim.measure] == "higher"
    return claim.measure not in _COSTS


def _leads(results: Results, claim: Claim) -> Iterator[tuple[str, np.ndarray]]:
    """How much better each of the claim's algorithms is than each rival, run by run."""
    sign = 1 if _higher_is_better(results, claim) else -1
    for scenario in _scenarios(results, claim):
        _require_feasible(results, scenario)
        table = results.paired(scenario, claim.measure)
        where = f", {scenario}" if len(results.plan.scenarios) > 1 else ""
        for own, other in itertools.product(claim.algorithms, claim.rivals(results.labels)):
            gaps = sign * statistics.differences(table[own], table[other])
            if not gaps.size:
                raise _UntestableError(f"{own} and {other} share no finished run{where}")
            yield f"{own} against {other}{where}", gaps


def _first_and_last(results: Results, claim: Claim) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The measure in the claim's first scenario and in its last, aligned by run and label."""
    first, *_, last = _scenarios(results, claim)
    _require_feasible(results, first)
    _require_feasible(results, last)
    return results.paired(first, claim.measure).align(results.paired(last, claim.measure))


def _require_feasible(results: Results, scenario: str) -> None:
    """Refuse to test a scenario with infeasible trials, since leaving them out would flatter."""
    if results.has_infeasible(scenario):
        raise _UntestableError(f"some trials of {scenario} ended infeasible")


def _case_by_test(name: str, gaps: np.ndarray) -> _Case:
    """The case that paired `gaps` are above 0. The test and the mean must agree to decide it."""
    needed = statistics.fewest_runs(1)
    if gaps.size < needed:
        raise _UntestableError(f"the test needs at least {needed} paired runs")
    side = statistics.favoured(gaps, statistics.signed_rank_test(gaps))
    if side and side != np.sign(gaps.mean()):
        ranks, mean = ("for", "against") if side > 0 else ("against", "for")
        return _Case(f"{name}: the test is {ranks} the claim, and the mean {mean} it", 0)
    return _Case(name, side)


def _in_words(results: Results, claim: Claim) -> str:
    """The claim's rule as a sentence, for the report."""
    own = say.listed(claim.algorithms)
    rivals = say.listed(claim.rivals(results.labels))
    names = _scenarios(results, claim)
    measure = claim.measure
    way = "higher" if _higher_is_better(results, claim) else "lower"
    where = " in each scenario" if len(names) > 1 else ""
    if claim.scenarios:
        where = f" in {'; '.join(names)}"
    limits = []
    if claim.low is not None:
        limits.append(f"at least {claim.low:g}")
    if claim.high is not None:
        limits.append(f"at most {claim.high:g}")
    stretch = f"from {names[0]} to {names[-1]}"
    text = {
        "beats": f"is {way} than that of {rivals}{where}, {_TESTED}",
        "wins-runs": f"is {way} than that of {rivals} in each run{where}",
        "falls": f"falls {stretch}, {_TESTED}",
        "falls-least": f"falls less than that of {rivals} {stretch}, {_TESTED}",
        "between": f"averages {say.listed(limits)}{where}",
    }[str(claim.rule)]
    named = measure if measure == "score" else f"'{measure}' column"
    share = f" At least {claim.share:.0%} of the cases must hold." if claim.share < 1 else ""
    return f"The {named} of {own} {text}.{share}"
