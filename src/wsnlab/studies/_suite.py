"""`[suite]`: what makes a study a benchmark that others can enter and cite."""

from pydantic import Field

from wsnlab.schema import Count, Label, Table


class TuningEffort(Table):
    """The `[tune]` table with which an algorithm's parameters were found."""

    trials: Count
    runs: Count


class Suite(Table):
    """The table `[suite]` makes a study a benchmark, which ends with a ranking of its algorithms.

    An algorithm then sits out the scenarios that it cannot enter. Scenarios may have different
    scores, such as coverage and movement. They are then compared by ranks alone, and tuning needs
    `per_scenario = true`.
    """

    name: Label
    """The name to cite."""
    version: Count
    """The version to cite, as a whole number."""
    checksum: str | None = None
    """The checksum of the scenarios, the budgets and the seed, as published. The warning about a
    wrong one gives the right one.
    """
    tuned: dict[str, TuningEffort] = Field(default={})
    """For each label that was tuned, the `trials` and `runs` that this took. `wsnlab tune` writes
    it into tuned.toml.
    """
