"""Mirroring the store into MLflow, from one background process."""

from wsnlab.platform._tracking.parents import parent_for
from wsnlab.platform._tracking.tracker import Tracker, checked_detail
from wsnlab.platform._tracking.uri import tracking_uri_for

__all__ = ["Tracker", "checked_detail", "parent_for", "tracking_uri_for"]
