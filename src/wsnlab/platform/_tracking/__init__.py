"""Mirroring a study's store into MLflow, from one background process.

The store is the record, and MLflow only shows it. In the command's own process, a `Tracker` starts
the `writer` process and listens to it. There a `Mirror` compares the store with MLflow, and sends
what is missing through an `Experiment`. A group of trials is a parent run in MLflow, and each trial
is a child run of it or, in less detail, a step of its metrics.
"""

from typing import TYPE_CHECKING

from wsnlab._lazy import lazy_names
from wsnlab.platform._tracking.process import writer_started_early
from wsnlab.platform._tracking.tracker import Tracker, checked_detail
from wsnlab.platform._tracking.uri import tracking_uri_for

if TYPE_CHECKING:
    from wsnlab.platform._tracking.entries import VERDICT_TAG
    from wsnlab.platform._tracking.parents import parent_for

__all__ = [
    "VERDICT_TAG",
    "Tracker",
    "checked_detail",
    "parent_for",
    "tracking_uri_for",
    "writer_started_early",
]

# Loaded on first use, so that the writer can be started before Numba and pandas are imported.
__getattr__ = lazy_names(__name__, {"entries": ("VERDICT_TAG",), "parents": ("parent_for",)})
