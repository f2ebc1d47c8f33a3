"""The reference of the commands, from their help."""

import re
from collections.abc import Iterator
from typing import Any

import typer
from docstrings import as_markdown, page, table

from wsnlab.cli._main import app

INTRODUCTION = """
Each command prints the same with `--help`. STUDY is a study file, or the name of a bundled study.
DIR is a study's folder of results.

The exit status is 0 when the command is done, 1 if some trials failed, 2 for bad input, and 130
after an interrupt. Progress and warnings go to standard error.
"""


def text() -> str:
    sections = [_section(*named) for named in commands("wsnlab", typer.main.get_command(app))]
    return page("Commands", INTRODUCTION, *sections)


def commands(name: str, group: Any) -> Iterator[tuple[str, Any]]:
    """Each command of a group and of its subgroups, under the words that call it."""
    for word, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(f"{name} {word}", command)
        else:
            yield f"{name} {word}", command


def _section(name: str, command: Any) -> str:
    arguments = [given.metavar for given in command.params if given.param_type_name == "argument"]
    has_options = len(arguments) < len(command.params)
    usage = " ".join([name, *arguments, *(["[OPTIONS]"] if has_options else [])])
    rows = [(_spelling(given), _default(given), _as_code(given.help)) for given in command.params]
    return "\n\n".join(
        [
            f"## {name}",
            f"```text\n{usage}\n```",
            _as_code(as_markdown(command.help)),
            table(("argument or option", "default", "meaning"), rows),
        ]
    )


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return f"`{parameter.metavar.strip('[]')}`"
    value = (parameter.metavar or "").replace("|", "/")
    return f"`{f'{parameter.opts[0]} {value}'.strip()}`"


def _default(parameter: Any) -> str:
    if parameter.required or parameter.default is None or parameter.default is False:
        return ""
    return f"`{parameter.default}`"


def _as_code(help_text: str) -> str:
    """Mark the options and the environment variables that a help text names."""
    return re.sub(r"--[a-z-]+|\b[A-Z]+_[A-Z_]+\b", r"`\g<0>`", help_text)
