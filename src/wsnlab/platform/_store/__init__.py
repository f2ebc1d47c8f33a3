"""The result store: the record of a study, which MLflow only mirrors."""

from wsnlab.platform._store.database import FILE, Store
from wsnlab.platform._store.reading import read_results
from wsnlab.platform._store.records import Member, Parent

__all__ = ["FILE", "Member", "Parent", "Store", "read_results"]
