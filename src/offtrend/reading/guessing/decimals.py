"""Choose the decimal mark of a column of numbers."""

from collections.abc import Iterable

from offtrend.core.advice import refusal
from offtrend.errors import InputError
from offtrend.reading.numbers import MISSING, to_number


def decimal_evidence(texts: Iterable[str]) -> tuple[dict[str, str], list[str]]:
    """Return a text that proves each decimal mark, and the ambiguous texts, such as 1,234.

    A text proves a mark if it is a number only under that mark.
    """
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
    """Return a column's decimal mark. `elsewhere` has the marks that the table's values prove."""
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
