"""Warnings that a comparison is unfair, or rests on too little.

Each check is a function of the results that yields its warnings, if it has any.
"""

from collections import Counter
from collections.abc import Iterator

from wsnlab.analysis import _wording as say
from wsnlab.analysis._fairness import doubts_about
from wsnlab.analysis._figures import check_figures
from wsnlab.analysis._grid_effects import grid_fitting, reranked
from wsnlab.analysis._results import Results
from wsnlab.analysis._statistics import differences
from wsnlab.analysis._suite_verdicts import suite_warnings
from wsnlab.analysis._timing import timing_warnings
from wsnlab.coverage import CONNECTED, COVERAGE
from wsnlab.problems import OnSite
from wsnlab.studies import OVERWROTE, READ

FEW_RUNS = 20
# Budgets are unequal if the largest in a scenario is more than this times the smallest.
UNEQUAL = 1.1
# How many different reasons for failed trials are spelled out.
MOST_REASONS = 10
# The weights of the forces in Wang et al. (2007), and the radii within a factor of two of its 7 m.
FORCE_WEIGHTS = {"attraction": 1.0, "repulsion": 5.0}
FORCE_RADII = 3.5, 14.0


def warnings_about(results: Results) -> list[str]:
    """Every warning about a study's results, in the order in which they are shown."""
    checks = (
        suite_warnings,
        _infeasible,
        _missing_trials,
        few_runs,
        _unequal_budgets,
        reranked,
        grid_fitting,
        _overwritten,
        _geometric,
        _forces_off_scale,
        _nothing_counts,
        _unproven,
        _unbounded,
        _beaten_bound,
        _published_past_bound,
    )
    found = (say.quoting(text, results.plan) for check in checks for text in check(results))
    return [*tuning_warnings(results), *found]


def tuning_warnings(results: Results) -> list[str]:
    """The warnings that bear on a tuning too, and not only on a comparison."""
    doubts = (doubt for doubts in doubts_about(results).values() for doubt in doubts)
    found = [*_failed(results), *_failed_candidates(results), *timing_warnings(results), *doubts]
    found += _fronts_out_of_range(results)
    return [say.quoting(text, results.plan) for text in found]


def _failed_candidates(results: Results) -> Iterator[str]:
    """Warn of each tuning in which candidates failed, with the commonest reason."""
    for tuning in results.tunings:
        reasons = Counter(c.error or "no reason was kept" for c in tuning.candidates if c.failed)
        if reasons:
            reason, count = reasons.most_common(1)[0]
            total = reasons.total()
            tried = say.counted(len(tuning.candidates), "candidate")
            opening = f"In tuning {tuning.name}, {total} of {tried} failed"
            if count == total:
                yield f"{opening}: {reason}"
            else:
                yield (
                    f"{opening}, {count} of them with: {reason}. "
                    f"The other {total - count} are in Optuna and MLflow"
                )


def _failed(results: Results) -> Iterator[str]:
    """Warn of failed trials, for each label and reason."""
    runs = results.runs
    reasons = list(runs[runs["status"] != "ok"].groupby(["algorithm", "error"], sort=False))
    for (label, reason), rows in reasons[:MOST_REASONS]:
        total = (runs["algorithm"] == label).sum()
        yield f"{label} failed in {len(rows)} of {say.counted(total, 'trial')}: {reason}"
    if rest := sum(len(rows) for _, rows in reasons[MOST_REASONS:]):
        yield f"{say.counted(rest, 'more trial')} failed. The reasons are in runs.csv."


def _infeasible(results: Results) -> Iterator[str]:
    """Warn of trials that ended infeasible."""
    if not results.plan.constrained:
        return
    if len(results.scored) and results.feasible.empty:
        yield (
            "No trial found a feasible solution: the least violation is "
            f"{results.scored['violation'].min():.4g}. The algorithms are ranked by that alone."
        )
        return
    kept = results.scored.groupby("algorithm", sort=False)["feasible"]
    counts = [f"{label} ({(~k).sum():,} of {len(k):,})" for label, k in kept if not k.all()]
    if counts:
        yield (
            f"Trials of {say.listed(counts)} ended infeasible. Means leave those out, and so may "
            "flatter. Ranks and tests put them last."
        )


