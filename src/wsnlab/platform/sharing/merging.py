"""`wsnlab.merge`: one folder with the trials of several, with nothing computed again.

A *store* is a folder's database of results, and its *plan* lists the trials that its study wants.
The stores are read from copies, and the merged one is built aside and put in place last. So the
sources never change, and after a refusal the target is as it was.
"""

import logging
import os
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

from wsnlab._errors import InputError
from wsnlab._lock import locked
from wsnlab.platform._session import publish
from wsnlab.platform._store import FILE, Store, copy_of_store, copy_tunings, install_store
from wsnlab.platform.result import Result, result_of
from wsnlab.platform.sharing.bundling import stored_luggage
from wsnlab.platform.sharing.kept_files import joined_luggage, keep_luggage
from wsnlab.platform.sharing.pooling import pool_trials
from wsnlab.studies import Plan, merged_plan

_log = logging.getLogger("wsnlab")


def merge(folders: Iterable[str | os.PathLike[str]], *, into: str | os.PathLike[str]) -> Result:
    """Gather the trials of several studies' folders in one, and write its tables and its report.

    Nothing is computed, no plug-in or site file is needed, and the `folders` are never changed.

    Args:
        folders: Studies' folders, such as those of two halves of one study.
        into: The folder to write. If it holds a study already, that takes part too.

    Raises:
        InputError: The seeds differ, a label or a scenario's name has two meanings, or trials that
            claim one identity disagree. Nothing is written then.

    >>> rival = study.replace(name="rival", algorithm=["gwo"])
    >>> other = wsnlab.run(rival, workers=0, tracking=False, progress=False)
    >>> both = wsnlab.merge([result.folder, other.folder], into="results/both")
    >>> both.summary["algorithm"].tolist()
    ['abc', 'pso', 'ga', 'gwo']
    """
    if isinstance(folders, str | os.PathLike):
        folders = [folders]
    sources, target = [Path(folder) for folder in folders], Path(into)
    _check_folders(sources, target)
    with ExitStack() as stack:
        if extending := (target / FILE).is_file():
            stack.enter_context(locked(target))
            sources.insert(0, target)
        stores = {str(folder): stack.enter_context(copy_of_store(folder)) for folder in sources}
        plans = {folder: store.plan() for folder, store in stores.items()}
        name = plans[str(target)].study.name if extending else target.resolve().name[:200]
        plan = merged_plan(plans, name)

        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="wsnlab-merge-"))
        pool = stack.enter_context(Store(Path(scratch), create=True))
        pool.save_plan(plan)
        pool_trials(stores, plan, pool)
        _pool_tunings(stores, plans, plan, pool)
        if extending:
            pool.save_parents(stores[str(target)].parents())
        else:
            target.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(target))
        install_store(pool, target)
        _pool_files(plans, plan, target)
        with Store(target) as store:
            return result_of(publish(store), target, computed=0)


def _check_folders(sources: list[Path], target: Path) -> None:
    """Refuse a target whose writing would change a source, or files that are not a study's."""
    if not sources:
        raise InputError("Give at least one study's folder to merge.")
    for source in sources:
        if not (source / FILE).is_file():
            raise InputError(f"{source}: this is not a study's folder: it has no {FILE}.")
        if target.resolve() == source.resolve():
            raise InputError(
                f"{target} is among the folders to merge, which are never changed. To add the "
                "others to it, name it after --into alone."
            )
        if target.resolve().is_relative_to(source.resolve()):
            raise InputError(f"{target} is inside {source}, which is never changed by a merge.")
    if target.exists() and not target.is_dir():
        raise InputError(f"{target}: this is a file. Give a folder to merge into.")
    if target.is_dir() and any(target.iterdir()) and not (target / FILE).is_file():
        raise InputError(
            f"{target}: this holds other files, and no study. Give a new folder to merge into."
        )


def _pool_files(plans: Mapping[str, Plan], merged: Plan, target: Path) -> None:
    """Give the target the folders' copies of their files, if those make up the merged study's."""
    parts = [stored_luggage(plan, Path(folder)) for folder, plan in plans.items()]
    if all(parts) and (luggage := joined_luggage(filter(None, parts))):
        keep_luggage(luggage, merged, target)


def _pool_tunings(
    stores: Mapping[str, Store], plans: Mapping[str, Plan], merged: Plan, pool: Store
) -> None:
    """Keep each label's first tuning that was on all the merged scenarios. Warn of the others."""
    homes: dict[str, str] = {}
    for folder, store in stores.items():
        plan = plans[folder]
        keys = {group.key for group in plan.groups}
        current = [tuning for tuning in store.tunings() if keys.issuperset(tuning.groups)]
        for label in dict.fromkeys(tuning.label for tuning in current):
            if len(plan.scenarios) < len(merged.scenarios):
                cause = "it was on only some of the scenarios"
            elif label in homes:
                cause = f"that in {homes[label]} is kept"
            else:
                homes[label] = folder
                copy_tunings(store, pool, label)
                pool.save_parents(p for p in store.parents() if p.tags.get("tuning") == label)
                continue
            _log.warning("The tuning of '%s' in %s is left out: %s.", label, folder, cause)
