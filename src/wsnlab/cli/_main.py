"""The entry point, and how errors reach the user."""

import atexit
import gc
import io
import logging
import sys
from typing import Annotated

import typer

from wsnlab._errors import InputError
from wsnlab._garbage import fewer_collections
from wsnlab._version import __version__
from wsnlab.cli import _folders, _sharing, _sites, _starters, _studies, _submission

BAD_INPUT = 2

app = typer.Typer(
    help="Compare and tune the algorithms that place wireless sensors.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(_studies.run)
app.command()(_studies.tune)
app.command()(_sites.place)
app.command()(_sites.audit)
app.command()(_sites.score)
app.command()(_sites.calibrate)
app.command()(_folders.report)
app.command()(_folders.export)
app.command()(_sharing.merge)
app.command()(_sharing.verify)
app.command()(_folders.sync)
app.command()(_folders.ui)
app.command("list")(_studies.catalogue)
app.command()(_starters.init)
app.add_typer(_submission.submit, name="submit")
app.command()(_submission.status)
app.command()(_submission.fetch)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"wsnlab {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


class _Messages(logging.Handler):
    """Looks standard error up each time, since a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr)


def main() -> None:
    """Exit with 0 when done, 1 if trials failed, 2 for bad input, and 130 when interrupted."""
    log = logging.getLogger("wsnlab")
    log.handlers, log.propagate = [_Messages()], False
    level = log.level
    log.setLevel(logging.INFO)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")
    # Python would otherwise look through every object several times more as it exits.
    atexit.register(gc.freeze)
    try:
        with fewer_collections():
            app(prog_name="wsnlab")
    except InputError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename or 'A file cannot be written'}: {error.strerror or error}.")
    except UnicodeEncodeError as error:
        _fail(f"{error.object!r} cannot be written in {error.encoding}. Set PYTHONUTF8=1.")
    finally:
        log.setLevel(level)


def _fail(message: str) -> None:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)
