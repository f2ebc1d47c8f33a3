"""What algorithms recorded with `problem.log`, as one long table."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import pandas as pd

from wsnlab.analysis._files import write_csv_parts
from wsnlab.analysis._results import Results

_COLUMNS = ["scenario", "algorithm", "run", "name", "evaluations", "value"]


def export_logs(results: Results, path: Path) -> None:
    """Write a row for each point of each series. If nothing was logged, there is just a header."""
    write_csv_parts(chain([pd.DataFrame(columns=_COLUMNS)], _parts(results)), path)


def _parts(results: Results) -> Iterator[pd.DataFrame]:
    """A table for each series of each trial."""
    for group in results.plan.groups:
        names = group.scenario.name, group.entrant.label
        for trial in results.trials(group):
            for name, series in trial.logs.items():
                cells = *names, trial.run, name, series.evaluations, series.values
                yield pd.DataFrame(dict(zip(_COLUMNS, cells, strict=True)))
