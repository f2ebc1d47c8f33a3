"""What a suite's standings come to, in plain words.

A *suite* is a versioned benchmark study, on which the user's algorithms, the *plug-ins*, meet the
built-in ones. An algorithm's *standing* is its rank over all the scenarios that it enters, and its
*place* is its rank in one of them.
"""

from collections.abc import Iterator

from wsnlab.analysis import _wording as say
from wsnlab.analysis._comparison import by_scenario
from wsnlab.analysis._results import Results
from wsnlab.analysis._standings import Standing, place_of, plugin_standings
from wsnlab.studies import Suite

# The most algorithms that one sentence names.
_MOST_NAMED = 40


def suite_verdicts(results: Results, suite: Suite) -> Iterator[str]:
    """Who was tuned, who sat something out, and last how each plug-in did."""
    yield _tuning(results.labels, suite)
    if absent := dict.fromkeys(absence.label for absence in results.plan.absences):
        yield f"{_named(list(absent))} cannot enter every scenario."
    for standing in plugin_standings(results):
        yield f"{_rank(results, standing)} {_rivals(standing)} {_places(results, standing)}".strip()


def plugin_ranks(results: Results) -> list[str]:
    """A sentence on the overall rank of each plug-in."""
    return [_rank(results, standing) for standing in plugin_standings(results)]


def suite_warnings(results: Results) -> Iterator[str]:
    """Warn if a suite differs from its published version, or its tuning was unequal."""
    plan, suite = results.plan, results.plan.study.suite
    if not suite:
        return
    if suite.checksum not in (None, plan.checksum):
        yield (
            f"This is not version {suite.version} of {suite.name}, so do not cite it as that. The "
            f"scenarios, budgets or seed differ: their checksum is {plan.checksum}."
        )
    plugins = [entrant.label for entrant in plan.entrants if not entrant.builtin]
    efforts = {(e.trials, e.runs) for label, e in suite.tuned.items() if label in results.labels}
    if efforts and (untuned := [label for label in plugins if label not in suite.tuned]):
        yield (
            f"{_named(untuned)} met tuned rivals without being tuned. For the same effort, give "
            "this study and the plug-in to wsnlab tune, and run the tuned.toml that it writes."
        )
    if len(efforts) > 1:
        yield "The algorithms were tuned with unequal effort: see the table of ranks."


def _named(labels: list[str]) -> str:
    return say.listed(labels, _MOST_NAMED)


def _tuning(labels: list[str], suite: Suite) -> str:
    """Say which algorithms were tuned, and with what effort."""
    groups: dict[str, list[str]] = {}
    for label in labels:
        how = "Not tuned"
        if effort := suite.tuned.get(label):
            how = f"Tuned with {say.counted(effort.trials, 'candidate')} on "
            how += f"{say.counted(effort.runs, 'training run')} of each scenario"
        groups.setdefault(how, []).append(label)
    if list(groups) == ["Not tuned"]:
        return "No algorithm was tuned."
    return " ".join(f"{how}: {_named(groups[how])}." for how in sorted(groups, reverse=True))


def _rank(results: Results, standing: Standing) -> str:
    """Say where an algorithm ranks overall."""
    entered, total = len(standing.scenarios), len(results.plan.scenarios)
    scope = f", on the {entered} of {total} scenarios that it can enter" if entered < total else ""
    return (
        f"{standing.label} ranks {standing.rank} of {standing.among}{scope}, with a mean rank of "
        f"{standing.mean_rank:.2f}."
    )


def _rivals(standing: Standing) -> str:
    """Say whom an algorithm beats, loses to, and cannot be told apart from."""
    if not standing.pool.pairs:
        return ""
    if not standing.testable:
        runs, needed = len(standing.pool.merit), standing.runs_needed
        return (
            f"To show whom it beats among {standing.among} takes at least {needed} runs, not "
            f"{runs}."
        )
    beaten, level, better = (_named(standing.rivals(sign)) for sign in "-=+")
    text = f"It beats {beaten or 'none'}. It loses to {better or 'none'}."
    return text + (f" It cannot be told apart from {level}." if level else "")


def _places(results: Results, standing: Standing) -> str:
    """Say in which scenarios an algorithm places best and worst, unless all are alike."""
    comparisons, label = by_scenario(results), standing.label
    places = {name: place_of(label, c) for name, c in comparisons.items() if label in c.order}
    if len(set(places.values())) < 2:
        return ""
    best, worst = (
        f"{place}, in {say.listed(name for name in places if places[name] == place)}"
        for place in (min(places.values()), max(places.values()))
    )
    return f"Its best place is {best}. Its worst is {worst}."
