"""Describing the parent runs under which MLflow is to show a study's trials.

A *group* is the trials of one algorithm with its parameters, an *entrant*, on one scenario. The
description is saved with the results, so the process that writes to MLflow needs nothing else.
"""

from collections.abc import Sequence

from wsnlab.algorithms import Value
from wsnlab.platform._store import Member, Parent
from wsnlab.studies import Group, idle_keys, key_of


def parent_for(
    groups: Sequence[Group], name: str, runs: int, training: bool = False, **tags: str
) -> Parent:
    """The parent run over groups that share their entrant and their seed.

    The scores of `training` groups are logged under other names, and so under another identity.
    """
    first = groups[0]
    identity = [name, "training"] if training else name
    return Parent(
        id=key_of(identity, [group.key for group in groups]),
        name=name,
        algorithm=first.entrant.name,
        seed=first.seed,
        runs=runs,
        maximise=first.scenario.measure.better == "higher",
        members=[Member(group.key, group.scenario.name, _settings(group)) for group in groups],
        tags=tags,
        training=training,
    )


def _settings(group: Group) -> dict[str, Value]:
    """A group's MLflow parameters: its budget, its problem's keys and its algorithm's values."""
    problem, entrant = group.scenario.problem, group.entrant
    keys = problem.model_dump(mode="json", exclude_none=True, exclude=idle_keys(problem))
    settings: dict[str, Value] = {
        "algorithm": entrant.name,
        "label": entrant.label,
        "scenario": group.scenario.name,
        "seed": group.seed,
        "budget.evaluations": group.budget.evaluations,
        **({"budget.patience": group.budget.patience} if group.budget.patience else {}),
        **{f"problem.{key}": str(value) for key, value in keys.items() if value != []},
    }
    for name, value in group.parameters.items():
        taken = name in (*settings, "run", "search_seed")
        settings[f"parameter.{name}" if taken else name] = value
    return settings
