"""Telling a refusal, in which MLflow rejects one item, from an outage, in which it is down.

After a refusal the other items are still sent. An outage ends the attempt, to be tried again.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from wsnlab._errors import InputError

_Item = TypeVar("_Item")
_Sent = TypeVar("_Sent")
# Python, requests, SQLAlchemy and each database's driver have classes of their own by these names.
_OUTAGES = {"ConnectionError", "Timeout", "TimeoutError", "OperationalError", "InterfaceError"}


class Incomplete(InputError):
    """MLflow refused some items, and has all the others."""


def reason(error: BaseException) -> str:
    """An error's cause on one line, without the libraries' wrappings and the failed statement."""
    if not isinstance(error, InputError):
        if outages := [cause for cause in _chain(error) if _out_of_reach(cause)]:
            error = outages[-1]
        error = getattr(error, "orig", None) or error  # SQLAlchemy wraps the driver's error
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"


def is_outage(error: BaseException) -> bool:
    """Whether an error, or any of its causes, says that MLflow is out of reach."""
    return any(map(_out_of_reach, _chain(error)))


def send_isolating_refusals(
    send: Callable[[Sequence[_Item]], Sequence[_Sent]], items: Sequence[_Item]
) -> list[_Sent | Exception]:
    """Send items, and return for each what `send` gave, or the error with which it was refused.

    A batch that fails is split and sent again, so `send` must be atomic or safe to repeat.
    """
    try:
        return list(send(items))
    except Exception as error:
        if is_outage(error):
            raise
        if len(items) < 2:
            return [error] * len(items)
    half = len(items) // 2
    return send_isolating_refusals(send, items[:half]) + send_isolating_refusals(send, items[half:])


class Refusals:
    """A record of what MLflow has refused. `probe` raises unless MLflow still answers."""

    def __init__(self, probe: Callable[[], object]) -> None:
        self._probe = probe
        self._reasons: dict[str, str] = {}

    def add(self, what: str, error: Exception) -> None:
        """Record that MLflow refused `what`, or raise if the error is an outage after all."""
        if is_outage(error):
            raise error
        self._probe()
        self._reasons.setdefault(what, reason(error))

    @contextmanager
    def noted(self, what: str) -> Iterator[None]:
        """Record a refusal in the block as one of `what`, and go on after the block."""
        try:
            yield
        except Exception as error:
            self.add(what, error)

    def raise_if_any(self) -> None:
        """Raise `Incomplete` with the first refusal, if there has been any."""
        if not self._reasons:
            return
        (what, why), *rest = self._reasons.items()
        others = f" and {len(rest)} more" if rest else ""
        raise Incomplete(f"it refused {what}{others}, and has the rest: {why}")


def _out_of_reach(error: BaseException) -> bool:
    return any(kind.__name__ in _OUTAGES for kind in type(error).__mro__)


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    """An error and then its causes, from the outermost to the innermost."""
    while error:
        yield error
        error = error.__cause__ or error.__context__
