"""Find a total among a column's levels, such as 'All ages', so that no case counts twice."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from offtrend.core.types import Booleans
from offtrend.errors import listing
from offtrend.reading.ages import age_band
from offtrend.reading.columns import Column
from offtrend.reading.execution.selection import keep_only, leave_out
from offtrend.reading.guessing import thresholds
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.guessing.vocabulary import stratum_key
from offtrend.reading.words import fold, is_total

_OLDEST = 130
_SHORT_TOTALS = ("", "t", "tot", "0", "00", "99", "999", "b")


@dataclass(frozen=True)
class Comparison:
    """How one level of a column, such as 'All ages', compares with the sum of the others.

    `excess` and `shortfall` are how far that sum is above and below it, as shares of its cases.
    """

    cases: float
    excess: float
    shortfall: float
    is_largest: bool
    covers_parts: bool

    @property
    def adds_up(self) -> bool:
        return self.cases > 0 and self.excess + self.shortfall <= thresholds.SUM_SLACK


def compare(draft: Draft, column: Column, level: str) -> Comparison:
    cell = draft.keys(strata=False)
    own, size = column.isin([level])[draft.kept], cell.max() + 1
    least, most = draft.least[draft.kept], draft.most[draft.kept]

    def by_cell(values: np.ndarray, rows: Booleans) -> np.ndarray:
        return np.bincount(cell[rows], values[rows], size)

    ones = np.ones(len(cell))
    total, has_parts = by_cell(np.where(least == most, least, np.nan), own), by_cell(ones, ~own) > 0
    has_total = by_cell(ones, own) > 0
    both = has_total & has_parts & np.isfinite(total)
    low, high = (
        by_cell(np.nan_to_num(least), ~own),
        by_cell(np.where(most >= 0, most, np.inf), ~own),
    )
    largest = np.zeros(size)
    np.maximum.at(largest, cell[~own], np.nan_to_num(least[~own]))
    outdone = (largest > total) | (
        (largest == total) & (low > thresholds.OUTDONE_BY * largest + thresholds.OUTDONE_BY_CASES)
    )
    cases = total[both].sum()
    return Comparison(
        cases=float(total[both & np.isfinite(high)].sum()),
        excess=np.maximum(low - total, 0)[both].sum() / max(cases, 1),
        shortfall=np.maximum(total - high, 0)[both].sum() / max(cases, 1),
        is_largest=bool(outdone[both].sum() <= thresholds.A_FEW * both.sum()),
        covers_parts=bool(has_total[has_parts].mean() > thresholds.NEARLY_ALL)
        if has_parts.any()
        else True,
    )


def total_level(draft: Draft, column: Column) -> str | None:
    """Return the level that totals the others, by its label and size or by its sum, or None."""
    present = column.take(draft.kept)
    if len(present.levels) < 2:
        return None
    sizes = np.bincount(present.codes, np.nan_to_num(draft.least[draft.kept]))
    by_size = list(present.levels[np.argsort(-sizes, kind="stable")])
    for level in (x for x in by_size if is_total(x) or x == "" or age_band(x) == (0, np.inf)):
        found = compare(draft, column, level)
        if found.is_largest and found.covers_parts:
            return level
    found = compare(draft, column, by_size[0])
    # Two like levels each equal the other, and few cases can add up by chance.
    telling = found.cases >= thresholds.TELLING_CASES or fold(by_size[0]) in _SHORT_TOTALS
    return by_size[0] if found.adds_up and telling and len(by_size) > 2 else None


def use_total(draft: Draft, header: str, total: str, remark: str = "") -> None:
    """Keep the rows that hold a column's total, and leave out its parts."""
    parts = [level for level in draft.attribute(header).take(draft.kept).levels if level != total]
    name, shown = header.strip("()"), repr(total) if total else "blank"
    draft.exclude(
        header, parts, f"parts, by {name}, of totals that are used", f"{shown} holds them"
    )
    draft.warn(
        f"used the rows whose {name} is {shown}, and left out its parts "
        f"({listing(parts, 3)}){remark}.",
        *(keep_only(header, part) for part in parts[:4] if name == header),
    )


def settle_margins(draft: Draft, header: str, by_parts: bool) -> None:
    """Keep a stratum's parts or its total. `by_parts` says that the parts have denominators."""
    column, name = draft.attribute(header), header.strip("()")
    if stratum_key(header) == "age":
        _leave_out_nested_ages(draft, column, header)
    if (total := total_level(draft, column)) is not None:
        found, reason = compare(draft, column, total), f"totals whose {name} is {total or 'blank'}"
        hidden = (draft.least != draft.most)[draft.kept & ~column.isin([total])].any()
        if not by_parts or found.excess + found.shortfall > thresholds.SUM_SLACK:
            use_total(draft, header, total, ", which do not add up to it" * (not found.adds_up))
        elif draft.exclude(header, [total], reason, "the others add up to it", unless_alone=True):
            is_lossy = (found.shortfall or hidden) and name == header
            draft.warn(f"left out the {reason}.", *[keep_only(header, total)] * bool(is_lossy))
    # Any other total, such as one given for the nation alone, still repeats its parts.
    levels = column.take(draft.kept).levels
    if (totals := [level for level in levels if is_total(level)]) and len(levels) > 1:
        repeats = totals[len(totals) == len(levels) :]
        reason = f"totals whose {name} is {listing(repeats)}"
        draft.exclude_and_warn(header, repeats, reason, "so labelled")


def _leave_out_nested_ages(draft: Draft, column: Column, header: str) -> None:
    """Leave out age bands that repeat others, and refuse bands that partly overlap.

    Of '65+', '65-74' and '75+', the narrow bands are kept if they fill the wide one.
    """
    present, cell = column.take(draft.kept), draft.keys(strata=False)
    years = {
        level: set(range(int(band[0]), int(min(band[1], _OLDEST)) + 1))
        for level in present.levels[: thresholds.SAMPLE_LABELS]
        if (band := age_band(level)) and band != (0, np.inf)
    }

    def meet(one: str, other: str) -> bool:
        """Say whether two bands share a cell. Bands that changed over the years never do."""
        return bool(np.isin(cell[present.isin([one])], cell[present.isin([other])]).any())

    dropped: list[str] = []
    for outer in sorted(years, key=lambda level: len(years[level])):
        inner = [
            x for x in years if years[x] < years[outer] and x not in dropped and meet(x, outer)
        ]
        is_filled = set().union(*(years[level] for level in inner)) == years[outer]
        dropped += [outer] if inner and is_filled else inner
    reason = f"ages that other bands also hold ({listing(dropped, 4)})"
    draft.exclude_and_warn(header, dropped, reason, "their years lie in other bands")
    for one, other in combinations([level for level in years if level not in dropped], 2):
        # 0-5 and 5-10 are a loose way to write bands that only meet.
        if len(years[one] & years[other]) > 1 and years[one] != years[other] and meet(one, other):
            raise draft.fail(
                f"the ages {one} and {other} overlap, so some cases would count twice.",
                *(
                    leave_out(header, [level])
                    for level in (one, other)
                    if header in draft.table.columns
                ),
            )
