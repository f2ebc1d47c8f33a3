"""Telling the parent runs that a study still has from those that are superseded.

The store keeps every *parent* that it was ever given, in the order in which they were last saved.
One is either over the trials of an algorithm on a scenario, or belongs to a tuning: a candidate, a
finalist, or the tuned setting, which is saved last, together with the tuning's outcome.
"""

from collections.abc import Iterator, Sequence

from wsnlab.analysis import Tuning
from wsnlab.platform._store import Member, Parent
from wsnlab.studies import Plan


def still_in_study(parents: Sequence[Parent], plan: Plan, tunings: Sequence[Tuning]) -> set[str]:
    """The ids of the parents that the study has as it now stands. The arguments are the store's."""
    groups = {(group.key, group.scenario.name, group.entrant.label) for group in plan.groups}
    own = [
        parent
        for parent in parents
        if "tuning" not in parent.tags
        and all((m.group, m.scenario, m.settings["label"]) in groups for m in parent.members)
    ]
    keys, labels = {key for key, _, _ in groups}, {label for _, _, label in groups}
    finished = {
        name
        for tuning in tunings
        if tuning.label in labels and keys.issuperset(tuning.groups)
        for name in _names_of_parents(tuning)
    }
    tasks = {_task(member) for parent in own for member in parent.members}
    kept = {parent.id for parent in own}
    # From the newest to the oldest, since a tuning that is redone uses the same names again.
    seen_names, seen_outcomes = set[str](), set[str]()
    for parent in reversed([parent for parent in parents if "tuning" in parent.tags]):
        tuning_name = parent.tags["tuning"]
        if parent.name == f"{tuning_name}, tuned":
            seen_outcomes.add(tuning_name)
        if tuning_name in seen_outcomes:
            belongs = parent.name in finished
        else:  # its tuning is under way, or was interrupted
            belongs = tasks.issuperset(map(_task, parent.members))
        if belongs and parent.name not in seen_names:
            kept.add(parent.id)
        seen_names.add(parent.name)
    return kept


def _names_of_parents(tuning: Tuning) -> Iterator[str]:
    yield from (f"{tuning.name}, candidate {one.number}" for one in tuning.candidates)
    yield from (f"{tuning.name}, finalist {one.number}" for one in tuning.finalists)
    yield f"{tuning.name}, tuned"


def _task(member: Member) -> frozenset[tuple[str, object]]:
    """The settings that a tuning's candidates share with the study: who is to solve what."""
    return frozenset(
        (key, value)
        for key, value in member.settings.items()
        if key in ("algorithm", "label", "scenario") or key.startswith("problem.")
    )
