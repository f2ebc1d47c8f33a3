"""Tuning with Optuna, and testing the gain on instances that tuning never saw."""

from wsnlab.platform.tuning._command import TuningResult, tune, warnings_of

__all__ = ["TuningResult", "tune", "warnings_of"]
