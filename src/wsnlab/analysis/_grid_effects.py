"""Warnings that a result owes something to the grid that it was scored on."""

import itertools
from collections.abc import Iterator

from wsnlab.analysis import _wording as say
from wsnlab.analysis._comparison import common_means
from wsnlab.analysis._results import TRUE_SCORE, Results
from wsnlab.analysis._summary import summarise
from wsnlab.coverage import COVERAGE

# A fall in mean coverage of more than this, when scored more exactly, gets a warning.
DROP = 0.005
_TIE = 1e-9


def grid_fitting(results: Results) -> Iterator[str]:
    """Warn of algorithms whose coverage falls when it is measured more exactly.

    That is by the true area where there is one, and elsewhere by the finer grid. Under an
    objective, the fall in score is divided by the weight of coverage.
    """
    summary, plan = summarise(results), results.plan
    weights = {
        s.name: s.kind.objective.get(COVERAGE, 0.0) if s.kind.objective else 1.0
        for s in plan.scenarios
    }
    true = summary.get(TRUE_SCORE, summary["mean"] * float("nan"))
    cases = (
        ("On the true area", true, 'set scoring = "exact", or a smaller cell'),
        (
            "On a four times finer grid",
            summary["fine_score"].mask(true.notna()),
            "try a smaller cell",
        ),
    )
    for where, more_exact, advice in cases:
        drops = (summary["mean"] - more_exact) / summary["scenario"].map(weights).astype(float)
        drops = drops.groupby(summary["algorithm"], sort=False).max()
        drops = drops[drops > DROP]
        # A suite's scenarios are fixed, so the advice is of no use to whoever runs it.
        ending = "." if plan.study.suite else f": {advice}."
        if not drops.empty:
            yield (
                f"{where} the mean{' coverage' if plan.weighed else ''} of "
                f"{say.listed(drops.index)} "
                f"drops by up to {drops.max():.4f}. Part of the score comes from fitting the "
                f"grid{ending}"
            )


def reranked(results: Results) -> Iterator[str]:
    """Warn if the true area would order two algorithms differently, naming the highest pair."""
    plan = results.plan
    found = {}
    if TRUE_SCORE not in results.measures:
        return
    for name in (s.name for s in plan.scenarios if s.name in plan.approximate):
        grid, true = (common_means(results.paired(name, key)) for key in ("score", TRUE_SCORE))
        for better, worse in itertools.combinations(true.sort_values(ascending=False).index, 2):
            if true[better] - true[worse] > _TIE and grid[better] - grid[worse] <= _TIE:
                by_true_area, by_grid = (
                    say.lead(means[better], means[worse], plan.within(name))
                    for means in (true, grid)
                )
                found[name] = (
                    f"{better} leads {worse} ({by_true_area}), but not on the grid ({by_grid})"
                )
                break
    if found:
        name, example = next(iter(found.items()))
        scope = f" in {len(found)} of {len(plan.scenarios)} scenarios. In '{name}',"
        yield (
            f"The true area would change the ranking{scope if len(plan.scenarios) > 1 else ':'} "
            f"{example}. The verdict is the grid's."
        )
