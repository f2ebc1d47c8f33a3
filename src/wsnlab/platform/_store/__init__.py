"""The result store: the record of a study, which MLflow only mirrors."""

from wsnlab.platform._store.copies import copy_database, copy_of_store, copy_tunings, install_store
from wsnlab.platform._store.database import FILE, Store
from wsnlab.platform._store.reading import read_results
from wsnlab.platform._store.records import Member, Parent

__all__ = [
    "FILE",
    "Member",
    "Parent",
    "Store",
    "copy_database",
    "copy_of_store",
    "copy_tunings",
    "install_store",
    "read_results",
]
