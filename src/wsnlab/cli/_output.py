"""What the commands print. Users' text is printed as it is, never as markup."""

import os
import shlex
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from wsnlab import Result, TuningResult
    from wsnlab.analysis import Digest

_NOTE_WIDTH = 80


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for title in header:
        table.add_column(Text(title), overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def print_run(result: "Result", tracking_uri: str | None, with_tunings: bool = False) -> None:
    """Print a result's digest, and where its files are.

    `tracking_uri` is None without tracking, and empty for the default. `with_tunings` adds the
    outcome of any tuning that the result's folder holds.
    """
    from wsnlab.platform.result import digest_of, whole_digest_of

    digest = whole_digest_of(result) if with_tunings else digest_of(result)
    print(f"{len(result.runs)} trials, {result.computed} of them computed now.\n")
    _print_digest(digest)
    print()
    for rank in digest.ranks:
        print(f"Rank:    {rank}")
    print(f"Report:  {result.folder / 'report.html'}")
    print(f"Tables:  {result.folder / 'summary.csv'}, {result.folder / 'runs.csv'}")
    if tracking_uri == "" and not os.environ.get("MLFLOW_TRACKING_URI"):
        root = result.folder.parent
        option = "" if root == Path("results") else f" --results {shlex.quote(str(root))}"
        print(f"MLflow:  {program()} ui{option}")


def print_tuning(result: "TuningResult") -> None:
    from wsnlab.platform.tuning import digest_of

    _print_digest(digest_of(result))
    print()
    for label, values in result.parameters.items():
        print(f"{label}: {', '.join(f'{name} = {value}' for name, value in values.items())}")
    print(f"\nReport:  {result.folder / 'report.html'}")
    print(f"Next:    {program()} run {shlex.quote(str(result.folder / 'tuned.toml'))}")


def _print_digest(digest: "Digest") -> None:
    """The warnings come after the verdicts, also where both streams go to one file."""
    for table in digest.tables:
        print(table.title)
        print_table(table.header, table.rows)
        if table.note:
            print(textwrap.fill(table.note, _NOTE_WIDTH))
        print()
    print("\n".join(digest.verdicts), flush=True)
    for warning in digest.warnings:
        print(f"warning: {warning}", file=sys.stderr, flush=True)


def program() -> str:
    """How to call this installation, which may be in an environment that is not active."""
    path = Path(sys.argv[0])
    return "wsnlab" if shutil.which("wsnlab") or path.name != "wsnlab" else shlex.quote(str(path))
