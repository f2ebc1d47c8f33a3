"""Progress bars, on standard error."""

from typing import Self

from rich import progress
from rich.console import Console


class Progress:
    """One bar for the trials, and one for the wait for MLflow."""

    def __init__(self, visible: bool) -> None:
        self._display = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            disable=not visible,
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._bars: dict[str, progress.TaskID] = {}
        self._planned = self._backlog = 0

    def __enter__(self) -> Self:
        self._display.start()
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if "MLflow" in self._bars and not kind:
            self.tracking(0)
            self._display.update(self._bars["MLflow"], visible=bool(self._backlog))
        self._display.stop()

    def trials(self, done: int, added: int) -> None:
        self._planned += added
        self._display.update(self._bar("Trials"), advance=done, total=self._planned)

    def tracking(self, left: int) -> None:
        self._backlog = max(self._backlog, left)
        done, total = self._backlog - left, self._backlog or None
        self._display.update(self._bar("MLflow"), completed=done, total=total)

    def _bar(self, name: str) -> progress.TaskID:
        if name not in self._bars:
            self._bars[name] = self._display.add_task(name, total=None)
        return self._bars[name]
