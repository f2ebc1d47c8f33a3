"""What one search tunes, and the three sets of instances on which its settings run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from wsnlab.algorithms import Value
from wsnlab.studies import Group, Plan, Space, seed_for, spaces_of


@dataclass(frozen=True)
class Subject:
    """What one search tunes: the `space` of an algorithm, in the scenarios of its `own` groups.

    A *group* is the trials of one setting in one scenario. The study's own are held out from the
    search, whose groups have other seeds.
    """

    space: Space
    own: Sequence[Group]

    @property
    def defaults(self) -> Mapping[str, Value]:
        """The study's own setting."""
        return self.space.entrant.parameters

    @property
    def name(self) -> str:
        """The algorithm's label, and the scenario if it is tuned for that alone."""
        label, scenario = self.space.entrant.label, self.space.scenario
        return label if scenario is None else f"{label}, {scenario}"

    def seed(self, purpose: str) -> int:
        """A seed that follows from the study's, and gives other instances than that."""
        return seed_for(self.own[0].seed, 0, purpose)

    def training(self, values: Mapping[str, Value]) -> list[Group]:
        """The groups of a setting on the instances of the races."""
        return self._groups(values, self.seed("training"))

    def final(self, values: Mapping[str, Value]) -> list[Group]:
        """The groups of a setting on the instances of the final."""
        return self._groups(values, self.seed("final"))

    def held_out(self, values: Mapping[str, Value]) -> list[Group]:
        """The groups of a setting on the study's own instances."""
        return self._groups(values, self.own[0].seed)

    def _groups(self, values: Mapping[str, Value], seed: int) -> list[Group]:
        entrant = replace(self.space.entrant, parameters=values)
        return [Group.of(group.scenario, entrant, group.budget, seed) for group in self.own]


def subjects_of(plan: Plan) -> list[Subject]:
    """Everything that a study has to tune, in its order. Raises `InputError`."""
    subjects = []
    for space in spaces_of(plan):
        own = [group for group in plan.groups if group.entrant.label == space.entrant.label]
        if space.scenario is not None:
            own = [group for group in own if group.scenario.name == space.scenario]
        subjects.append(Subject(space, own))
    return subjects
