"""The names of the months."""

import functools

from offtrend.reading.words import fold

ENGLISH = (
    "january february march april may june july august september october november december".split()  # noqa: SIM905
)
# Croatian is left out: its names are those of other months in Polish and Czech.
_LANGUAGES = "de de_AT fr es pt it nl ca sv da nb fi pl cs sk hu ro el tr ru"


def english_month(name: str) -> int | None:
    found = [n for n, month in enumerate(ENGLISH, start=1) if month.startswith(name)]
    return found[0] if found and len(name) >= 3 else None


@functools.lru_cache(maxsize=10_000)
def month_number(name: str) -> int | None:
    """Return the month that a folded name or abbreviation stands for, if only one."""
    if len(name) < 3:
        return None
    if month := english_month(name):
        return month
    names = _foreign_names()
    found = names.get(name) or {n for full in names if full.startswith(name) for n in names[full]}
    return min(found) if len(found) == 1 else None


@functools.cache
def _foreign_names() -> dict[str, set[int]]:
    from babel.dates import get_month_names

    # German software often shortens März in this way, which Unicode's tables lack.
    names: dict[str, set[int]] = {"mrz": {3}, "maerz": {3}}
    for language in _LANGUAGES.split():
        for width in ("wide", "abbreviated"):
            for context in ("format", "stand-alone"):
                for number, name in get_month_names(width, context, language).items():
                    names.setdefault(fold(name).strip("."), set()).add(number)
    return names
