"""Where a comparison is unfair or thin."""

from collections import Counter
from collections.abc import Iterator

from wsnlab.analysis import _wording as say
from wsnlab.analysis._fairness import doubts_about
from wsnlab.analysis._figures import check_figures
from wsnlab.analysis._grid_effects import grid_fitting, reranked
from wsnlab.analysis._results import Results
from wsnlab.analysis._statistics import differences
from wsnlab.analysis._suite_verdicts import suite_warnings
from wsnlab.coverage import CONNECTED, COVERAGE
from wsnlab.problems import OnSite
from wsnlab.studies import OVERWROTE, READ

FEW_RUNS = 20
UNEQUAL = 1.1
MOST_REASONS = 10
# The weights of the forces in Wang et al. (2007), and the radii within a factor of two of its 7 m.
FORCE_WEIGHTS = {"attraction": 1.0, "repulsion": 5.0}
FORCE_RADII = 3.5, 14.0


def warnings_about(results: Results) -> list[str]:
    checks = (
        *(suite_warnings, _infeasible, _missing, _few, _unequal, reranked, grid_fitting),
        *(
            _overwritten,
            _geometric,
            _off_scale,
            _nothing_counts,
            _unproven,
            _unbounded,
            _beaten_bound,
            _past_the_bound,
        ),
    )
    found = (say.quoting(text, results.plan) for check in checks for text in check(results))
    return [*tuning_warnings(results), *found]


def tuning_warnings(results: Results) -> list[str]:
    """The warnings that bear on a tuning too, and not only on a comparison."""
    doubts = (doubt for doubts in doubts_about(results).values() for doubt in doubts)
    found = *_failed(results), *_failed_candidates(results), *doubts, *_out_of_range(results)
    return [say.quoting(text, results.plan) for text in found]


def _failed_candidates(results: Results) -> Iterator[str]:
    for tuning in results.tunings:
        reasons = Counter(c.error or "no reason was kept" for c in tuning.candidates if c.failed)
        if reasons:
            (reason, count), total = reasons.most_common(1)[0], reasons.total()
            others = (
                f". The other {total - count} are in Optuna and MLflow" if count < total else ""
            )
            yield (
                f"In tuning {tuning.label}, {total} of "
                f"{say.counted(len(tuning.candidates), 'candidate')} failed"
                f"{f', {count} of them with' if count < total else ''}: {reason}{others}"
            )


def _failed(results: Results) -> Iterator[str]:
    runs = results.runs
    reasons = list(runs[runs["status"] != "ok"].groupby(["algorithm", "error"], sort=False))
    for (label, reason), rows in reasons[:MOST_REASONS]:
        total = (runs["algorithm"] == label).sum()
        yield f"{label} failed in {len(rows)} of {say.counted(total, 'trial')}: {reason}"
    if rest := sum(len(rows) for _, rows in reasons[MOST_REASONS:]):
        yield f"{say.counted(rest, 'more trial')} failed. The reasons are in runs.csv."


def _infeasible(results: Results) -> Iterator[str]:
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


def _missing(results: Results) -> Iterator[str]:
    wanted = len(results.plan.groups) * results.plan.study.runs
    if len(results.runs) < wanted:
        yield f"Only {len(results.runs):,} of {wanted:,} trials have run. Run the study to finish."


def _few(results: Results) -> Iterator[str]:
    if (runs := results.plan.study.runs) < FEW_RUNS:
        yield (
            f"Only {say.counted(runs, 'run')}: under {FEW_RUNS}, intervals come out too narrow "
            "and real differences are missed."
        )


def _unequal(results: Results) -> Iterator[str]:
    """Budgets are compared, since an algorithm that stops early had the same chance."""
    budgets: dict[str, list[tuple[int, str]]] = {}
    for group in results.plan.groups:
        entry = group.budget.evaluations, group.entrant.label
        budgets.setdefault(group.scenario.name, []).append(entry)
    spread = {name: max(given)[0] / min(given)[0] for name, given in budgets.items()}
    if unequal := [name for name in spread if spread[name] > UNEQUAL]:
        worst = max(unequal, key=spread.__getitem__)
        (least, poor), (most, rich) = min(budgets[worst]), max(budgets[worst])
        many = len(budgets) > 1
        scope = f" in {len(unequal)} of {len(budgets)} scenarios" if many else ""
        yield (
            f"Evaluations are unequal{scope}: {rich} may spend {most:,} and {poor} {least:,}"
            f"{f' ({worst})' if many else ''}. A budget in evaluations makes it fair."
        )


