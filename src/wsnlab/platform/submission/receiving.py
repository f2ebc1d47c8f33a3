"""Putting a fetched folder in its place among this machine's results, with no trial lost.

A *store* is a folder's database of trials, and its *plan* is the study as it now stands. The plan
becomes the cluster's, as if that study had just been run in the folder here.
"""

import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path

from wsnlab._errors import InputError
from wsnlab._lock import locked
from wsnlab._names import study_folder
from wsnlab.platform._session import publish
from wsnlab.platform._store import FILE, Store, copy_of_store, copy_tunings, install_store
from wsnlab.platform.result import Result, result_of
from wsnlab.platform.sharing.pooling import pool_trials


def receive(arrived: Path, target: Path, called: str) -> Result:
    """Move what has `arrived` into a study's folder. Errors name it as it is `called`."""
    with ExitStack() as stack:
        store = stack.enter_context(copy_of_store(arrived, called))
        if not any(store.columns(group.key, ("run",)) for group in store.plan().groups):
            raise InputError(
                f"{called}: none of the study's own trials has finished, so there is nothing to "
                "fetch. Submit it again to go on."
            )
        stack.enter_context(locked(study_folder(target.parent, target.name)))
        left_out = {FILE, f"{FILE}-journal"}
        if (target / FILE).is_file():
            own = stack.enter_context(copy_of_store(target))
            if _tuned_labels(own) - _tuned_labels(store):
                left_out.add("optuna.db")  # the one here has searches that the cluster's lacks
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="wsnlab-fetch-"))
            pool = stack.enter_context(Store(Path(scratch), create=True))
            _pool({called: store, str(target): own}, pool)
            store = pool
        install_store(store, target)
        for name in left_out:
            (arrived / name).unlink(missing_ok=True)
        shutil.copytree(arrived, target, copy_function=shutil.copyfile, dirs_exist_ok=True)
        with Store(target) as installed:
            return result_of(publish(installed), target, computed=0)


def _pool(stores: dict[str, Store], pool: Store) -> None:
    """Give `pool` the plan of the first store, the cluster's, and all else that either has."""
    theirs, own = stores.values()
    plan = theirs.plan()
    pool.save_plan(plan)
    try:
        pool_trials(stores, plan, pool)
    except InputError as error:
        raise InputError(f"{error} Or fetch into other --results.") from None
    for label in sorted(_tuned_labels(own) | _tuned_labels(theirs)):
        copy_tunings(theirs if label in _tuned_labels(theirs) else own, pool, label)
    pool.save_parents([*own.parents(), *theirs.parents()])


def _tuned_labels(store: Store) -> set[str]:
    return {tuning.label for tuning in store.tunings()}
