"""Decide what each text in a column of values means."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from offtrend.core.advice import Remedy
from offtrend.core.types import Floats
from offtrend.errors import InputError, counted, listing
from offtrend.reading import numbers
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.options import ReadOptions
from offtrend.reading.plan import Bounds

NEGATIVE = "negative"
_NOUNS = {"count": "count", "expected": "expected count", "population": "population"}
_MEANINGS = ("zero", "missing", "suppressed")
_ZERO, _MISSING, _ANY = (0.0, 0.0), (math.nan, math.nan), (0.0, math.inf)
_MOST_SUPPRESSED = 15
_SENTINEL = re.compile(r"-(9+|8{2,})(\.0+)?")


@dataclass
class Values:
    """One measure's texts. A fault is an error only if its entry is still kept at the end."""

    bounds: dict[str, Bounds] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)


def given_marks(options: ReadOptions) -> dict[str, str]:
    """The meaning that the user gave to each mark."""
    marks: dict[str, str] = {}
    for text in options.mark or ():
        meaning, sign, mark = (part.strip() for part in text.partition("="))
        if meaning not in _MEANINGS and text.rpartition("=")[2] in _MEANINGS:
            mark, sign, meaning = text.rpartition("=")
        if not sign or meaning not in _MEANINGS:
            raise InputError(
                f"--mark takes zero=MARK, missing=MARK or suppressed=MARK, not '{text}'."
            )
        names = {"blank": [""], "dash": numbers.DASHES}
        marks |= {same.lower(): meaning for same in names.get(mark, [mark])}
    return marks


def read_values(draft: Draft) -> dict[str, Values]:
    """Sets the draft's numbers, which later steps take as evidence."""
    measures, options = draft.entries.measures, draft.options
    texts = {
        role: {numbers.without_flag(text) for text in column.take(draft.kept).levels}
        for role, column in measures.items()
    }
    proven = {mark for found in texts.values() for mark in numbers.decimal_evidence(found)[0]}
    marks, hidden, values = given_marks(options), _hidden_range(options), {}
    for role, column in measures.items():
        try:
            decimal = {"point": ".", "comma": ","}.get(options.decimal or "")
            decimal = decimal or numbers.choose_decimal(
                texts[role], role, proven, draft.table.separator
            )
        except InputError as error:
            raise draft.fail(str(error)) from None
        values[role] = found = Values()
        for text in column.levels:
            try:
                found.bounds[text] = _read(text, role, decimal, marks, hidden)
            except ValueError as error:
                found.bounds[text], found.faults[text] = _MISSING, str(error)
    if (
        draft.layout.spread
        and draft.layout.spread.axis == "stratum"
        and not draft.request.is_counts
    ):
        _allow_missing_parts(draft, values["population"])
    _refresh(draft, values)
    return values


def settle_marks(draft: Draft, values: dict[str, Values]) -> None:
    """Refuse what is no value, and settle the marks that the rest of the table explains."""
    for role, found in values.items():
        wrong = draft.entries.measures[role].isin(found.faults) & draft.kept
        if wrong.any():
            raise _refusal(draft, role, found, wrong)
    if "count" not in values:
        return
    column, bounds = draft.entries.measures["count"], values["count"].bounds
    present, given = set(column.take(draft.kept).levels), given_marks(draft.options)
    if flagged := sorted(text for text in present if numbers.without_flag(text) != text):
        cells = counted((column.isin(flagged) & draft.kept).sum(), "count")
        draft.note(f"read {cells} without a flag, such as '{flagged[0]}'. It may mean provisional.")
    for name, texts in (("blank", {""}), ("-", numbers.DASHES)):
        if texts := (texts & present) - given.keys():
            bounds |= dict.fromkeys(texts, _blank_or_dash(draft, name, texts))
    _doubt_sentinels(draft, {text: bounds[text][0] for text in present - given.keys()})
    if marks := sorted(text for text in present if bounds[text] == _ANY):
        draft.warn(
            f"'{marks[0]}' does not say which counts it hides, so it could be any. If you know "
            "the range, give it with --suppressed-range.",
            *_likely_ranges(draft),
        )
    _refresh(draft, values)


