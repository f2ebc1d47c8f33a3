"""What a command can set going before it imports the rest of the platform."""

from contextlib import AbstractContextManager, nullcontext

from wsnlab.platform._tracking import writer_started_early


def head_start(tracking: bool) -> AbstractContextManager[None]:
    """A block in which to import the platform and run or tune one study."""
    return writer_started_early() if tracking else nullcontext()
