"""Tuning with Optuna, and testing the gain on instances that tuning never saw."""

from wsnlab.platform._tuning.command import TuningResult, tune

__all__ = ["TuningResult", "tune"]
