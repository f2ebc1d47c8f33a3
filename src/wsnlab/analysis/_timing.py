"""What a reader must know before trusting a study's times, or its scores under a budget in time."""

from collections.abc import Iterator

from wsnlab.analysis import _wording as say
from wsnlab.analysis._results import Results
from wsnlab.studies import Plan

# A search has overrun its time if it took this many times as long, and this many seconds more.
_OVERRUN, _SLACK_SECONDS = 1.1, 0.01


def unlike_code(plan: Plan) -> str:
    """The caution that some algorithms are compiled and some are not, or "" if they are alike."""
    compiled = [entrant.label for entrant in plan.entrants if entrant.compiled]
    plain = [entrant.label for entrant in plan.entrants if entrant.compiled is False]
    if not (compiled and plain):
        return ""
    return (
        f"Times set compiled code ({say.listed(compiled)}) beside plain Python "
        f"({say.listed(plain)}), so they compare the implementations more than the algorithms."
    )


def timing_warnings(results: Results) -> Iterator[str]:
    """The warnings that a budget in seconds calls for."""
    allowed = {g.scenario.name: g.budget.seconds for g in results.plan.groups if g.budget.seconds}
    if not allowed:
        return
    yield (
        "The budget is in seconds, so these trials do not repeat: their scores depend on the "
        "machine and on its load. Stored ones are reused without a check."
    )
    if caution := unlike_code(results.plan):
        yield f"{caution} Under this budget, so do the scores."
    scored = results.scored
    limit = _OVERRUN * scored["scenario"].map(allowed).astype(float) + _SLACK_SECONDS
    for label, late in scored[scored["seconds"] > limit].groupby("algorithm", sort=False):
        yield (
            f"{label} overran its time in {say.counted(len(late), 'trial')}, taking up to "
            f"{late['seconds'].max():.3g} s. The clock is read only between evaluations."
        )
