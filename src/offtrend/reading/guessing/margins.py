"""Find a total among a column's levels, such as 'All ages', so that no case counts twice."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from offtrend.core.types import Booleans
from offtrend.errors import listing
from offtrend.reading.ages import age_band
from offtrend.reading.columns import Column
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.guessing.selection import keep_only, leave_out
from offtrend.reading.guessing.vocabulary import stratum_key
from offtrend.reading.words import fold, is_total

# Published totals are rounded, or hold a few cases that no part does.
_SLACK = 0.02
_OLDEST = 130
_SHORT_TOTALS = ("", "t", "tot", "0", "00", "99", "999", "b")


@dataclass(frozen=True)
class Comparison:
    """One level against the others. `excess` and `shortfall` are shares of the level's cases."""

    cases: float
    excess: float
    shortfall: float
    is_largest: bool
    covers_parts: bool
    with_parts: Booleans

    @property
    def adds_up(self) -> bool:
        return self.cases > 0 and self.excess + self.shortfall <= _SLACK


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
    outdone = (largest > total) | ((largest == total) & (low > 1.1 * largest + 5))
    cases = total[both].sum()
    with_parts = np.zeros(len(draft.kept), dtype=bool)
    with_parts[draft.kept] = has_parts[cell]
    return Comparison(
        cases=float(total[both & np.isfinite(high)].sum()),
        excess=np.maximum(low - total, 0)[both].sum() / max(cases, 1),
        shortfall=np.maximum(total - high, 0)[both].sum() / max(cases, 1),
        is_largest=bool(outdone[both].sum() <= 0.05 * both.sum()),
        covers_parts=bool(has_total[has_parts].mean() > 0.9) if has_parts.any() else True,
        with_parts=with_parts,
    )


def total_level(draft: Draft, column: Column) -> str | None:
    """The level that holds all the others: by its label and its size, or by its sum alone."""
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
    telling = found.cases >= 50 or fold(by_size[0]) in _SHORT_TOTALS
    return by_size[0] if found.adds_up and telling and len(by_size) > 2 else None


def settle_margins(draft: Draft, column: Column, header: str, by_parts: bool) -> None:
    """Keep a stratum's parts or its total. `by_parts` says that the parts have denominators."""
    if stratum_key(header) == "age":
        _leave_out_nested_ages(draft, column, header)
    total = total_level(draft, column)
    if total is not None:
        found = compare(draft, column, total)
        parts = [level for level in column.take(draft.kept).levels if level != total]
        remedies = [keep_only(header, total)] if header in draft.columns else []
        hidden = (draft.least != draft.most)[draft.kept & column.isin(parts)].any()
        if by_parts and found.excess + found.shortfall <= _SLACK:
            draft.leave_out_aloud(
                column.isin([total]) & found.with_parts,
                f"totals whose {header} is {total or 'blank'}",
                *(remedies if found.shortfall or hidden else ()),
            )
        else:
            draft.leave_out(column.isin(parts), f"parts, by {header}, of totals that are used")
            why = "" if found.adds_up else ", which do not add up to it"
            draft.warn(
                f"used the rows whose {header} is {f'{total!r}' if total else 'blank'}, and left "
                f"out its parts ({listing(parts, 3)}){why}.",
                *(keep_only(header, part) for part in parts[:4] if remedies),
            )
    # Any other total, such as one given for the nation alone, still repeats its parts.
    levels = column.take(draft.kept).levels
    if (totals := [level for level in levels if is_total(level)]) and len(levels) > 1:
        repeats = totals[len(totals) == len(levels) :]
        draft.leave_out_aloud(column.isin(repeats), f"totals whose {header} is {listing(repeats)}")


def _leave_out_nested_ages(draft: Draft, column: Column, header: str) -> None:
    """Of '65+', '65-74' and '75+', keep either the first or the others."""
    present, cell = column.take(draft.kept), draft.keys(strata=False)
    years = {
        level: set(range(int(band[0]), int(min(band[1], _OLDEST)) + 1))
        for level in present.levels[:200]
        if (band := age_band(level)) and band != (0, np.inf)
    }

    def meet(one: str, other: str) -> bool:
        """Bands that changed over the years overlap, but never in one cell."""
        return bool(np.isin(cell[present.isin([one])], cell[present.isin([other])]).any())

    dropped: list[str] = []
    for outer in sorted(years, key=lambda level: len(years[level])):
        inner = [
            x for x in years if years[x] < years[outer] and x not in dropped and meet(x, outer)
        ]
        is_filled = set().union(*(years[level] for level in inner)) == years[outer]
        dropped += [outer] if inner and is_filled else inner
    reason = f"ages that other bands also hold ({listing(dropped, 4)})"
    draft.leave_out_aloud(column.isin(dropped), reason)
    for one, other in combinations([level for level in years if level not in dropped], 2):
        # 0-5 and 5-10 are a loose way to write bands that only meet.
        if len(years[one] & years[other]) > 1 and years[one] != years[other] and meet(one, other):
            raise draft.fail(
                f"the ages {one} and {other} overlap, so some cases would count twice.",
                *(leave_out(header, [level]) for level in (one, other) if header in draft.columns),
            )
