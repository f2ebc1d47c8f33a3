"""A suite's standings, as tables of text.

A *suite* is a versioned benchmark study, on which the user's algorithms, the *plug-ins*, meet the
built-in ones. An algorithm's *standing* is its rank over all the scenarios that it enters, and its
*place* is its rank in one of them.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from statistics import mode

from wsnlab.analysis import _wording as say
from wsnlab.analysis._comparison import by_scenario
from wsnlab.analysis._results import Results
from wsnlab.analysis._standings import Standing, head_to_head, place_of, plugin_standings, standings
from wsnlab.analysis._tables import CANNOT_ENTER, TextTable, scores_title
from wsnlab.studies import Suite

# A rival's sign is "+" if it is better than the plug-in, and "-" if worse. These are the words for
# how the plug-in did: by the test, and by the means alone.
_TESTED = {"-": "wins", "=": "undecided", "+": "loses"}
_UNTESTED = {"-": "ahead", "=": "tied", "+": "behind"}


def suite_tables(results: Results, suite: Suite) -> Iterator[TextTable]:
    """The tables of a suite that a terminal has room for."""
    yield _ranks(results, suite)
    yield _scenarios(results)
    yield from (_against_rivals(results, standing) for standing in plugin_standings(results))


def _ranks(results: Results, suite: Suite) -> TextTable:
    """The table of each algorithm's overall rank, and of how it was tuned."""
    total = len(results.plan.scenarios)
    records = []
    for standing in standings(results):
        label, entered = standing.label, len(standing.scenarios)
        effort = suite.tuned.get(label)
        comparisons = (c for c in by_scenario(results).values() if label in c.order)
        records.append(
            {
                "algorithm": label,
                "rank": f"{standing.rank} of {standing.among}",
                "mean rank": f"{standing.mean_rank:.2f}",
                "scenarios": f"{entered} of {total}",
                "first in": str(
                    sum(place_of(label, comparison) == 1 for comparison in comparisons)
                ),
                "tuning": f"{effort.trials} x {effort.runs}" if effort else "none",
            }
        )
    note = "A mean rank is over the runs and the scenarios, and 1 is best."
    if suite.tuned:
        note += " Tuning is given as candidates x training runs of each scenario."
    if results.plan.absences:
        note += (
            " An algorithm that cannot enter every scenario is ranked on those that it enters, "
            "among all that enter these too. It moves no rank of the rest."
        )
    table = TextTable.of(f"Ranks in {suite.name}, version {suite.version}", records)
    return replace(table, note=note)


def _scenarios(results: Results) -> TextTable:
    """The table of each scenario's leader, with each plug-in's mean and place."""
    records = []
    for name, comparison in by_scenario(results).items():
        plan = results.plan.within(name)
        record = {"scenario": name}
        if results.plan.mixes_scores:
            record["score"] = f"{say.score_name(plan)}, {plan.measure.better} is better"
        if comparison.order:
            best = comparison.order[0]
            mean = results.paired(name)[best].mean()
            record |= {"leader": best, "its mean": say.score(mean, plan)}
        for label in (standing.label for standing in plugin_standings(results)):
            record[f"{label}: mean (place)"] = _cell(results, name, label)
        records.append(record)
    return TextTable.of(scores_title(results.plan), records)


def means_table(results: Results) -> TextTable:
    """The table of every algorithm's mean and place in every scenario."""
    records = [
        {"algorithm": label} | {f"{n} ": _cell(results, n, label) for n in by_scenario(results)}
        for label in (standing.label for standing in standings(results))
    ]
    return TextTable.of(f"{scores_title(results.plan)}: the mean, and its place", records)


def _cell(results: Results, scenario: str, label: str) -> str:
    """A label's mean in a scenario with its place in brackets, or why it has none."""
    comparison = by_scenario(results)[scenario]
    if label not in comparison.order:
        return "no score" if scenario in results.plan.entered(label) else CANNOT_ENTER
    mean = say.score(results.paired(scenario)[label].mean(), results.plan.within(scenario))
    return f"{mean} ({place_of(label, comparison)})"


def _against_rivals(results: Results, standing: Standing) -> TextTable:
    """The table of where one algorithm wins and loses against each rival."""
    words = _TESTED if standing.testable else _UNTESTED
    overall = {rival: word for sign, word in words.items() for rival in standing.rivals(sign)}
    found = head_to_head(results, standing)
    records = []
    for rival in (other.label for other in standings(results) if other is not standing):
        record = {"rival": rival, "overall": overall.get(rival, say.NOTHING)}
        for sign, word in words.items():
            record[f"{word} in"] = _where(found[rival], sign)
        records.append(record)
    caveat = (
        ", by the means alone: the runs are too few for a test" if not standing.testable else ""
    )
    return TextTable.of(f"{standing.label} against each rival{caveat}", records)


def _where(signs: Mapping[str, str], sign: str) -> str:
    """Name the scenarios that have a sign. If they are at least half, count them instead."""
    some = [name for name in signs if signs[name] == sign]
    if len(some) > 1 and len(some) == len(signs):
        return f"all {len(some)}"
    if len(some) > 2 and 2 * len(some) >= len(signs) and sign == mode(signs.values()):
        return f"{len(some)} of {len(signs)}"
    return ", ".join(some)


def absences_table(results: Results) -> TextTable:
    """The table of which algorithms cannot enter which scenarios, and why."""
    where: dict[tuple[str, str], list[str]] = {}
    for absence in results.plan.absences:
        where.setdefault((absence.label, absence.cause), []).append(absence.scenario)
    records = [
        {"algorithm": label, "scenario": ", ".join(names), "remark": f"It {cause.split('. ')[0]}."}
        for (label, cause), names in where.items()
    ]
    return TextTable.of("Who cannot enter what", records)
