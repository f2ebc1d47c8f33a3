"""Writing a *bundle*: one zip archive with all that it takes to run a study again and check it.

    study.toml               the study, whose paths lead to the files beside it
    mine.py, site.csv, ...   its plug-ins and files, which are its *luggage*
    results/NAME/store.db    the *store*, its database of trials
    results/NAME/runs.csv    those trials as a table
    bundle.json              the bundle's format, and the versions that wrote it

So `wsnlab run study.toml` in the unpacked folder finds the trials, and has nothing to compute.
"""

import json
import logging
from pathlib import Path

import tomli_w

from wsnlab._errors import InputError
from wsnlab._names import file_name
from wsnlab.analysis import write_tables
from wsnlab.platform._store import FILE, Store, copy_of_store, read_results
from wsnlab.platform.sharing.archives import write_archive
from wsnlab.platform.sharing.kept_files import kept_luggage, stamp_of
from wsnlab.platform.sharing.versions import versions_here
from wsnlab.plugins import registered_for_now
from wsnlab.studies import (
    STUDY_FILE,
    Luggage,
    Plan,
    Source,
    Study,
    expand,
    file_names,
    luggage_of,
)

MANIFEST = "bundle.json"
BUNDLE_FORMAT = 1
_log = logging.getLogger("wsnlab")


def asks_for_bundle(what: str, against: str | None) -> bool:
    """Whether the arguments of an export mean a bundle. Raises `InputError` if they do not fit."""
    if what.strip().lower() != "bundle":
        return False
    if against is not None:
        raise InputError("--against is for the export latex, not bundle.")
    return True


def export_bundle(folder: Path, out: Path | None) -> Path:
    """Write the bundle of a study's folder, by default into it, and return where it is."""
    path = out or folder
    if path.is_dir():
        path /= "bundle.zip"
    elif path.exists() and path.suffix.lower() != ".zip":
        raise InputError(f"{path}: this exists, and is no bundle. Give a name that ends in .zip.")
    with copy_of_store(folder) as store:
        results = read_results(store)
        if not (results.runs["status"] == "ok").any():
            raise InputError(f"{folder}: no trial has a score, so there is nothing to export.")
        plan = results.plan
        luggage = stored_luggage(plan, folder) or _original_luggage(plan, store, folder)
        write_tables(results, store.path.parent)
        home = f"results/{file_name(plan.study.name)}"
        keys = luggage.study_keys(plan.study.to_dict() | {"name": plan.study.name}, plan)
        members: dict[str, Path | str] = {
            MANIFEST: json.dumps({"format": BUNDLE_FORMAT, "versions": versions_here()}, indent=1),
            STUDY_FILE: tomli_w.dumps(keys),
            **luggage.files,
            f"{home}/{FILE}": store.path,
            f"{home}/runs.csv": store.path.with_name("runs.csv"),
        }
        path.parent.mkdir(parents=True, exist_ok=True)
        write_archive(path, members)
    if luggage.files:
        _log.info("The bundle has these files of yours: %s", ", ".join(luggage.files))
    return path


def stored_luggage(plan: Plan, folder: Path) -> Luggage | None:
    """The files of a folder's stored plan, which may need none. None if the folder lacks them."""
    names = file_names(plan.study.to_dict(), plan.file_keys)
    if not names and not any(group.runs_plugins for group in plan.groups):
        return Luggage({}, {})
    luggage = kept_luggage(plan, folder)
    return luggage if luggage and luggage.names.keys() >= set(names) else None


def _original_luggage(plan: Plan, store: Store, folder: Path) -> Luggage:
    """The files of a study whose folder has no copy of them. They must be as the trials had them.

    They are looked for from the current folder, and from the one that holds `results`.
    """
    keys = plan.study.to_dict()
    names = file_names(keys, plan.file_keys)
    cause = f"It needs {', '.join(names)}, and not all of that is in the current folder."
    for home in dict.fromkeys([Path.cwd(), folder.resolve().parent.parent]):
        source = Source(home)
        if not all(source.path_of(name).is_file() for name in names):
            continue
        if plan.study.plugins:
            _log.info("Running the study's plug-ins from %s, to see that they are current.", home)
        try:
            with registered_for_now():
                now = expand(Study(source, **keys), stored=store.sites())
                if stamp_of(now) == stamp_of(plan):
                    return luggage_of(now)
            cause = f"Those in {home} have changed since the trials were computed."
        except InputError as error:
            cause = str(error).removeprefix("the study: ")
    raise InputError(
        f"{folder} has no copy of its study's plug-ins and files. {cause} Run the study again, "
        "which keeps a copy and computes only what has changed."
    )
