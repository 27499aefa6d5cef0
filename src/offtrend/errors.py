"""The error that bad input raises, and wording shared by messages."""

import difflib
from collections.abc import Collection, Iterable
from typing import Any


class InputError(ValueError):
    """The input or a setting is wrong.

    The message names the cause. It ends with a line that begins "Try: " for each remedy, if any.

    Examples:
        >>> try:
        ...     offtrend.detect("demo/counts.csv", method="jiont")
        ... except offtrend.InputError as error:
        ...     print(error)
        unknown method 'jiont' (did you mean 'joint'?)
    """


def listing(items: Iterable[object], limit: int = 8) -> str:
    """Return the first `limit` items as text, followed by how many more there are."""
    words = [str(item) for item in items]
    rest = len(words) - limit
    separator = "; " if any(", " in word for word in words[:limit]) else ", "
    return separator.join(words[:limit]) + (f" and {rest:,} more" if rest > 0 else "")


def counted(number: int, noun: str) -> str:
    """Return a number with its noun in the singular or plural, as in '1 area' or '2 areas'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def unknown(kind: str, name: object, choices: Collection[Any]) -> str:
    """Say that a name is not among the choices, and which was probably meant."""
    close = difflib.get_close_matches(str(name), list(choices), n=1)
    hint = f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(choices)}"
    return f"unknown {kind} '{name}' ({hint})"
