"""Numbers as people write them, and the marks that stand for missing and suppressed counts."""

import functools
import math
import re
from collections.abc import Sequence

import numpy as np

from offtrend.core.types import Floats, Texts

# Roughly a number, under either decimal mark.
NUMBER = re.compile(r"[-+<≤]?[\d.,' \u00a0\u202f]*\d")
MISSING = {
    "", "na", "n/a", "#n/a", "n.a.", "nan", "<na>", "null", "none", "missing", "unknown", "n.d.",
    "nd", "k.a.", "not available", "not applicable", ".", "..", "...", "…", ":", "/", "-", "–", "—",
    "--", "---", "[x]", "[z]", "[u]", ": z", ": u", ":z", ":u",
}  # fmt: skip
DASHES = {"-", "–", "—"}
_HIDDEN = re.compile(r"\*+|(: ?)?[\[(]?[csx][\])]?|supp?(ressed)?\.?|confidential|redacted|masked")
# After a number: the letters that statistical offices use, a symbol, or a note in brackets.
_FLAG = re.compile(
    r"(?<=\d)(\s*[bcdefnprsuz]{1,3}|\s+[A-FPRU]"
    r"|\s*[*†‡§#¹²³⁴⁵]+|\s*[\[(][^\W\d][\w .]*[\])])$"
)
_BELOW = re.compile(r"(<=?|≤|(?:less|fewer) than|under) ?(\d+)")
_BETWEEN = re.compile(r"(\d+) ?(?:-|–|to) ?(\d+)")
_SPACED = re.compile(r"(?<=\d)[ '’\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?=\{mark}?\d)(\d*|[1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}})"
        rf"(\{mark}\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def to_number(text: str, decimal: str) -> float | None:
    """Return the text's value under one decimal mark, or None if it is no number under it."""
    text = _SPACED.sub("", text).replace("−", "-")
    if not _FORMS[decimal].fullmatch(text):
        return None
    return float(text.replace("," if decimal == "." else ".", "").replace(",", "."))


def plain_numbers(texts: Texts | Sequence[str], decimal: str) -> Floats:
    """Return the values of the texts that are only digits and a decimal mark, and NaN for others.

    A table may have millions of distinct numbers, which this reads all at once.
    """
    import pyarrow as pa
    from pyarrow import compute

    column = pa.array(texts, pa.large_string())
    plain = compute.match_substring_regex(column, rf"^[0-9]{{1,12}}(\{decimal}[0-9]+)?$")
    pointed = compute.replace_substring(compute.if_else(plain, column, None), ",", ".")
    return np.array(pointed.cast(pa.float64()).to_numpy(zero_copy_only=False))


def without_flag(text: str) -> str:
    """Return a number without the flag that follows it, as '22' for '22 p'."""
    bare = _FLAG.sub("", text)
    return bare if bare != text and _is_number(bare) else text


@functools.lru_cache(maxsize=100_000)
def is_number(text: str) -> bool:
    return _is_number(without_flag(text))


def may_be_whole(text: str) -> bool:
    values = (to_number(without_flag(text), mark) for mark in ".,")
    return any(value is not None and value.is_integer() for value in values)


@functools.lru_cache(maxsize=100_000)
def is_mark(text: str) -> bool:
    """Say whether the text is a usual sign of a missing or suppressed value."""
    return text.lower() in MISSING or to_range(text) is not None


def is_bare_mark(text: str) -> bool:
    """Say whether the text marks a missing or suppressed value, and gives no range for it."""
    return text.lower() in MISSING or bool(_HIDDEN.fullmatch(text.lower()))


def _is_number(text: str) -> bool:
    return text.isdecimal() or any(to_number(text, mark) is not None for mark in ".,")


def to_range(text: str) -> tuple[float, float] | None:
    """Return the least and greatest count that a suppression mark may hide, or None if not one.

    A mark such as `*` may hide any count.
    """
    text = text.lower()
    if _HIDDEN.fullmatch(text):
        return 0, math.inf
    if (below := _BELOW.fullmatch(text)) and int(below[2]):
        return 0, int(below[2]) - (below[1] not in ("<=", "≤"))
    if (between := _BETWEEN.fullmatch(text)) and int(between[1]) <= int(between[2]):
        return int(between[1]), int(between[2])
    return None