def _doubt_sentinels(draft: Draft, counts: dict[str, float]) -> None:
    nines = [text for text in counts if re.fullmatch(r"9{3,}|8{3,}", text)]
    largest = max(
        (count for text, count in counts.items() if text not in nines and count >= 0), default=0
    )
    for text in (text for text in nines if counts[text] > 5 * largest):
        draft.warn(
            f"{text} is taken as a count, but no other is above {largest:,.0f}. It may be a code.",
            *({"mark": f"{meaning}={text}"} for meaning in ("suppressed", "missing")),
        )


def _refresh(draft: Draft, values: dict[str, Values]) -> None:
    def numeric(role: str, end: int) -> Floats:
        return draft.entries.measures[role].apply(lambda x: values[role].bounds[x][end], float)

    if denominators := [role for role in values if role != "count"]:
        draft.denominator = numeric(denominators[0], 0)
    for main in ["count"] * ("count" in values) if draft.request.is_counts else denominators:
        draft.least, draft.most = numeric(main, 0), numeric(main, 1)


def _hidden_range(options: ReadOptions) -> Bounds:
    if options.suppressed_range is None:
        return _ANY
    if (bounds := numbers.to_range(options.suppressed_range)) is None:
        raise InputError(
            f"--suppressed-range takes the form 1-4, not '{options.suppressed_range}'."
        )
    return bounds


def _read(text: str, role: str, decimal: str, marks: dict[str, str], hidden: Bounds) -> Bounds:
    value = numbers.to_number(numbers.without_flag(text), decimal)
    negative = value is not None and value < 0
    meaning = marks.get(text.lower().replace("\n", " ")) or marks.get(text.removesuffix(".0"))
    meaning = meaning or (marks.get(NEGATIVE) if negative else None)
    # A blank or a zero that the user explained is one of the counts, and not of the denominator.
    if meaning and (role == "count" or negative or value is None or meaning == "missing"):
        meanings = {"zero": _ZERO, "suppressed": hidden}
        return meanings.get(meaning, _MISSING) if role == "count" else _MISSING
    if text.lower() in numbers.MISSING:
        return _MISSING
    if value is None:
        if (bounds := numbers.to_range(text)) is None:
            raise ValueError("is not a number")
        return _MISSING if role != "count" else hidden if bounds == _ANY else bounds
    if negative:
        if role == "count" and hidden != _ANY and _SENTINEL.fullmatch(text):
            return hidden
        raise ValueError("is negative")
    if math.isinf(value) or (role == "count" and value > 1e12):
        raise ValueError("is too large")
    if role == "count":
        # Sums in a spreadsheet can be a rounding error away from whole.
        if abs(value - round(value)) > 1e-9:
            raise ValueError("is not a whole number. Give counts, not rates")
        value = round(value)
    return value, value