def _missing_trials(results: Results) -> Iterator[str]:
    """Warn that the study was interrupted, and lacks some trials."""
    wanted = len(results.plan.groups) * results.plan.study.runs
    if len(results.runs) < wanted:
        yield f"Only {len(results.runs):,} of {wanted:,} trials have run. Run the study to finish."


def few_runs(results: Results) -> Iterator[str]:
    """Warn that the study has few runs."""
    if (runs := results.plan.study.runs) < FEW_RUNS:
        yield (
            f"Only {say.counted(runs, 'run')}: under {FEW_RUNS}, intervals come out too narrow "
            "and real differences are missed."
        )


def _unequal_budgets(results: Results) -> Iterator[str]:
    """Warn that some algorithms may spend more evaluations than others.

    Budgets are compared, since an algorithm that stops early had the same chance.
    """
    budgets: dict[str, list[tuple[int, str]]] = {}
    for group in results.plan.groups:
        entry = group.budget.evaluations, group.entrant.label
        budgets.setdefault(group.scenario.name, []).append(entry)
    spread = {name: max(given)[0] / min(given)[0] for name, given in budgets.items()}
    if unequal := [name for name in spread if spread[name] > UNEQUAL]:
        worst = max(unequal, key=spread.__getitem__)
        least, with_least = min(budgets[worst])
        most, with_most = max(budgets[worst])
        scope = example = ""
        if len(budgets) > 1:
            scope = f" in {len(unequal)} of {len(budgets)} scenarios"
            example = f" ({worst})"
        yield (
            f"Evaluations are unequal{scope}: {with_most} may spend {most:,} and {with_least} "
            f"{least:,}{example}. A budget in evaluations makes it fair."
        )


def _geometric(results: Results) -> Iterator[str]:
    """Warn that only some of the algorithms read the field's geometry."""
    readers = [entrant.label for entrant in results.plan.entrants if entrant.geometric]
    if 0 < len(readers) < len(results.labels):
        found = (finding for findings in results.findings.values() for finding in findings)
        others = "" if any(f.startswith(READ) for f in found) else " The others see only scores."
        yield (
            f"{say.listed(readers)} {'reads' if len(readers) == 1 else 'read'} the field's "
            f"geometry, which costs no evaluations.{others}"
        )


def _overwritten(results: Results) -> Iterator[str]:
    """Warn of notes that an algorithm set more than once in a trial."""
    labels_by_note: dict[str, list[str]] = {}
    for label, findings in results.findings.items():
        for finding in sorted(findings):
            if finding.startswith(OVERWROTE):
                labels_by_note.setdefault(finding.removeprefix(OVERWROTE), []).append(label)
    for note, labels in labels_by_note.items():
        yield (
            f"{say.listed(labels)} gave the note '{note}' more than one value in a trial. "
            "problem.note keeps only the last. For a series, use problem.log."
        )


def _forces_off_scale(results: Results) -> Iterator[str]:
    """Warn that virtual forces have their default weights at a radius that these do not suit.

    A pull grows with the metres between two sensors, and a push falls with them. Weights that a
    suite has tuned are passed over, even if the defaults won.
    """
    (low, high), suite = FORCE_RADII, results.plan.study.suite
    groups = [
        group
        for group in results.plan.groups
        if group.entrant.builtin and FORCE_WEIGHTS.items() <= group.parameters.items()
        if not (suite and group.entrant.label in suite.tuned)
        if not low <= group.scenario.kind_as(OnSite).radius <= high
    ]
    if groups:
        radius = groups[0].scenario.kind_as(OnSite).radius
        labels = say.listed(dict.fromkeys(group.entrant.label for group in groups))
        yield (
            f"The forces of {labels} depend on the unit of length. Their default weights suit a "
            f"radius of about 7 m, and not {radius:g} m, so the same field "
            "at another scale gives another score. Tune attraction and repulsion."
        )


