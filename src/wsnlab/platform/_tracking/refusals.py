"""Telling an MLflow that refuses one thing from an MLflow that is out of reach."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from wsnlab._errors import InputError

_Item = TypeVar("_Item")
_Sent = TypeVar("_Sent")
# Python, requests, SQLAlchemy and each database's driver have classes of their own by these names.
_OUTAGES = {"ConnectionError", "Timeout", "TimeoutError", "OperationalError", "InterfaceError"}


class Incomplete(InputError):
    """MLflow has all but what it refused."""


def reason(error: BaseException) -> str:
    """On one line, without the libraries' wrappings and the statement that failed."""
    if not isinstance(error, InputError):
        *_, error = error, *filter(_out_of_reach, _chain(error))
        error = getattr(error, "orig", None) or error
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return kind + " ".join(str(error).split())


def is_outage(error: BaseException) -> bool:
    return any(map(_out_of_reach, _chain(error)))


def each_alone(
    send: Callable[[Sequence[_Item]], Sequence[_Sent]], items: Sequence[_Item]
) -> list[_Sent | Exception]:
    """What `send` returns for each item, or the error with which that one item is refused.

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
    return each_alone(send, items[:half]) + each_alone(send, items[half:])


class Refusals:
    """What MLflow has refused. `probe` raises unless MLflow still answers other requests."""

    def __init__(self, probe: Callable[[], object]) -> None:
        self._probe = probe
        self._reasons: dict[str, str] = {}

    def add(self, what: str, error: Exception) -> None:
        if is_outage(error):
            raise error
        self._probe()
        self._reasons.setdefault(what, reason(error))

    @contextmanager
    def noted(self, what: str) -> Iterator[None]:
        """Go on after the block, if it ends in a refusal."""
        try:
            yield
        except Exception as error:
            self.add(what, error)

    def raise_if_any(self) -> None:
        for what, why in self._reasons.items():
            others = f" and {len(self._reasons) - 1} more" if len(self._reasons) > 1 else ""
            raise Incomplete(f"it refused {what}{others}, and has the rest: {why}")


def _out_of_reach(error: BaseException) -> bool:
    return any(kind.__name__ in _OUTAGES for kind in type(error).__mro__)


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__
