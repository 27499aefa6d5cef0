"""Numbers as people write them, and the marks that stand for missing and suppressed counts."""

import functools
import math
import re
from collections.abc import Iterable

from offtrend.core.advice import refusal
from offtrend.errors import InputError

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
    """The value of the text under one decimal mark, or None if it is no number under it."""
    text = _SPACED.sub("", text).replace("−", "-")
    if not _FORMS[decimal].fullmatch(text):
        return None
    return float(text.replace("," if decimal == "." else ".", "").replace(",", "."))


def without_flag(text: str) -> str:
    """'22 p' as '22'."""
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
    """Whether the text is a usual sign of a missing or suppressed value."""
    return text.lower() in MISSING or to_range(text) is not None


def is_bare_mark(text: str) -> bool:
    """Unlike a range, such a mark says nothing of what kind of value it stands for."""
    return text.lower() in MISSING or bool(_HIDDEN.fullmatch(text.lower()))


def _is_number(text: str) -> bool:
    return text.isdecimal() or any(to_number(text, mark) is not None for mark in ".,")


def to_range(text: str) -> tuple[float, float] | None:
    """The counts that a suppressed cell may hide. A bare mark says nothing of them."""
    text = text.lower()
    if _HIDDEN.fullmatch(text):
        return 0, math.inf
    if (below := _BELOW.fullmatch(text)) and int(below[2]):
        return 0, int(below[2]) - (below[1] not in ("<=", "≤"))
    if (between := _BETWEEN.fullmatch(text)) and int(between[1]) <= int(between[2]):
        return int(between[1]), int(between[2])
    return None


def decimal_evidence(texts: Iterable[str]) -> tuple[dict[str, str], list[str]]:
    """For each mark, a value that is a number only under it; and the values like 1,234."""
    proof: dict[str, str] = {}
    ambiguous = []
    for text in texts:
        if "." in text or "," in text:
            point, comma = to_number(text, "."), to_number(text, ",")
            if point is not None and comma is not None:
                ambiguous.append(text)
            elif point is not None or comma is not None:
                proof.setdefault("." if comma is None else ",", text)
    return proof, ambiguous


def choose_decimal(texts: set[str], role: str, elsewhere: set[str], separator: str | None) -> str:
    """The decimal mark of one column. `elsewhere` are the marks that the table's others prove."""
    proof, ambiguous = decimal_evidence(sorted(texts))
    if len(proof) > 1:
        raise InputError(
            f"the {role} column has both {proof['.']} and {proof[',']}. Use one decimal mark."
        )
    if proof or not ambiguous:
        return next(iter(proof), ".")
    mark = ambiguous[0][-4]
    if all(text.endswith("000") for text in ambiguous) and mark == "." and role == "count":
        return "."
    if len(elsewhere) == 1:
        return next(iter(elsewhere))
    # 1.030 among whole counts is no fraction, whatever separates the columns.
    if separator == "," and role == "count":
        return "," if mark == "." else "."
    if separator in (",", None) and (mark == "." or role != "expected"):
        return "."
    if role != "expected":
        # Counts and people come in whole numbers, so the mark groups thousands.
        return "," if mark == "." else "."
    if len(ambiguous) == len([text for text in texts if text.lower() not in MISSING]):
        return mark  # a factor common to all expected counts changes no result
    raise refusal(
        f"the expected count {ambiguous[0]} could be about {ambiguous[0][:-4]} or a thousand times "
        "that. Settle it with --decimal.",
        {"decimal": "comma" if mark == "," else "point"},
        {"decimal": "point" if mark == "," else "comma"},
    )
