"""What a tuning shows in MLflow: a *parent* run for each setting, with its trials under it.

These functions only describe the parents. Whatever is saved in the store is then copied to MLflow.
"""

from collections.abc import Iterator
from dataclasses import replace

from wsnlab.analysis import Candidate, Tuning, held_out_gain
from wsnlab.platform._store import Parent
from wsnlab.platform._tracking import parent_for
from wsnlab.platform.tuning._subject import Subject
from wsnlab.studies import Plan


def candidate_parent(subject: Subject, candidate: Candidate) -> Parent:
    """The run of a candidate, over the training trials that it made."""
    if candidate.failed:
        state = "failed"
    elif candidate.pruned:
        state = "pruned"
    else:
        state = "complete"
    tags = {"tuning": subject.name, "candidate": state}
    if candidate.error:
        tags["error"] = candidate.error
    groups = subject.training(candidate.parameters)
    name = f"{subject.name}, candidate {candidate.number}"
    return parent_for(groups, name, candidate.trials // len(groups), training=True, **tags)


def outcome_parents(subject: Subject, tuning: Tuning, plan: Plan) -> Iterator[Parent]:
    """The run of each finalist, and the winner's held-out run with its gain, p and verdict."""
    for finalist in tuning.finalists:
        groups = subject.final(tuning.candidates[finalist.number].parameters)
        name = f"{subject.name}, finalist {finalist.number}"
        runs = finalist.trials // len(groups)
        yield parent_for(groups, name, runs, training=True, tuning=subject.name)
    tuned = parent_for(
        subject.held_out(tuning.parameters),
        f"{subject.name}, tuned",
        plan.study.runs,
        tuning=subject.name,
        target=tuning.target,
        verdict=tuning.verdict,
    )
    gain, low, high = held_out_gain(tuning, plan.within(tuning.scenario).sign)
    metrics = {"gain": gain, "gain_low": low, "gain_high": high, "p_value": tuning.p_value}
    yield replace(tuned, metrics=metrics)
