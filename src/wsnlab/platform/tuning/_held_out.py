"""Testing a search's winner on the study's own instances, which the search never saw.

The winner meets the study's own setting, the *defaults*. It also meets itself with each parameter
in turn put back to its default, which measures that parameter's *importance*.
"""

import math
from dataclasses import replace

import numpy as np

from wsnlab.analysis import (
    Importance,
    Tuning,
    favoured,
    fewest_runs,
    held_out_gains,
    signed_rank_test,
)
from wsnlab.platform.tuning._race import Race, Runner
from wsnlab.platform.tuning._ranges import edges
from wsnlab.platform.tuning._search import Search
from wsnlab.platform.tuning._subject import Subject
from wsnlab.studies import Plan

# No search waits for a held-out trial, so those take only the workers that the searches leave idle.
HELD_OUT_PRIORITY = math.inf


async def tested(subject: Subject, search: Search, race: Race, plan: Plan) -> Tuning:
    """The outcome of a search that has ended, with its winner's held-out trials."""
    space, winner = subject.space, search.candidates[search.winner].parameters
    reverted = [space.setting({**winner, n: subject.defaults[n]}) for n in space.parameters]
    entries = [subject.held_out(values) for values in (subject.defaults, winner, *reverted)]
    before, after, *without = await race.in_full(entries, plan.study.runs, HELD_OUT_PRIORITY)

    # The scenarios of one run share their layouts, so it is runs that are independent.
    def scores(runner: Runner) -> list[float]:
        return list(runner.scores.mean(axis=1).tolist())

    def violations(runner: Runner) -> list[float]:
        return runner.violations.mean(axis=1).tolist() if plan.constrained else []

    tuning = Tuning(
        label=space.entrant.label,
        scenario=space.scenario,
        target=plan.study.tune.target,
        groups=[group.key for group in subject.own],
        candidates=search.candidates,
        finalists=search.finalists,
        winner=search.winner,
        logarithmic=[name for name, parameter in space.parameters.items() if parameter.log],
        edges=edges(space, winner) if search.winner else {},
        default=scores(before),
        tuned=scores(after),
        default_violations=violations(before),
        tuned_violations=violations(after),
        importance=[
            Importance(name, scores(runner), violations(runner))
            for name, runner in zip(space.parameters, without, strict=True)
        ],
        p_value=1.0,
        verdict="",
    )
    gains = held_out_gains(tuning, race.sign)
    p_value = signed_rank_test(gains[~np.isnan(gains)])
    return replace(tuning, p_value=p_value, verdict=verdict(gains, p_value, search.winner))


def verdict(gains: np.ndarray, p_value: float, winner: int) -> str:
    """Say in plain words whether tuning helped.

    `gains` has one for each held-out run: positive where the winner did better, and NaN for a
    failure. `winner` is the winning candidate's number, which is 0 for the defaults.
    """
    if np.isnan(gains).any():
        return f"no verdict: trials failed in {np.isnan(gains).sum()} of {gains.size} held-out runs"
    if not winner:
        return "tuning did not help: no candidate beat the defaults in training"
    needed = fewest_runs(1)
    if gains.size < needed:
        return f"no verdict: a test takes at least {needed} held-out runs, not {gains.size}"
    side = favoured(gains, p_value)
    if not side:
        return "tuning did not help: the difference may be chance"
    if side != np.sign(gains.mean()):
        sides = ("the tuned setting", "the defaults")
        ranks, mean = sides if side > 0 else sides[::-1]
        return f"no clear gain: the test favours {ranks}, but the mean favours {mean}"
    return "tuning helped" if side > 0 else "tuning did not help: the defaults are better"
