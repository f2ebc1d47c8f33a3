"""What can be done with a study's folder alone."""

from pathlib import Path

from wsnlab._errors import InputError
from wsnlab._lock import locked
from wsnlab.analysis import export
from wsnlab.platform._credentials import redacted
from wsnlab.platform._progress import Progress
from wsnlab.platform._session import publish
from wsnlab.platform._store import Store, read_results
from wsnlab.platform._tracking import Tracker, checked_detail, tracking_uri_for
from wsnlab.platform.sharing.bundling import asks_for_bundle, export_bundle


def rebuild_report(folder: Path) -> None:
    """Write the tables and the report again."""
    with Store(folder) as store, locked(folder):
        publish(store)


def export_results(folder: Path, what: str, out: Path | None, against: str | None = None) -> Path:
    """Write an export, by default into the folder, and return where it is."""
    if asks_for_bundle(what, against):
        return export_bundle(folder, out)
    with Store(folder) as store:
        return export(read_results(store), what, out, folder, against)


def sync(folder: Path, tracking_uri: str | None, tracking_detail: str = "trials") -> int:
    """Send MLflow what it lacks, and return how many trials that was."""
    detail = checked_detail(tracking_detail)
    uri = tracking_uri_for(folder.resolve().parent, tracking_uri)
    with Store(folder) as store:
        name = store.plan().study.name
    with locked(folder), Tracker(folder, name, uri, detail) as tracker, Progress(True) as progress:
        if (sent := tracker.finish(progress.tracking)) is None:
            raise InputError(
                f"MLflow at {redacted(uri, uri)} lacks some of this study: {tracker.error}"
            )
    return sent
