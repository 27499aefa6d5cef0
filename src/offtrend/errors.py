"""The error that bad input raises, and wording shared by messages."""

from collections.abc import Iterable


class InputError(ValueError):
    """The input or a setting is wrong. The message names the cause and, if it can, the mend."""


def listing(items: Iterable[object], limit: int = 8) -> str:
    """The first few items, and how many more there are."""
    words = [str(item) for item in items]
    rest = len(words) - limit
    return ", ".join(words[:limit]) + (f" and {rest:,} more" if rest > 0 else "")


def counted(number: int, noun: str) -> str:
    """'1 area' or '2 areas'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
