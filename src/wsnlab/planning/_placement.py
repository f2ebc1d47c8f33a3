"""`Placement`, which `wsnlab.place` and `wsnlab.audit` return."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from wsnlab._notebook import Display


@dataclass(frozen=True, eq=False)
class Placement:
    """The result of `place` or `audit`. `sensors` is placement.csv, and `files` all that it wrote.

    `score` is what `wsnlab.score` says of that file, on the study's own grid. `true_score` is the
    figure to rely on: it goes by the true area, or else by the finest grid that was checked.
    `cost` is the total of bill.csv, or None if the problem has no costs.

    >>> placed = wsnlab.place(study, progress=False)
    >>> list(placed.sensors), placed.files[0].name
    (['sensor', 'x', 'y'], 'placement.csv')
    """

    sensors: pd.DataFrame
    score: float
    files: tuple[Path, ...]
    _account: str = field(repr=False)
    true_score: float = math.nan
    cost: float | None = None

    def _repr_html_(self) -> str:
        display = Display().text(self._account)
        for file in self.files:
            if file.suffix == ".png" and file.is_file():
                display.picture(file.read_bytes(), file.stem)
        return display.frame(self.sensors).text(f"The files are in {self.files[0].parent}.").html


def account_of(placement: Placement) -> str:
    """The summary that the command prints. As a member of `Placement`, it would be public."""
    return placement._account


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, passed on once the best so far is written."""

    def __init__(self, placement: Placement) -> None:
        super().__init__(f"the best placement so far is in {placement.files[0].parent}")
        self.placement = placement
