"""The table with which the report opens: who won in each scenario, and over them all."""

from wsnlab.analysis import _wording as say
from wsnlab.analysis._comparison import Comparison, by_scenario, overall
from wsnlab.analysis._results import Results
from wsnlab.analysis._tables import TextTable
from wsnlab.studies import Plan

_MOST_NAMED = 4


def winners_table(results: Results) -> TextTable | None:
    """A row for each scenario that has tables, or None if no scenario has two labels to compare.

    The label with the best mean is the winner if it beats every other. Otherwise the row names it
    as the leader, beside those that it has not beaten.
    """
    plan, comparisons = results.plan, by_scenario(results)
    if not any(comparison.pairs for comparison in comparisons.values()):
        return None
    several = len(plan.scenarios) > 1
    records = [
        {"scenario": name if several else "", **_outcome(comparison, plan.within(name))}
        for name, comparison in comparisons.items()
    ]
    if several and overall(results).pairs:
        together = f"all {len(plan.scenarios):,} together"
        records.insert(0, {"scenario": together, **_outcome(overall(results), plan)})
    title = "Who won where"
    if results.tunings:
        title += ", before tuning"
    if len(comparisons) < len(plan.scenarios):
        title += f" (an even sample of {len(comparisons)} scenarios)"
    return TextTable.of(title, records)


def _outcome(comparison: Comparison, plan: Plan) -> dict[str, str]:
    """The cells of one comparison."""
    cells = {"winner": comparison.winner or "no single winner"}
    if not comparison.pairs:
        cells["winner"] = "no rival" if comparison.order else "no score"
    places = [("leader", "mean"), ("runner-up", "its mean")]
    for (place, mean), label in zip(places, comparison.order, strict=False):
        merit = comparison.means[label]
        cells[place] = label
        if comparison.of_ranks:
            cells[mean] = f"rank {-merit:.2f}"
        else:
            cells[mean] = say.score(plan.sign * merit, plan)
    if comparison.winner:
        cells["leader"] = ""
    unbeaten = say.listed(comparison.contenders[1:], _MOST_NAMED)
    return cells | {"not beaten": say.quoting(unbeaten, plan)}
