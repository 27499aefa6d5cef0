"""Patterns such as 'deaths {year}', which say what the parts of a header or a label are."""

import functools
import re
from collections.abc import Mapping

_FIELD = re.compile(r"\{(\w+)\}")
# A field takes any text, but these forms first, so that '{year}{week}' needs no separator.
_USUAL_FORMS = {"year": r"\d{4}", "month": r"[^\W\d_]+|\d\d", "week": r"\d\d", "day": r"\d\d"}
WILDCARD = "any"


def fields_of(pattern: str) -> list[str]:
    """Return the names of a pattern's fields, without the wildcard."""
    return [name for name in _FIELD.findall(pattern) if name != WILDCARD]


def match(pattern: str, text: str) -> dict[str, str] | None:
    """Return the text of each field, or None if the text does not fit. Case is ignored."""
    if (found := _compiled(pattern).fullmatch(text)) is None:
        return None
    return {
        name: part.strip() for name, part in zip(fields_of(pattern), found.groups(), strict=True)
    }


def fixed_length(pattern: str) -> int:
    """Count the characters outside the fields. Of two patterns that fit, the longer holds."""
    return len(_FIELD.sub("", pattern))


def pattern_for(text: str, parts: Mapping[str, str]) -> str | None:
    """Return the pattern that takes these parts out of this text, if there is one."""
    pattern = text
    for name, part in parts.items():
        before, _, after = pattern.rpartition(part or "\0")
        pattern = f"{before}{{{name}}}{after}"
    return pattern if match(pattern, text) == parts else None


@functools.lru_cache(maxsize=1000)
def _compiled(pattern: str) -> re.Pattern[str]:
    def field(name: str) -> str:
        return ".*?" if name == WILDCARD else f"({_USUAL_FORMS.get(name, '(?!)')}|.+?)"

    pieces = (field(x) if at % 2 else re.escape(x) for at, x in enumerate(_FIELD.split(pattern)))
    return re.compile("".join(pieces), re.IGNORECASE | re.DOTALL)
