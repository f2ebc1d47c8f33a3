"""Statistics, plots, the report and exports."""

from wsnlab.analysis._results import Candidate, Results, Tuning

__all__ = ["Candidate", "Results", "Tuning"]