def _refusal(draft: Draft, role: str, values: Values, wrong: np.ndarray) -> InputError:
    column, first = draft.entries.measures[role], int(wrong.argmax())
    text, fault = column[first], values.faults[column[first]]
    alike = [x for x in column.take(wrong).levels if values.faults[x] == fault]
    remedies: list[Remedy] = []
    if fault == "is negative" and role == "count":
        ranges = _likely_ranges(draft)[:1] if len(alike) == 1 else []
        remedies += [{"mark": f"suppressed={text}", **hidden} for hidden in ranges]
        remedies += [{"mark": f"{meaning}={NEGATIVE}"} for meaning in ("missing", "zero")]
        if _SENTINEL.fullmatch(text) and not ranges:
            remedies.append({"mark": f"suppressed={text}"})
    elif fault == "is negative":
        remedies.append({"mark": f"missing={NEGATIVE}"})
    elif len(alike) <= 3:
        meanings = _MEANINGS[1:] if fault == "is not a number" and role == "count" else ["missing"]
        remedies += [{"mark": [f"{meaning}={x}" for x in alike]} for meaning in meanings]
    if "whole" in fault and all(map(numbers.may_be_whole, alike)):
        remedies = [{"decimal": "comma" if "." in text else "point"}]
    elif "whole" in fault and not draft.layout.spread:
        whole = [x for x in draft.free if draft.columns[x].is_numeric and draft.columns[x].is_whole]
        remedies += [{"count_column": x} for x in whole[:3] if x and len(alike) > 3]
    others = f" {counted(wrong.sum() - 1, 'other cell')} too." if wrong.sum() > 1 else ""
    return draft.fail(
        f"{draft.place(first)} (row {draft.table.line(draft.entries.row[first])}): the "
        f"{_NOUNS[role]} '{text}' {fault}.{others}",
        *remedies,
    )


def _shown_counts(draft: Draft) -> Floats:
    return draft.least[draft.kept & (draft.least == draft.most)]


def _likely_ranges(draft: Draft) -> list[Remedy]:
    """Suppression hides the small counts, so they are those that the table never shows."""
    shown = _shown_counts(draft)
    smallest = int(shown[shown > 0].min(initial=1e9))
    if not 2 < smallest <= _MOST_SUPPRESSED + 1:
        return []
    lowest = (1,) if (shown == 0).any() else (0, 1)
    return [{"suppressed_range": f"{low}-{smallest - 1}"} for low in lowest]


def _blank_or_dash(draft: Draft, name: str, texts: set[str]) -> Bounds:
    """Zero, if counts are so small that there must be zeros, and yet none is written."""
    marked = draft.entries.measures["count"].isin(texts) & draft.kept
    shown, cells = _shown_counts(draft), counted(marked.sum(), "cell")
    smallest = np.full(len(draft.area.levels), np.inf)
    stated = draft.kept & (draft.least == draft.most)
    np.minimum.at(smallest, draft.area.codes[stated], draft.least[stated])
    smallest = smallest[draft.area.codes[marked]]
    among_small = ((smallest <= 2) | np.isinf(smallest)).mean() > 0.7
    evident = (shown == 1).sum() >= 5 and (shown > 1).any() and among_small and marked.sum() >= 3
    asked = draft.options.absent == "zero" and draft.layout.spread is not None and name == "blank"
    if not (shown == 0).any() and draft.options.absent != "missing" and (evident or asked):
        text = f"a count of {name!r} is taken as zero, in {cells}".replace("'blank'", "blank")
        if asked:
            draft.note(f"{text}.")
        else:
            reason = "since the table has counts of 1 and never writes 0"
            draft.warn(f"{text}, {reason}.", {"mark": f"missing={name}"})
        return _ZERO
    if (
        name != "blank"
        or (not (shown == 0).any() and (shown <= 2).any())
        or draft.options.absent == "zero"
    ):
        marks = "blank" if name == "blank" else listing(f"'{text}'" for text in sorted(texts))
        remedy = {"mark": f"zero={name if texts <= {'', '-'} else 'dash'}"}
        draft.warn(f"a count of {marks} is taken as missing, in {cells}. It may mean none.", remedy)
    return _MISSING


def _allow_missing_parts(draft: Draft, values: Values) -> None:
    """A population that lacks its oldest ages is still close to the whole."""
    column = draft.entries.measures["population"]
    blank = [text for text in column.levels if text in numbers.DASHES or not text]
    lacking = column.isin(blank) & draft.kept
    if lacking.any():
        values.bounds |= dict.fromkeys(blank, _ZERO)
        draft.warn(
            f"{counted(lacking.sum(), 'cell')} of the ages, as in {draft.lines(lacking)}, have no "
            "number and add nothing to the population."
        )
