"""A paper's claims, each checked by its stated rule.

A rule makes cases, each of which holds (1), is reversed (-1) or is undecided (0).
"""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wsnlab.analysis import _statistics as statistics
from wsnlab.analysis import _wording as say
from wsnlab.analysis._figures import Status
from wsnlab.analysis._results import Results
from wsnlab.studies import Claim

_COSTS = ("seconds", "evaluations")
_TESTED = "by Wilcoxon's test at p < 0.05"


@dataclass(frozen=True)
class ClaimCheck:
    """`rule` says in words what was checked, and `evidence` what was found."""

    text: str
    status: Status
    rule: str
    evidence: str


@dataclass(frozen=True)
class _Case:
    name: str
    outcome: int


class _UntestableError(Exception):
    """The results cannot decide the claim either way."""


@functools.lru_cache(maxsize=1)
def check_claims(results: Results) -> tuple[ClaimCheck, ...]:
    published = results.plan.study.published
    return tuple(_check(results, claim) for claim in (published.claim if published else ()))


def _check(results: Results, claim: Claim) -> ClaimCheck:
    if claim.untestable:
        return ClaimCheck(claim.text, Status.NOT_TESTABLE, say.NOTHING, claim.untestable)
    rule = _in_words(results, claim)
    try:
        if claim.measure not in results.runs.select_dtypes("number"):
            raise _UntestableError(f"no trial recorded '{claim.measure}'")
        cases = list(_RULES[str(claim.rule)](results, claim))
    except _UntestableError as error:
        return ClaimCheck(claim.text, Status.NOT_TESTABLE, rule, str(error))
    held = sum(case.outcome > 0 for case in cases)
    status = Status.REPRODUCED if held / len(cases) >= claim.share else Status.NOT_REPRODUCED
    evidence = f"Holds in {held} of {say.counted(len(cases), 'case')}."
    for outcome, word in ((-1, "Contradicted"), (0, "Undecided")):
        if names := [case.name for case in cases if case.outcome == outcome]:
            examples = "; ".join(names[:2]) + ("; ..." if len(names) > 2 else "")
            evidence += f" {word} in {len(names)} ({examples})."
    return ClaimCheck(claim.text, status, rule, evidence)


def _beats(results: Results, claim: Claim) -> Iterator[_Case]:
    for name, gaps in _leads(results, claim):
        yield _tested(name, gaps)


def _wins_runs(results: Results, claim: Claim) -> Iterator[_Case]:
    for name, gaps in _leads(results, claim):
        yield from (_Case(f"{name}: {gap:+.4g}", int(np.sign(gap))) for gap in gaps)


def _falls(results: Results, claim: Claim) -> Iterator[_Case]:
    first, last = _ends(results, claim)
    for label in claim.algorithms:
        yield _tested(label, statistics.differences(first[label], last[label]))


def _falls_least(results: Results, claim: Claim) -> Iterator[_Case]:
    first, last = _ends(results, claim)
    for own, other in itertools.product(claim.algorithms, claim.rivals(results.labels)):
        gaps = statistics.differences(first[other] - last[other], first[own] - last[own])
        yield _tested(f"{own} against {other}", gaps)


def _between(results: Results, claim: Claim) -> Iterator[_Case]:
    low = -np.inf if claim.low is None else claim.low
    high = np.inf if claim.high is None else claim.high
    for scenario, label in itertools.product(_scenarios(results, claim), claim.algorithms):
        if np.isnan(mean := results.paired(scenario, claim.measure)[label].mean()):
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
    return list(claim.scenarios) or [scenario.name for scenario in results.plan.scenarios]


def _higher_is_better(results: Results, claim: Claim) -> bool:
    if claim.measure in ("score", *results.measures):
        return results.plan.better[claim.measure] == "higher"
    return claim.measure not in _COSTS


def _leads(results: Results, claim: Claim) -> Iterator[tuple[str, np.ndarray]]:
    """How much better each of the claim's algorithms is than each rival, run by run."""
    sign = 1 if _higher_is_better(results, claim) else -1
    for scenario in _scenarios(results, claim):
        if results.has_infeasible(scenario):
            raise _UntestableError(f"some trials of {scenario} ended infeasible")
        table = results.paired(scenario, claim.measure)
        where = f", {scenario}" if len(results.plan.scenarios) > 1 else ""
        for own, other in itertools.product(claim.algorithms, claim.rivals(results.labels)):
            if not (gaps := sign * statistics.differences(table[own], table[other])).size:
                raise _UntestableError(f"{own} and {other} share no finished run{where}")
            yield f"{own} against {other}{where}", gaps


def _ends(results: Results, claim: Claim) -> tuple[pd.DataFrame, pd.DataFrame]:
    first, *_, last = (results.paired(name, claim.measure) for name in _scenarios(results, claim))
    return first.align(last)


def _tested(name: str, gaps: np.ndarray) -> _Case:
    if gaps.size < (needed := statistics.fewest_runs(1)):
        raise _UntestableError(f"the test needs at least {needed} paired runs")
    side = statistics.favoured(gaps, statistics.signed_rank_test(gaps))
    if side and side != np.sign(gaps.mean()):
        ranks, mean = ("for", "against") if side > 0 else ("against", "for")
        return _Case(f"{name}: the test is {ranks} the claim, and the mean {mean} it", 0)
    return _Case(name, side)


def _in_words(results: Results, claim: Claim) -> str:
    own, rivals = say.listed(claim.algorithms), say.listed(claim.rivals(results.labels))
    names, measure = _scenarios(results, claim), claim.measure
    way = "higher" if _higher_is_better(results, claim) else "lower"
    where = " in each scenario" if len(names) > 1 else ""
    if claim.scenarios:
        where = f" in {'; '.join(names)}"
    limits = [f"at least {claim.low:g}"] if claim.low is not None else []
    limits += [f"at most {claim.high:g}"] if claim.high is not None else []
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
