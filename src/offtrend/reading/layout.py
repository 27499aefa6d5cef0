"""Work out which columns hold what, and turn a long or wide table into one row a cell."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from offtrend.errors import listing
from offtrend.reading.options import MAX_CELLS, ReadOptions
from offtrend.reading.tables import Table
from offtrend.reading.vocabulary import MEASURES, WORDS, is_name, role_of, words_of
from offtrend.reading.wide import period_headers

# How many of a column's values the geography knows.
Matcher = Callable[[set[str]], int]


@dataclass(frozen=True)
class Layout:
    """`rows` has text columns: area, those of name, period and MEASURES that exist, and strata.

    Its index is the row in the file. `strata` maps its columns to their headers.
    """

    table: Table
    rows: pd.DataFrame
    strata: dict[str, str]
    description: str


def understand(table: Table, options: ReadOptions, default: str, matches: Matcher) -> Layout:
    """`default` is the measure that a table holds where its headers do not say."""
    roles = _Roles(table, options, default)
    periods = _periods(table, roles.period_headers) if roles.period_headers else None
    if periods and periods[1].is_unique and not roles.measured and len(roles.labelled) > 2:
        return _areas_across(table, periods[1], periods[0], roles.labelled, default)
    roles.find_areas(matches)

    keys = {f"stratum {_stratum_key(header)}": header for header in roles.strata}
    rows = pd.DataFrame({role: table.cells[x] for role, x in (roles.chosen | keys).items()})
    said = {role: f"'{x}'" if x else "the first column" for role, x in roles.chosen.items()}
    shape = "a table by area"
    if periods:
        shape, (said["period"], rows["period"]) = "a long table", periods
    if roles.series:
        shape, rows = "a wide table", _stack(table, rows, roles.series)
        for role, by_period in roles.series.items():
            first, *_, last = by_period.values()
            said[role] = f"'{first}' … '{last}'"
    if roles.strata:
        said["strata"] = listing(f"'{header}'" for header in roles.strata)
    places = ", ".join(f"{role} in {header}" for role, header in said.items())
    return Layout(table, rows, keys, f"{shape}, with {places}")


class _Roles:
    """Which header plays each role: in `chosen`, or in `series` if it has one for each period."""

    def __init__(self, table: Table, options: ReadOptions, default: str) -> None:
        self.table, self.default = table, default
        # The flags describe the table of counts. A second table may lack those columns.
        is_main = default == "count"
        flags = {role: getattr(options, f"{role}_column") for role in ("area", "period", *MEASURES)}
        named = {role: name for role, name in flags.items() if name is not None}
        self.chosen = {
            role: table.column(name, f"--{role}-column")
            for role, name in named.items()
            if (is_main and role not in MEASURES) or table.find(name) is not None
        }
        self.series = {} if "period" in self.chosen else period_headers(table, named, default)
        if is_main and "count" in named and "count" not in self.series:
            table.column(named["count"], "--count-column")

        taken = {*self.chosen.values(), *(x for by in self.series.values() for x in by.values())}
        free = [header for header in table.cells if header not in taken]
        self.strata = _strata(table, options, free, strict=is_main)
        self.candidates: dict[str | None, list[str]] = defaultdict(list)
        for header in free:
            if header not in self.strata and (table.cells[header] != "").any():
                self.candidates[role_of(header)].append(header)
        self.labelled = [x for x in free if x and x not in self.candidates["period"]]

        self.period_headers = [] if self.series else self.candidates["period"]
        if "period" in self.chosen:
            self.period_headers = [self.chosen.pop("period")]
        self._find_measures(named, MEASURES if is_main else MEASURES[1:])

    @property
    def measured(self) -> bool:
        return bool(self.series) or any(role in self.chosen for role in MEASURES)

    def find_areas(self, matches: Matcher) -> None:
        """Choose the identifiers and names. If one column is then left, it is the measure."""
        table, recognised, unknown = self.table, self.candidates["area"], self.candidates[None]
        area = self.chosen.get("area")
        if area is None:
            area = _area(table, recognised, unknown, matches)
        self.chosen = {"area": area} | self.chosen
        if names := [x for x in recognised if x != area and _is_label(table, x, area)]:
            self.chosen["name"] = max(names, key=is_name)
        spare = [header for header in unknown if header not in (area, "")]
        lacking = not self._has("count") if self.default == "count" else not self.measured
        if lacking and len(spare) == 1:
            self.chosen[self.default] = spare[0]

    def _find_measures(self, named: dict[str, str], roles: tuple[str, ...]) -> None:
        for role in roles:
            if role not in named and not self._has(role) and self.candidates[role]:
                self.chosen[role] = _only(self.table, role, self.candidates[role])
        by_population = "population" in named and "expected" not in named
        unused = "population" if self._has("expected") and not by_population else "expected"
        self.chosen.pop(unused, None)
        self.series.pop(unused, None)

    def _has(self, role: str) -> bool:
        return role in self.chosen or role in self.series


def _only(table: Table, role: str, headers: list[str]) -> str:
    exact = [header for header in headers if "".join(words_of(header)) in WORDS[role].split()]
    # Beside a spelt-out name, a single letter is more likely a coordinate or an index.
    likely = [header for header in exact if len(header) > 1] if role != "count" else []
    likely = likely or [header for header in headers if len(header) > 1] or headers
    if len(likely) > 1:
        raise table.fail(f"the {role} could be in {listing(likely)}. Choose with --{role}-column.")
    return likely[0]


def _strata(table: Table, options: ReadOptions, free: list[str], strict: bool) -> list[str]:
    if options.strata is not None and strict:
        return [table.column(header, "--strata") for header in options.strata]
    if options.strata is not None:
        return [found for header in options.strata if (found := table.find(header))]
    # "Median age" describes an area, and "age" divides it.
    summary = {"mean", "median", "average", "avg"}
    return [h for h in free if role_of(h) == "stratum" and not summary.intersection(words_of(h))]


def _stratum_key(header: str) -> str:
    """The same for 'Age group' and 'age', so that two tables can be joined."""
    key = "".join(words_of(header))
    return key.replace("gender", "sex") if key not in ("agegroup", "agegrp", "ageband") else "age"


def _periods(table: Table, headers: list[str]) -> tuple[str, pd.Series]:
    """The finest column of periods, joined to the year where it counts within years."""
    cells = table.cells
    finest = max(headers, key=lambda header: (cells[header].nunique(), "date" in words_of(header)))
    years = [header for header in headers if {"year", "yr"}.intersection(words_of(header))]
    units = {"week": "-W", "wk": "-W", "month": "-", "quarter": "-Q", "qtr": "-Q"}
    parts = [(h, mark) for unit, mark in units.items() for h in headers if unit in words_of(h)]
    if years and parts:
        part, mark = parts[0]
        within = cells[part].str.replace(r"(?i)^(q(uarter)?|w(eek)?) ?", "", regex=True)
        joined = cells[years[0]] + mark + within
        restarts = within.str.fullmatch(r"[0-4]?\d|5[0-3]|[^\W\d]+\.?").all()
        if restarts and (finest in (part, years[0]) or joined.nunique() > cells[finest].nunique()):
            return f"'{years[0]}' and '{part}'", joined
    return f"'{finest}'", cells[finest]


def _area(table: Table, recognised: list[str], others: list[str], matches: Matcher) -> str:
    cells = table.cells
    # An unnamed column of row numbers, or a row's own ID, names no area.
    repeating = [header for header in recognised if cells[header].duplicated().any()]
    textual = [h for h in others if cells[h].str.contains(r"[^\W\d]").mean() > 0.5]
    known = [h for h in others if matches(set(cells[h])) > cells[h].nunique() / 2]
    headers = (
        repeating
        or recognised
        or textual[:1]
        or known[:1]
        or [h for h in others if h == cells.columns[0]]
    )
    if not headers:
        raise table.fail(
            f"none of {listing(cells)} looks like the area. Name it with --area-column."
        )
    return max(headers, key=lambda h: (matches(set(cells[h])), cells[h].nunique(), not is_name(h)))


def _is_label(table: Table, header: str, area: str) -> bool:
    """Whether a column gives each area a name of its own, or nearly."""
    pairs = table.cells[[area, header]].drop_duplicates()
    wordy = is_name(header) or pairs[header].str.contains(r"[^\W\d]{3}").all()
    return wordy and pairs[area].is_unique and pairs[header].nunique() > len(pairs) / 2


def _stack(table: Table, fixed: pd.DataFrame, series: dict[str, dict[str, str]]) -> pd.DataFrame:
    periods = list(series.get("count") or next(iter(series.values())))
    _check_size(table, len(periods))
    for role, headers in series.items():
        if lacking := [period for period in periods if period not in headers]:
            raise table.fail(f"there is no {role} column for {listing(lacking)}. Add it.")
    return pd.concat(
        fixed.assign(period=period, **{role: table.cells[series[role][period]] for role in series})
        for period in periods
    )


def _areas_across(
    table: Table, periods: pd.Series, said: str, areas: list[str], measure: str
) -> Layout:
    _check_size(table, len(areas))
    rows = pd.concat(
        pd.DataFrame({"area": area, "period": periods, measure: table.cells[area]})
        for area in areas
    )
    return Layout(
        table, rows, {}, f"a wide table, with period in {said} and a {measure} column for each area"
    )


def _check_size(table: Table, columns: int) -> None:
    if len(table.cells) * columns > MAX_CELLS:
        raise table.fail(f"this has more than the limit of {MAX_CELLS:,} cells. Aggregate it.")
