"""Write a plan as YAML, with the evidence for each guess beside it."""

import hashlib
import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from offtrend.reading.plan.model import Entries, Plan

# For the keys that lead to an entry, why it was chosen.
Evidence = Mapping[tuple[str | int, ...], str]

_WIDTH = 100
_OPENING = (
    "This plan says how offtrend reads a table. Edit it, and give it with --plan. A comment after "
    "an entry is the evidence for it. An entry that begins with # is not in force."
)


def plan_text(plan: Plan, evidence: Evidence, remark: str = "") -> str:
    """Return the plan as YAML. `remark` heads it, and may say why the file was refused."""
    lines = [*_comment(_OPENING, ""), *_comment(remark, ""), *_block(plan, (), "", evidence)]
    return "\n".join(lines) + "\n"


def stamped(text: str, writer: str) -> str:
    """Add a last line by which `writer` can later tell that the plan is its own, and unedited."""
    return f"{text}\n# Written by {writer} ({hashlib.sha256(text.encode()).hexdigest()[:12]}).\n"


def may_replace(path: Path, writer: str) -> bool:
    """Say whether writing to this path would lose nothing but an unedited plan of `writer`'s."""
    if not path.is_file():
        return not path.exists()
    text = path.read_text("utf-8", "replace")
    return text == stamped(text.rpartition("\n# Written by")[0], writer)


def _block(
    entries: Entries, place: tuple[str | int, ...], indent: str, evidence: Evidence
) -> Iterator[str]:
    # The entries that are not in force are shown once, in the table of counts.
    is_guide = place[:1] in ((), ("counts",)) and "exceptions" not in place
    for name, field in type(entries).model_fields.items():
        value, here, about = getattr(entries, name), (*place, name), str(field.description)
        is_sentence = about[0].isupper()  # a main entry, which has its description above it
        is_set = here == ("format_version",) or _is_set(value, field.default)
        if is_guide and is_sentence:
            yield from ["", *_comment(about, indent)]
        if is_set or (is_guide and isinstance(value, Entries)):
            yield from _entry(name, value, here, indent, evidence)
        elif is_guide:
            yield f"{indent}# {name}:" + ("" if is_sentence else f"  # {about}")


def _is_set(value: Any, default: Any) -> bool:
    if isinstance(value, Entries):
        return bool(_flat(value)) or default is None
    return value != default


def _entry(
    key: str, value: Any, place: tuple[str | int, ...], indent: str, evidence: Evidence
) -> Iterator[str]:
    def why(at: tuple[str | int, ...]) -> str:
        return f"  # {_printable(' '.join(evidence[at].split()), ' ')}" if at in evidence else ""

    head, inner = f"{indent}{_flow(key)}:", indent + "  "
    if isinstance(value, Entries):
        yield head + " {}" * (place[0] != "counts" and not _flat(value)) + why(place)
        yield from _block(value, place, inner, evidence)
    elif isinstance(value, dict) and value:
        yield head + why(place)
        for name, item in value.items():
            yield from _entry(name, item, (*place, name), inner, evidence)
    elif isinstance(value, list) and value and isinstance(value[0], Entries):
        yield head
        for number, item in enumerate(value):
            for at, (name, part) in enumerate(_flat(item).items()):
                lead = f"{inner}{'  ' if at else '- '}{name}:"
                yield from _wrapped(lead, part, "" if at else why((*place, number)))
    else:
        yield from _wrapped(head, value, why(place))


def _wrapped(head: str, value: Any, comment: str) -> Iterator[str]:
    if not isinstance(value, list) or len(head) + len(_flow(value)) < _WIDTH:
        yield f"{head} {_flow(value)}{comment}"
        return
    yield f"{head} [{comment}"
    line = indent = " " * (len(head) - len(head.lstrip(" -")) + 2)
    for item in map(_flow, value):
        if len(line) + len(item) >= _WIDTH and line != indent:
            yield line.rstrip()
            line = indent
        line += f"{item}, "
    yield line.removesuffix(", ") + "]"


def _flat(entries: Entries) -> dict[str, Any]:
    return entries.model_dump(exclude_defaults=True)


def _flow(value: Any) -> str:
    """Write a value on one line. Text is quoted unless every YAML reader takes it as text."""
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(x)}: {_flow(y)}" for x, y in value.items()) + "}"
    is_word = isinstance(value, str) and re.fullmatch(r"\(?[^\W\d_]([\w ()./+-]*[\w).+])?", value)
    if is_word and value.lower() not in (
        "y",
        "n",
        "yes",
        "no",
        "on",
        "off",
        "true",
        "false",
        "null",
    ):
        return value
    return _printable(json.dumps(value, ensure_ascii=False))


def _printable(text: str, instead: str | None = None) -> str:
    return "".join(x if x.isprintable() else instead or f"\\U{ord(x):08x}" for x in text)


def _comment(text: str, indent: str) -> list[str]:
    lines = (x for line in text.splitlines() for x in textwrap.wrap(line, _WIDTH - len(indent) - 2))
    return [f"{indent}# {_printable(line, ' ')}" for line in lines]
