"""The `wsnlab` command. Each subcommand imports what it needs, so that `--help` is instant."""

from wsnlab.cli._main import main

__all__ = ["main"]
