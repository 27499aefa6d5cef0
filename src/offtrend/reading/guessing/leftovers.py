"""Account for the columns that the plan does not use."""

from collections import defaultdict

import numpy as np

from offtrend.errors import listing
from offtrend.reading import numbers
from offtrend.reading.columns import determines
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.guessing.vocabulary import role_of, split_header
from offtrend.reading.options import MEASURES
from offtrend.reading.words import is_total


def account_for_columns(draft: Draft, is_list: bool) -> None:
    """Gives every free column a reason, and warns of any that may hold lost counts."""
    _warn_of_unread_periods(draft)
    by_reason = defaultdict(list)
    for header in draft.free:
        by_reason[reason := _reason(draft, header, is_list)].append(header)
        draft.uses[header] = f"not used: {reason}"
    parts = [
        f"{listing((f'{x!r}' if x else 'the first column' for x in headers), 30)} ({reason})"
        for reason, headers in by_reason.items()
    ]
    if parts:
        draft.note(f"not used: {'; '.join(parts)}.")


def possible_denominators(draft: Draft) -> list[str]:
    """Free columns of numbers that exceed the counts, and vary between areas."""
    found = []
    for header in draft.free:
        column = draft.attribute(header).take(draft.kept)
        if (
            header
            and not is_total(header)
            and not split_header(header)[1]
            and role_of(header) is None
            and column.is_numeric
            and len(column.levels) > 2
        ):
            values = column.apply(lambda text: numbers.to_number(text, ".") or 0, float)
            counts = np.nan_to_num(draft.least[draft.kept])
            if (values >= counts).mean() > 0.98 and np.corrcoef(values, counts + 1e-9 * values)[
                0, 1
            ] > 0.3:
                found.append(header)
    return found


def _reason(draft: Draft, header: str, is_list: bool) -> str:
    column = draft.attribute(header).take(draft.kept)
    if not any(column.levels):
        return "empty"
    if len(column.levels) == 1:
        return "the same in every row"
    if draft.layout.spread and is_total(header):
        return "a total of other columns"
    if role_of(header) in MEASURES[1:] and column.is_numeric and not is_list:
        return "another denominator is used"
    if determines(draft.area.codes[draft.kept], column.codes):
        return "describes the area"
    if determines(draft.time[draft.kept], column.codes):
        return "describes the period"
    return "describes the case" if is_list else "not a count, denominator or stratum"


def _warn_of_unread_periods(draft: Draft) -> None:
    spread = draft.layout.spread
    if spread is None or spread.axis != "period" or not draft.request.is_counts:
        return
    headers = list(draft.columns)
    places = [at for at, header in enumerate(headers) if header in spread.columns]
    stems = {split_header(header)[0] for header in spread.columns}
    others = [split_header(x)[0] for x in draft.free if split_header(x)[1]]
    unread = [
        header
        for at, header in enumerate(headers)
        if header in draft.free
        and draft.columns[header].is_numeric
        and not is_total(header)
        and role_of(header) in (None, "period", "count")
        # A whole series under another prefix is another measure.
        and not (split_header(header)[0] not in stems and others.count(split_header(header)[0]) > 1)
        and (places[0] < at < places[-1] or (any(map(str.isdigit, header)) and at >= places[0] - 1))
    ]
    if unread:
        draft.warn(
            f"these columns lie among the periods and hold numbers, but are left out because "
            f"their headers are not periods like the others: {listing(f'{x!r}' for x in unread)}. "
            "If they are periods, write their headers as the others are written."
        )
