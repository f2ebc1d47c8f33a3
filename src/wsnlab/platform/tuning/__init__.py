"""Tuning with Optuna, and testing the gain on instances that tuning never saw."""

from wsnlab.platform.tuning._command import TuningResult, digest_of, tune

__all__ = ["TuningResult", "digest_of", "tune"]
