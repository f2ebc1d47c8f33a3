"""The `[published]` table: a paper's figures and claims, to set beside a study's own."""

from wsnlab.studies._model import Label, Number, Positive, Table


class Figure(Table):
    """A published mean. `algorithm` is a label, or "initial" for the static sensors alone."""

    algorithm: Label
    scenario: Label | None = None
    mean: Number
    std: Number | None = None
    best: Number | None = None
    worst: Number | None = None


class Published(Table):
    citation: str
    tolerance: Positive = 0.015
    figure: tuple[Figure, ...] = ()

    def check(self, labels: list[str], scenarios: list[str]) -> None:
        """Raise `SettingError` for a reference to something that the study lacks."""
