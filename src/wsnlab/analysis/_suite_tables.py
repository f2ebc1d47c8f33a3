"""A suite's standings, as tables of text."""

from collections.abc import Iterator, Sequence

from wsnlab.analysis import _wording as say
from wsnlab.analysis._comparison import by_scenario
from wsnlab.analysis._results import Results
from wsnlab.analysis._standings import Standing, duels, newcomers, place_of, standings
from wsnlab.analysis._tables import CANNOT_ENTER, Table, scores_title
from wsnlab.studies import Suite

# What a rival's sign means for a newcomer: by the test, and by the means alone.
_TESTED = {"-": "wins", "=": "undecided", "+": "loses"}
_UNTESTED = {"-": "ahead", "=": "tied", "+": "behind"}


def suite_tables(results: Results, suite: Suite) -> Iterator[Table]:
    """The tables of a suite that a terminal has room for."""
    yield _ranks(results, suite)
    yield _scenarios(results)
    yield from (_duels(results, standing) for standing in newcomers(results))


def _ranks(results: Results, suite: Suite) -> Table:
    total, records = len(results.plan.scenarios), []
    for standing in standings(results):
        label, entered = standing.label, len(standing.scenarios)
        effort = suite.tuned.get(label)
        firsts = (c for c in by_scenario(results).values() if label in c.order)
        records.append(
            {
                "algorithm": label,
                "rank": f"{standing.rank} of {standing.among}",
                "mean rank": f"{standing.mean_rank:.2f}",
                "scenarios": str(total) if entered == total else f"only {entered}",
                "first in": str(sum(place_of(label, comparison) == 1 for comparison in firsts)),
                "tuning": f"{effort.trials} x {effort.runs}" if effort else "none",
            }
        )
    return Table.of(f"Ranks in {suite.name}, version {suite.version}", records)


def _scenarios(results: Results) -> Table:
    records = []
    for name, comparison in by_scenario(results).items():
        record = {"scenario": name}
        for best in comparison.order[:1]:
            mean = results.paired(name)[best].mean()
            record |= {"leader": best, "its mean": say.score(mean, results.plan)}
        for label in (standing.label for standing in newcomers(results)):
            record[f"{label}: mean (place)"] = _cell(results, name, label)
        records.append(record)
    return Table.of(scores_title(results.plan), records)


def means_table(results: Results) -> Table:
    """Every algorithm in every scenario."""
    records = [
        {"algorithm": label} | {f"{n} ": _cell(results, n, label) for n in by_scenario(results)}
        for label in (standing.label for standing in standings(results))
    ]
    return Table.of(f"{scores_title(results.plan)}: the mean, and its place", records)


def _cell(results: Results, scenario: str, label: str) -> str:
    comparison = by_scenario(results)[scenario]
    if label not in comparison.order:
        return "no score" if scenario in results.plan.entered(label) else CANNOT_ENTER
    mean = say.score(results.paired(scenario)[label].mean(), results.plan)
    return f"{mean} ({place_of(label, comparison)})"


def _duels(results: Results, standing: Standing) -> Table:
    words = _TESTED if standing.testable else _UNTESTED
    overall = {rival: word for sign, word in words.items() for rival in standing.rivals(sign)}
    found, records = duels(results, standing), []
    for rival in (other.label for other in standings(results) if other is not standing):
        signs = found[rival]
        record = {"rival": rival, "overall": overall.get(rival, say.NOTHING)}
        for sign, word in words.items():
            record[f"{word} in"] = _where([s for s in signs if signs[s] == sign], list(signs))
        records.append(record)
    caveat = (
        ", by the means alone: the runs are too few for a test" if not standing.testable else ""
    )
    return Table.of(f"{standing.label} against each rival{caveat}", records)


def _where(some: Sequence[str], shared: Sequence[str]) -> str:
    """Some of the scenarios that two algorithms share, in few words."""
    rest = [name for name in shared if name not in some]
    if len(some) > 1 and not rest:
        return f"all {len(some)}"
    return f"all but {', '.join(rest)}" if 2 * len(rest) < len(some) - 1 else ", ".join(some)


def absences_table(results: Results) -> Table:
    where: dict[tuple[str, str], list[str]] = {}
    for absence in results.plan.absences:
        where.setdefault((absence.label, absence.cause), []).append(absence.scenario)
    records = [
        {"algorithm": label, "scenario": ", ".join(names), "remark": f"It {cause.split('. ')[0]}."}
        for (label, cause), names in where.items()
    ]
    return Table.of("Who cannot enter what", records)
