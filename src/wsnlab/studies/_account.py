"""The account of what a study's site files held, given before any work."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("wsnlab")


class Account:
    """Logs how each file was read, and after that the warnings.

    Scenarios may read one file many times. Nothing is said twice.
    """

    def __init__(self) -> None:
        self._said: set[str] = set()
        self._lines: list[str] = []

    def add(self, line: str) -> None:
        """Keep a line about a file, to be logged when the `reading` block ends."""
        self._lines.append(line)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Hold warnings back until the block ends, and log its lines before them.

        If the block fails, only the warnings are logged.
        """
        held: list[logging.LogRecord] = []

        def hold(record: logging.LogRecord) -> bool:
            held.append(record)
            return False

        self._lines = []
        log.addFilter(hold)
        try:
            try:
                yield
            finally:
                log.removeFilter(hold)
            for line in filter(self._is_new, self._lines):
                log.info("%s", line)
        finally:
            for record in held:
                if self._is_new(record.getMessage()):
                    log.handle(record)

    def _is_new(self, text: str) -> bool:
        """Whether the text has not been logged yet. From now on it counts as logged."""
        new = text not in self._said
        self._said.add(text)
        return new
