"""`Try:` lines. A remedy is a set of keywords, which the command line spells as flags."""

import json
import os
import re
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from offtrend.errors import InputError

Remedy = Mapping[str, str | list[str]]

# These flags may be repeated, and add to what was given. Any other replaces it.
REPEATABLE = ("where", "mark", "lookup")

_as_flags: ContextVar[bool] = ContextVar("as_flags", default=False)
_given: ContextVar[Mapping[str, Any] | None] = ContextVar("given", default=None)


def advise(text: str, *remedies: Remedy) -> str:
    """The text, and a line for each remedy, the likeliest first."""
    spell = _flags if _as_flags.get() else _keywords
    return "\n".join([text, *dict.fromkeys(f"Try: {spell(remedy)}" for remedy in remedies)])


def refusal(text: str, *remedies: Remedy) -> InputError:
    return InputError(advise(text, *remedies))


def quote(word: str) -> str:
    """Quote a word for the user's shell. Windows's cmd.exe knows only double quotes."""
    if os.name != "nt":
        return shlex.quote(word)
    plain = re.fullmatch(r"[\w+:./\\-]+", word)
    return word if plain else '"' + word.replace('"', '""') + '"'


@contextmanager
def spelt_as_flags() -> Iterator[None]:
    token = _as_flags.set(True)
    try:
        yield
    finally:
        _as_flags.reset(token)


@contextmanager
def added_to(keywords: Mapping[str, Any]) -> Iterator[None]:
    """A keyword cannot be repeated, so a remedy in Python has to restate what was given."""
    token = _given.set(keywords)
    try:
        yield
    finally:
        _given.reset(token)


def _flags(remedy: Remedy) -> str:
    words = []
    for name, value in remedy.items():
        flag = "--" + name.replace("_", "-")
        values = [x.replace("\n", " ") for x in ([value] if isinstance(value, str) else value)]
        if name in REPEATABLE or len(values) == 1:
            # Only after "=" is a value that begins with a dash not taken for a flag.
            words += [f"{flag}{'=' if x.startswith('-') else ' '}{quote(x)}" for x in values]
        else:
            words += [flag, *map(quote, values)]
    return " ".join(words)


def _keywords(remedy: Remedy) -> str:
    words = []
    for name, value in remedy.items():
        if name in REPEATABLE:
            earlier = (_given.get() or {}).get(name) or []
            value = [*earlier, *([value] if isinstance(value, str) else value)]
        words.append(f"{name}={json.dumps(value, ensure_ascii=False)}")
    return ", ".join(words)
