"""The progress display of `run`, `tune` and `place`, on standard error.

A terminal gets one live line with a bar, a notebook gets one line that is updated in place, and a
log gets a plain line now and then. A background thread does the drawing, so that the display moves
even while the work is busy.
"""

import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from rich import progress
from rich.console import Console
from rich.table import Column

from wsnlab._forks import NO_FORKING
from wsnlab._notebook import LiveLine, in_notebook

_TICK_SECONDS = 0.2
# A log's next line comes after a quarter of the time so far, but within these bounds, in seconds.
_SHORTEST_GAP, _LONGEST_GAP = 2.0, 30.0


@dataclass(frozen=True)
class Status:
    """What is being done, and the `share` of it that is finished, if that is known."""

    text: str
    share: float | None = None


@dataclass
class _Count:
    done: int = 0
    total: int = 0


class Progress:
    """Shows the latest status while its `with` block lasts, unless it is not `visible`.

    Times are counted from `began`, a reading of `time.monotonic`, which by default is now.
    """

    def __init__(self, visible: bool, began: float | None = None) -> None:
        self._began = time.monotonic() if began is None else began
        self._visible = visible and sys.stderr is not None
        self._status: Callable[[], Status] = lambda: Status("Starting")
        self._counts = {"Candidates": _Count(), "Trials": _Count(), "MLflow": _Count()}
        self._stage = ""
        self._next_log_line = self._elapsed + _SHORTEST_GAP
        self._last_record = ""
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_drawing, daemon=True)
        self._notebook_line = LiveLine() if self._visible and in_notebook() else None
        self._bar = _terminal_bar() if self._visible else None

    def __enter__(self) -> Self:
        if self._bar is not None:
            self._bar.start()
        if self._notebook_line:
            self._notebook_line.show("Starting")
        self._thread.start()
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._closed.set()
        self._thread.join()
        if self._bar is not None:
            self._bar.stop()
        if error_type is None:
            self._counts["MLflow"].done = self._counts["MLflow"].total
        if counts := self._counts_text():
            self._print(f"{counts}, in {self._elapsed:.0f} s.")
        if self._notebook_line:
            ending = self._stamped("Stopped." if error_type else "Done.")
            self._notebook_line.show(self._last_record or ending, final=True)

    def show(self, status: Status | Callable[[], Status]) -> None:
        """From now on show this status, or whatever this function returns at the time."""
        with NO_FORKING:
            self._status = (lambda: status) if isinstance(status, Status) else status

    def record(self, text: str) -> None:
        """Print a line that stays. In a notebook, only the last such line does."""
        self._print(self._stamped(text))

    def stay_quiet(self, seconds: float) -> None:
        """Write no status to a log for that long."""
        self._next_log_line = self._elapsed + seconds

    def trials(self, done: int, added: int) -> None:
        """Count trials that have just been finished, and trials that have just been planned."""
        count = self._counts["Trials"]
        count.done += done
        count.total += added
        self._show_counts()

    def candidates(self, done: int, added: int) -> None:
        """Count a tuning's candidates, as `trials` does. Their total, unlike that one, is known."""
        count = self._counts["Candidates"]
        count.done += done
        count.total += added
        self._show_counts()

    def stage(self, text: str) -> None:
        """Say beside the counts what else is being done. An empty text takes that away."""
        self._stage = text
        self._show_counts()

    def tracking(self, left: int) -> None:
        """Show how many runs MLflow has yet to be sent."""
        count = self._counts["MLflow"]
        count.total = max(count.total, left)
        count.done = count.total - left
        self._show_counts()

    def _show_counts(self) -> None:
        """Show the counts and the stage. The bar follows the first count that is unfinished."""
        shares = [count.done / count.total for count in self._counts.values() if count.total]
        share = next((share for share in shares if share < 1), None)
        if text := ". ".join(filter(None, (self._counts_text(), self._stage))):
            self.show(Status(text, share))

    def _counts_text(self) -> str:
        counts = [(name, count) for name, count in self._counts.items() if count.total]
        return ". ".join(f"{name}: {count.done:,} of {count.total:,}" for name, count in counts)

    def _print(self, line: str) -> None:
        self._last_record = line
        if self._visible and not self._notebook_line:
            with NO_FORKING, suppress(OSError):
                print(line, file=sys.stderr, flush=True)

    def _keep_drawing(self) -> None:
        while not self._closed.wait(_TICK_SECONDS):
            with NO_FORKING:
                self._draw(self._status())

    def _draw(self, status: Status) -> None:
        text, now = self._stamped(status.text), self._elapsed
        if self._notebook_line:
            self._notebook_line.show(text)
        elif self._bar is not None:
            _draw_bar(self._bar, text, status.share)
        elif now >= self._next_log_line:
            self._next_log_line = now + min(max(now / 4, _SHORTEST_GAP), _LONGEST_GAP)
            self._print(text)

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._began

    def _stamped(self, text: str) -> str:
        minutes, seconds = divmod(int(self._elapsed), 60)
        return f"[{minutes}:{seconds:02}] {text}"


def _terminal_bar() -> progress.Progress | None:
    """A live line on standard error, or None if that is no terminal that can show one."""
    console = Console(file=sys.stderr, force_jupyter=False)
    if not sys.stderr.isatty() or console.is_dumb_terminal:
        return None
    return progress.Progress(
        progress.BarColumn(bar_width=10),
        progress.TextColumn("{task.description}", markup=False, table_column=Column()),
        console=console,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )


def _draw_bar(bar: progress.Progress, text: str, share: float | None) -> None:
    # A task with no total pulses. Rich cannot take a total away again, so the task is replaced.
    total = None if share is None else 1.0
    if not bar.tasks or bar.tasks[0].total != total:
        for task in bar.task_ids:
            bar.remove_task(task)
        bar.add_task("", total=total)
    bar.update(bar.task_ids[0], description=text, completed=share)
    bar.refresh()
