"""`OpenSite`: one site that `place` or `audit` is working on, and the folder for its results."""

import functools
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from wsnlab._lock import locked
from wsnlab._names import study_folder
from wsnlab.planning._clock import Clock
from wsnlab.planning._workspace import FinerSites
from wsnlab.platform.runtime import Progress
from wsnlab.studies import Scenario, Setting, SiteLoader, Study

_log = logging.getLogger("wsnlab")


@dataclass(frozen=True, eq=False)
class OpenSite:
    """A study's first scenario, with the loader that has read its files and the command's clock."""

    study: Study
    loader: SiteLoader
    setting: Setting
    scenario: Scenario
    folder: Path
    clock: Clock
    progress: Progress

    @property
    def finer(self) -> FinerSites:
        """What a `PlanRequest` needs to read the elevation file on finer cells."""
        return FinerSites(functools.partial(self.loader.finer, self.setting))


def locked_folder(results: Path, study: Study, lock: ExitStack) -> Path:
    """The study's folder, which stays locked until `lock` is closed."""
    folder = study_folder(results, study.name)
    lock.enter_context(locked(folder))
    return folder


@contextmanager
def quietly() -> Iterator[list[logging.LogRecord]]:
    """Log nothing during a block, such as one that reads again what has been reported on.

    It yields the list of the records that are held back.
    """
    held: list[logging.LogRecord] = []

    def hold(record: logging.LogRecord) -> bool:
        held.append(record)
        return False

    _log.filters.insert(0, hold)  # first, so that the innermost block gets the record
    try:
        yield held
    finally:
        _log.removeFilter(hold)
