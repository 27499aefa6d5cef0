"""A Sphinx extension that completes docs/commands.md from the command's own parser."""

import re
from argparse import Action, ArgumentParser
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from offtrend.cli.arguments import build_parser
from offtrend.reading.options import ReadOptions
from tools.markdown import table_of

_READING = {option.name for option in fields(ReadOptions)}


def setup(app: Any) -> None:
    def complete(app: Any, page: str, source: list[str]) -> None:
        if page == "commands":
            source[0] += reference()

    app.connect("source-read", complete)


def reference() -> str:
    """The flags for reading are listed once, after the commands that take them all."""
    commands: Any = next(x.choices for x in build_parser()._actions if x.dest == "command")
    parts = [part for name, parser in commands.items() for part in _command(name, parser)]
    reading = [action for action in commands["detect"]._actions if action.dest in _READING]
    parts += ["## Flags for reading", "[Inputs](inputs.md) explains these.", _arguments(reading)]
    return "\n" + "\n\n".join(parts) + "\n"


def _command(name: str, parser: ArgumentParser) -> list[str]:
    actions = [action for action in parser._actions if action.dest != "help"]
    reads = {action.dest for action in actions} >= _READING
    own = [action for action in actions if not (reads and action.dest in _READING)]
    usage = " ".join([f"offtrend {name}", *(_written(x) for x in own if x.required)])
    parts = [f"## {name}", f"```text\n{usage}\n```", str(parser.description)]
    parts += [_arguments(own)] if any(action.help for action in own) else []
    parts += ["It also takes the [flags for reading](#flags-for-reading)."] if reads else []
    if methods := re.findall(r"^  (\S+) +(.+)", parser.epilog or "", re.MULTILINE):
        parts.append(table_of(["Method", "What it is"], [[f"`{x}`", y] for x, y in methods]))
    return parts


def _arguments(actions: Iterable[Action]) -> str:
    rows = []
    for action in actions:
        values = vars(action) | {"choices": ", ".join(action.choices or ())}
        cells = [f"`{_written(action)}`", (action.help or "") % values]
        rows.append([cell.replace("|", r"\|") for cell in cells])
    return table_of(["Argument", "Meaning"], rows)


def _written(action: Action) -> str:
    value = action.metavar or "|".join(action.choices or ()) or action.dest.upper()
    values = [] if action.nargs == 0 else [f"{value}{'...' if action.nargs == '+' else ''}"]
    return " ".join([*action.option_strings, *values])
