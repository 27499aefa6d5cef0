"""Find the month or week that opens a season or a financial year."""

import numpy as np

from offtrend.reading.columns import combine, first_rows
from offtrend.reading.execution.periods import PER_YEAR, join_periods, number_in_year
from offtrend.reading.guessing import thresholds
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.labels import readings
from offtrend.reading.months import ENGLISH
from offtrend.reading.plan.model import PERIOD_PARTS

# April, as in the United Kingdom, and the usual start of the influenza season.
_USUAL_START = {"week": 40, "month": 4}
_OTHER_STARTS = {"week": (1, 27, 40), "month": (1, 4, 7, 10)}


def choose_year_start(draft: Draft) -> None:
    """Say in the plan when the year starts, if not in January, and join each period's parts."""
    parts = tuple(draft.entries.of(*PERIOD_PARTS))
    if parts in (("year", "week"), ("year", "month")) and draft.plan.periods.year_start is None:
        _find_start(draft, parts[1])
    join_periods(draft)


def _find_start(draft: Draft, unit: str) -> None:
    years, within = draft.entries.of("year", unit).values()
    by_year: dict[str, list[int]] = {}
    for row in first_rows(combine([years.codes, within.codes])):
        if 1 <= (number := number_in_year(within[row]) or 0) <= PER_YEAR[unit]:
            by_year.setdefault(years[row], []).append(number)
    listed = max(by_year.values(), key=len, default=[1])
    is_season = years.share(lambda year: "span" in readings(year)) > 0.5
    if _runs_over_new_year(listed, PER_YEAR[unit]) and (
        is_season or len(listed) >= thresholds.LEAST_OF_A_YEAR
    ):
        start, doubtful, why = listed[0], not is_season, "a year's rows start there"
    elif is_season:
        start, doubtful = _after_break({x for numbers in by_year.values() for x in numbers}, unit)
        why = "this is only the usual start" if doubtful else "it follows the break between seasons"
    else:
        return
    draft.plan.periods.year_start = str(start)
    draft.explain("periods", "year_start", why=why)
    first = ENGLISH[start - 1].title() if unit == "month" else f"week {start}"
    text = f"each year, such as {years[0]}, is taken to start in {first}."
    if doubtful:
        draft.warn(text, *({"year_start": str(x)} for x in _OTHER_STARTS[unit] if x != start))
    else:
        draft.note(text)


def _runs_over_new_year(listed: list[int], size: int) -> bool:
    """Say whether the rows go as 51, 52, 1, 2. Merely opening with week 53 is not enough."""
    steps = np.diff(listed)
    in_order = (steps != 1).sum() == 1 and listed[-1] < listed[0] < 52
    return bool(in_order and 1 in listed and max(listed) >= min(size, 52))


def _after_break(numbers: set[int], unit: str) -> tuple[int, bool]:
    """Return the week or month that starts the season, and whether that is only the usual one."""
    present = np.array(sorted(numbers or {1}))
    breaks = np.diff(present, prepend=present[-1] - PER_YEAR[unit])
    if breaks[1:].max(initial=0) > 2:
        return int(present[1 + breaks[1:].argmax()]), False
    return _USUAL_START[unit], True
