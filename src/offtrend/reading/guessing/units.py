"""Notice when a table's own words say that its values are not counts of new cases."""

import re

from offtrend.reading.execution.not_counts import NOT_ROLLING, one_period_a_year
from offtrend.reading.guessing import thresholds
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.guessing.vocabulary import role_of
from offtrend.reading.words import fold, words_of

_UNIT_HEADERS = {"unit", "units", "measure", "metric", "indicator", "statistic", "einheit", "unite"}
_UNIT_HEADERS |= {"unidad", "unidade", "unita", "eenheid", "enhet"}
_RATE = re.compile(r"%|\b(pc|percent\w*|prozent|pourcent\w*|porcent\w*|rate|per \d+|/ ?100)\b")
_ROLLING = re.compile(r"\b(rolling|moving|(\d+|twelve)[- ](month|week|day)s?[- ](end|sum|total))")


def check_units_for_rates(draft: Draft) -> None:
    """Refuse values whose column of units calls them all rates, or warn if they were named."""
    # A column headed as a count may be the numerator of the rate that the rows are named for.
    is_headed = any(role_of(header) == "count" for header in draft.plan.headers("count"))
    has_values = "count" in draft.entries.fields or any(
        draft.table[x].is_numeric for x in draft.free
    )
    if not draft.is_counts or not has_values or is_headed or draft.request.stated.rows == "cases":
        return
    for header in (x for x in draft.free if _UNIT_HEADERS.intersection(words_of(x))):
        units = draft.attribute(header).take(draft.kept).levels
        if all(_RATE.search(fold(unit)) for unit in units):
            text = (
                f"the values are percentages or rates, since '{header}' says {units[0]}. The "
                "methods need numbers of cases, so download those, with their denominators."
            )
            if not draft.request.states("count"):
                raise draft.fail(text)
            draft.warn(text)


def warn_of_rolling_totals(draft: Draft) -> None:
    """Warn if the count's header, or a label in every row, says that the periods overlap."""
    texts = draft.plan.headers("count")
    texts += [x[0] for h in draft.free if len(x := draft.attribute(h).take(draft.kept).levels) == 1]
    assert draft.calendar is not None and draft.period is not None
    periods = {x: draft.calendar.moments[x] for x in draft.period.take(draft.kept).levels}
    years = [draft.calendar.in_years(moment) for moment in sorted(periods.values())]
    is_yearly = len(years) - 1 <= (years[-1] - years[0]) / thresholds.NEARLY_ALL
    for text in (text for text in texts if _ROLLING.search(fold(text)) and not is_yearly):
        draft.log.checks[NOT_ROLLING] = False
        draft.warn(
            f"'{text}' says that the counts are rolling totals, so each case counts several times "
            "and the flags cannot be trusted. Keep periods that do not overlap.",
            *one_period_a_year(periods),
        )