def _fronts_out_of_range(results: Results) -> Iterator[str]:
    """Warn of each scenario in which a front lies wholly outside the ranges of `pareto`."""
    for scenario in results.plan.scenarios:
        if not (tradeoff := scenario.kind.tradeoff):
            continue
        rows = results.feasible[results.feasible["scenario"] == scenario.name]
        # The table has only each front's knee. Fronts are read only where that looks wrong.
        past = (tradeoff.scaled(rows[list(tradeoff.names)].to_numpy()) > 1).any(axis=1)
        suspects = set(rows["algorithm"][past | (rows["score"] == 0)])
        missed = [
            (group.entrant.label, trial.run, cause)
            for group in results.plan.groups
            if group.scenario is scenario and group.entrant.label in suspects
            for trial in results.trials(group)
            if trial.front and (cause := tradeoff.misses(trial.front.values))
        ]
        if missed:
            (label, run, cause) = missed[0]
            where = f" of '{scenario.name}'" if scenario.settings else ""
            yield (
                f"In {len(missed)} of {say.counted(len(rows), 'trial')}{where}, the front "
                "lies wholly outside the ranges of pareto, so the hypervolume says little. "
                f"In run {run} of {label}, {cause}. Widen the ranges."
            )


def _nothing_counts(results: Results) -> Iterator[str]:
    """Warn of trials that covered nothing, under rules that leave sensors out."""
    on_sites = all(isinstance(scenario.kind, OnSite) for scenario in results.plan.scenarios)
    if on_sites and CONNECTED in results.measures:
        runs = results.runs.dropna(subset=CONNECTED)
        for label, rows in runs[runs[COVERAGE] == 0].groupby("algorithm", sort=False):
            yield (
                f"{label} covered nothing in {say.counted(len(rows), 'trial')}. A sensor that "
                f"breaks a rule does not count, and there {rows[CONNECTED].mean():.0%} of them did."
            )


def _unproven(results: Results) -> Iterator[str]:
    """Warn where an exact solver, or the bound, did not prove the optimum."""
    runs = results.runs
    if "optimal" in results.notes:
        for label, rows in runs[runs["optimal"] == 0].groupby("algorithm", sort=False):
            yield (
                f"{label} ended with no proof in {say.counted(len(rows), 'trial')}. There its "
                "score is its best plan, not a proven optimum: see proven_bound in runs.csv."
            )
    plan = results.plan
    if plan.bound:
        minimised = [s.name for s in plan.scenarios if not plan.within(s.name).maximise]
        bounded = runs[runs["scenario"].isin(minimised)].dropna(subset="bound")
        instances = bounded.drop_duplicates(["scenario", "run"])
        if count := int((~instances["bound_attained"]).sum()):
            yield (
                f"The optimum is unknown on {say.counted(count, 'instance')}. Ratios there are to "
                "a proven lower bound, so they may overstate the gap."
            )


def _unbounded(results: Results) -> Iterator[str]:
    """Warn of scenarios that have no bound, though one was asked for."""
    if results.plan.bound:
        counts = results.scored.groupby("scenario", sort=False)["bound"].count()
        if names := list(counts.index[counts == 0]):
            where = f" for {say.listed(names)}" if len(results.plan.scenarios) > 1 else ""
            yield (
                f"There is no bound{where}. None can be proven with a measure or a sensing model "
                "of your own, with pareto, or with an objective that rewards gaps, movement or the "
                "network. Demand needs candidates, and so does a radio that is no plain disc. A "
                "kind of your own needs a method bound, and no objective."
            )


def _beaten_bound(results: Results) -> Iterator[str]:
    """Warn of trials that beat the bound of a user's kind, which nothing else checks."""
    if results.plan.bound and any(scenario.parts.outline for scenario in results.plan.scenarios):
        rows = results.feasible.dropna(subset="bound")
        signs = rows["scenario"].map(lambda name: results.plan.within(name).sign).astype(float)
        leads = differences(rows["score"] * signs, rows["bound"] * signs)
        if count := int((leads > 0).sum()):
            yield (
                f"The kind's bound is wrong: {say.counted(count, 'feasible trial')} scored better, "
                f"by up to {leads.max():.4g}."
            )


def _published_past_bound(results: Results) -> Iterator[str]:
    """Warn of published means that are better than our bound allows."""
    for check in check_figures(results):
        if check.past_bound:
            where = f" ({check.scenario})" if len(results.plan.scenarios) > 1 else ""
            yield (
                f"The published {check.figure.mean:g} for {check.figure.algorithm}{where} is "
                f"better than our mean bound, {say.score(check.bound, results.plan)}."
            )
