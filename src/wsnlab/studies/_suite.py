"""`[suite]`: what makes a study a benchmark that others can enter and cite."""

from pydantic import Field

from wsnlab.schema import Count, Label, Table


class TuningEffort(Table):
    """The `[tune]` table with which an algorithm's parameters were found."""

    trials: Count
    runs: Count


class Suite(Table):
    """The `[suite]` table.

    `tuned` has the effort that went into each tuned label. `checksum` is the plan's, as published.
    """

    name: Label
    version: Count
    checksum: str | None = None
    tuned: dict[str, TuningEffort] = Field(default={})
