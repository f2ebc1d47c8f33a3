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
def quietly() -> Iterator[None]:
    """Log nothing during a block that reads again what has been read and reported on."""

    def refuse(record: logging.LogRecord) -> bool:
        return False

    _log.addFilter(refuse)
    try:
        yield
    finally:
        _log.removeFilter(refuse)
