"""The tables that a study's folder holds."""

from pathlib import Path

from wsnlab.analysis._ablation import ablation
from wsnlab.analysis._files import write_csv
from wsnlab.analysis._results import Results
from wsnlab.analysis._standings import ranks_table
from wsnlab.analysis._summary import summarise
from wsnlab.analysis._tuning.gains import importance_table, tuning_table


def write_tables(results: Results, folder: Path) -> None:
    """Write runs.csv and summary.csv, and the tables of any suite, sweep or tuning."""
    write_csv(results.runs, folder / "runs.csv")
    write_csv(summarise(results), folder / "summary.csv")
    if results.plan.study.suite:
        write_csv(ranks_table(results), folder / "ranks.csv")
    if ablation(results).empty:
        (folder / "ablation.csv").unlink(missing_ok=True)  # of a sweep that the study no longer has
    else:
        write_csv(ablation(results), folder / "ablation.csv")
    if results.tunings:
        write_csv(tuning_table(results.tunings, results.plan), folder / "tuning.csv")
    if any(tuning.importance for tuning in results.tunings):
        write_csv(importance_table(results.tunings, results.plan), folder / "importance.csv")
