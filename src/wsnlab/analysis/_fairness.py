"""What the trials themselves show about a plug-in, whatever it declares."""

from collections.abc import Iterator

from wsnlab.analysis import _wording as say
from wsnlab.analysis._results import Results
from wsnlab.studies import READ, Entrant, Finding

# A trial is short if it spends less than this share of its budget.
SHORT = 0.5
# A plug-in gets a warning if this share of its trials in any scenario are short.
OFTEN = 0.1


def doubts_about(results: Results) -> dict[str, list[str]]:
    """The warnings on each label that has any. Built-ins are held to the same by their tests."""
    doubts = {}
    for entrant in results.plan.entrants:
        warnings = [] if entrant.builtin else list(_underspent(results, entrant))
        warnings += _from_findings(results, entrant)
        if warnings:
            doubts[entrant.label] = warnings
    return doubts


def _underspent(results: Results, entrant: Entrant) -> Iterator[str]:
    """Warn of an entrant that often spends far less than its budget.

    Under `patience` a search may rightly end early, so it is held to the patience instead. Under a
    budget in seconds, evaluations are not held to anything.
    """
    allowed = {
        group.scenario.name: min(group.budget.evaluations, group.budget.patience or 10**18)
        for group in results.plan.groups
        if group.entrant is entrant and not group.budget.seconds
    }
    runs = results.runs
    runs = runs[(runs["algorithm"] == entrant.label) & (runs["status"] == "ok")]
    runs = runs.assign(allowed=runs["scenario"].map(allowed).astype(float))
    is_short = runs["evaluations"] < SHORT * runs["allowed"]
    if (is_short.groupby(runs["scenario"]).mean() >= OFTEN).any():
        short = runs[is_short]
        yield (
            f"{entrant.label} spent far less than its budget in {len(short):,} of "
            f"{say.counted(len(runs), 'trial')}: {short['evaluations'].mean():,.0f} of "
            f"{short['allowed'].mean():,.0f} evaluations on average. Either it stops early, or it "
            "scores candidates by other means, which are not counted."
        )


def _from_findings(results: Results, entrant: Entrant) -> Iterator[str]:
    """Warn of an entrant that does not repeat, now fails, or read geometry undeclared."""
    label, findings = entrant.label, results.findings.get(entrant.label, frozenset())
    parts = {name for scenario in results.plan.scenarios for name in scenario.parts.fingerprints}
    suspects = ([] if entrant.builtin else ["it"]) + [f"the {name}" for name in sorted(parts)]
    if Finding.ERRATIC in findings:
        suspect = " or ".join(suspects)
        yield (
            f"{label} is not repeatable: the same trial, run again, gave another result. "
            f"{suspect[:1].upper()}{suspect[1:]} may keep state between trials, or use the clock "
            "or an unseeded generator. Its stored trials cannot be checked, so after any change, "
            "use --rerun."
        )
    if Finding.UNCHECKED in findings:
        yield (
            f"{label} now fails on a trial that it once finished, so its stored trials may be "
            "stale. They are kept until you use --rerun."
        )
    read = sorted(f"problem.{f.removeprefix(READ)}" for f in findings if f.startswith(READ))
    if read and not entrant.geometric:
        yield (
            f"{label} read the field's geometry ({', '.join(read)}) without declaring "
            "geometric=True. That is an advantage over algorithms that see only scores."
        )
