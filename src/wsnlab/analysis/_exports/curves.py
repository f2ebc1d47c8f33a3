"""Each trial's progress, as one long table."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from wsnlab.analysis._files import write_csv_parts
from wsnlab.analysis._results import Results

_SAMPLES = ("evaluations", "best", "mean", "seconds")


def export_curves(results: Results, path: Path) -> None:
    """Write `curves_table` as CSV, one group at a time."""
    write_csv_parts(_parts(results), path)


def curves_table(results: Results) -> pd.DataFrame:
    """A table with a row for each sample of each trial's curve."""
    if not (parts := list(_parts(results))):
        return pd.DataFrame(columns=["scenario", "algorithm", "run", *_SAMPLES])
    return pd.concat(parts, ignore_index=True)


def _parts(results: Results) -> Iterator[pd.DataFrame]:
    """The rows of `curves_table`, as a table for each group that has a curve."""
    for group in results.plan.groups:
        if curves := {trial.run: trial.curve for trial in results.trials(group) if trial.curve}:
            runs = np.repeat(list(curves), [len(curve.best) for curve in curves.values()])
            samples = {
                n: np.concatenate([getattr(c, n) for c in curves.values()]) for n in _SAMPLES
            }
            names = {"scenario": group.scenario.name, "algorithm": group.entrant.label}
            yield pd.DataFrame({**names, "run": runs, **samples})