def _geometric(results: Results) -> Iterator[str]:
    readers = [entrant.label for entrant in results.plan.entrants if entrant.geometric]
    if 0 < len(readers) < len(results.labels):
        found = (finding for findings in results.findings.values() for finding in findings)
        others = "" if any(f.startswith(READ) for f in found) else " The others see only scores."
        yield (
            f"{say.listed(readers)} {'reads' if len(readers) == 1 else 'read'} the field's "
            f"geometry, which costs no evaluations.{others}"
        )


def _overwritten(results: Results) -> Iterator[str]:
    labels_by_note: dict[str, list[str]] = {}
    for label, findings in results.findings.items():
        for finding in sorted(findings):
            if finding.startswith(OVERWROTE):
                labels_by_note.setdefault(finding.removeprefix(OVERWROTE), []).append(label)
    for note, labels in labels_by_note.items():
        yield (
            f"{say.listed(labels)} gave the note '{note}' more than one value in a trial. "
            "problem.note keeps only the last."
        )


def _off_scale(results: Results) -> Iterator[str]:
    """A pull grows with the metres between two sensors, and a push falls with them."""
    low, high = FORCE_RADII
    groups = [
        group
        for group in results.plan.groups
        if group.entrant.builtin and FORCE_WEIGHTS.items() <= group.entrant.parameters.items()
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


def _out_of_range(results: Results) -> Iterator[str]:
    """One warning for each scenario in which a front lies wholly outside the ranges."""
    for scenario in results.plan.scenarios:
        if not (tradeoff := scenario.kind.tradeoff):
            continue
        rows = results.feasible[results.feasible["scenario"] == scenario.name]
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
    on_sites = all(isinstance(scenario.kind, OnSite) for scenario in results.plan.scenarios)
    if on_sites and CONNECTED in results.measures:
        runs = results.runs.dropna(subset=CONNECTED)
        for label, rows in runs[runs[COVERAGE] == 0].groupby("algorithm", sort=False):
            yield (
                f"{label} covered nothing in {say.counted(len(rows), 'trial')}. A sensor that "
                f"breaks a rule does not count, and there {rows[CONNECTED].mean():.0%} of them did."
            )


def _unproven(results: Results) -> Iterator[str]:
    runs = results.runs
    if "optimal" in results.notes:
        for label, rows in runs[runs["optimal"] == 0].groupby("algorithm", sort=False):
            yield (
                f"{label} ended with no proof in {say.counted(len(rows), 'trial')}. There its "
                "score is its best plan, not a proven optimum: see proven_bound in runs.csv."
            )
    if results.plan.bound and not results.plan.maximise:
        instances = runs.dropna(subset="bound").drop_duplicates(["scenario", "run"])
        if count := int((~instances["bound_attained"]).sum()):
            yield (
                f"The optimum is unknown on {say.counted(count, 'instance')}. Ratios there are to "
                "a proven lower bound, so they may overstate the gap."
            )


def _unbounded(results: Results) -> Iterator[str]:
    if results.plan.bound:
        counts = results.scored.groupby("scenario", sort=False)["bound"].count()
        if names := list(counts.index[counts == 0]):
            where = f" for {say.listed(names)}" if len(results.plan.scenarios) > 1 else ""
            yield (
                f"There is no bound{where}. None can be proven with a measure or a sensing model "
                "of your own, with demand but no candidates, with pareto, or with an objective "
                "that rewards gaps, movement or the network. A kind of your own needs a method "
                "bound, and no objective."
            )


def _beaten_bound(results: Results) -> Iterator[str]:
    """A user's kind gives its own bound, which nothing else checks."""
    if results.plan.bound and any(scenario.parts.outline for scenario in results.plan.scenarios):
        rows = results.feasible.dropna(subset="bound")
        leads = differences(rows["score"], rows["bound"]) * (1 if results.plan.maximise else -1)
        if count := int((leads > 0).sum()):
            yield (
                f"The kind's bound is wrong: {say.counted(count, 'feasible trial')} scored better, "
                f"by up to {leads.max():.4g}."
            )


def _past_the_bound(results: Results) -> Iterator[str]:
    for check in check_figures(results):
        if check.past_bound:
            where = f" ({check.scenario})" if len(results.plan.scenarios) > 1 else ""
            yield (
                f"The published {check.figure.mean:g} for {check.figure.algorithm}{where} is "
                f"better than our mean bound, {say.score(check.bound, results.plan)}."
            )
