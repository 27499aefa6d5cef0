"""Numbers as people write them, and the marks that stand for missing and suppressed counts."""

import math
import re
from collections.abc import Iterable

from offtrend.errors import InputError

MISSING = {"", "na", "n/a", "#n/a", "n.a.", "nan", "<na>", "null", "none", "missing", "unknown",
           ".", "..", "...", "…", ":", "-", "–", "—", "[x]", "[z]", "not available"}  # fmt: skip
DASHES = {"-", "–", "—"}
_HIDDEN = re.compile(r"\*+|[\[(]?[csx][\])]?|supp?(ressed)?\.?|confidential|redacted|masked")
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
    if separator in (",", None) and (mark == "." or role != "expected"):
        return "."
    if role != "expected":
        # Counts and people come in whole numbers, so the mark groups thousands.
        return "," if mark == "." else "."
    if len(ambiguous) == len([text for text in texts if text.lower() not in MISSING]):
        return mark  # a factor common to all expected counts changes no result
    raise InputError(
        f"the expected count {ambiguous[0]} could be about {ambiguous[0][:-4]} or a thousand times "
        "that. Settle it with --decimal point or --decimal comma."
    )
