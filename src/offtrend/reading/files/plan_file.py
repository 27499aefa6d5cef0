"""Read a plan from YAML, and name any wrong entry with its line."""

import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from offtrend.errors import InputError, unknown
from offtrend.reading.files.text import MIXED, check_file, decoded
from offtrend.reading.plan.model import PLAN_VERSION, Entries, Plan

# The keys and list positions that lead to an entry.
Place = tuple[str | int, ...]


def load_plan(source: Path | Mapping[str, Any]) -> Plan:
    """Return the plan in a YAML file, or in a mapping with the same keys."""
    lines: dict[Place, int] = {}
    name = source.name if isinstance(source, Path) else "The plan"
    entries = _parse(source, lines) if isinstance(source, Path) else source
    if not isinstance(entries, Mapping) or not entries:
        raise InputError(f"{name} is not a plan. `offtrend inspect --save-plan` writes one.")
    if str(version := entries.get("format_version", PLAN_VERSION)) != str(PLAN_VERSION):
        raise InputError(
            f"{name} has format version {version}, and this offtrend reads version "
            f"{PLAN_VERSION}. If a newer offtrend wrote it, upgrade."
        )
    try:
        return Plan.model_validate(entries)
    except ValidationError as error:
        faults = (_describe(fault, name, lines) for fault in error.errors()[:5])
        raise InputError("\n".join(faults)) from None


def _parse(path: Path, lines: dict[Place, int]) -> Any:
    """Return the file's entries with every scalar as text, so that NO and 007 stay as written."""
    check_file(path)
    seen: set[int] = set()

    def plain(node: yaml.Node, place: Place) -> Any:
        at = f"{path.name}, line {node.start_mark.line + 1}"
        if id(node) in seen or node.tag.rpartition(":")[2] not in ("str", "seq", "map"):
            raise InputError(f"{at}: a plan holds only data, with no YAML tags or aliases.")
        seen.add(id(node))
        lines.setdefault(place, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [plain(item, (*place, number)) for number, item in enumerate(node.value)]
        if not isinstance(node, yaml.MappingNode):
            return node.value
        entries = {}
        for key, value in node.value:
            at = f"{path.name}, line {key.start_mark.line + 1}"
            if not isinstance(key, yaml.ScalarNode) or (*place, key.value) in lines:
                raise InputError(f"{at}: this key is given twice, or is not plain text.")
            if _is_bare_pattern(value):
                raise InputError(f"{at}: put quotes around a pattern that begins with a brace.")
            lines[*place, key.value] = key.start_mark.line + 1
            if value.value not in ("", "null", "~") or value.style:
                entries[key.value] = plain(value, (*place, key.value))
        return entries

    try:
        root = yaml.compose(decoded(path.name, path.read_bytes(), MIXED).read(), yaml.BaseLoader)
        return root and plain(root, ())
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{path.name}{f', line {mark.line + 1}' if mark else ''}: this is not YAML "
            f"({getattr(error, 'problem', error)}). Indent with spaces, and put quotes around any "
            "text that begins with a sign or holds a colon."
        ) from None


def _is_bare_pattern(node: yaml.Node) -> bool:
    """Say whether this is {year} with no quotes, which YAML takes for a key with no value."""
    is_pair = isinstance(node, yaml.MappingNode) and node.flow_style and len(node.value) == 1
    return bool(is_pair and node.value[0][1].value == "" and not node.value[0][1].style)


def _describe(fault: Mapping[str, Any], name: str, lines: Mapping[Place, int]) -> str:
    place = tuple(step for step in fault["loc"] if step != "[key]")
    line = next((lines[x] for end in range(len(place), 0, -1) if (x := place[:end]) in lines), 0)
    message = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        place, message = place[:-1], unknown("key", place[-1], _keys_at(place[:-1]))
    elif fault["type"] == "list_type":
        message = f"this takes a list, as in [{fault['input']}]"
    elif fault["type"] in ("model_type", "dict_type"):
        message = f"this takes keys with values, not {fault['input']!r}"
    elif fault["type"] not in ("value_error", "missing"):
        message = f"{message[0].lower()}{message[1:]}, not {fault['input']!r}"
    where = ".".join(map(str, place))
    return f"{name}{f', line {line}' if line else ''}: {where}{': ' * bool(where)}{message}."


def _keys_at(place: Place) -> list[str]:
    model: type[Entries] = Plan
    steps = iter(place)
    for step in steps:
        kind: Any = model.model_fields[str(step)].annotation
        if typing.get_origin(kind) in (list, dict):
            next(steps)
        model = next(x for x in (kind, *typing.get_args(kind)) if hasattr(x, "model_fields"))
    return list(model.model_fields)
