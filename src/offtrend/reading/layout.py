"""Work out which columns hold what, and turn a long or wide table into one row a cell."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from offtrend.errors import listing
from offtrend.reading.options import MAX_CELLS, ReadOptions
from offtrend.reading.periods import looks_like_period
from offtrend.reading.tables import Table
from offtrend.reading.vocabulary import WORDS, is_name, role_of, words_of

MEASURES = ("count", "expected", "population")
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
    named = {
        role: name
        for role in ("area", "period", *MEASURES)
        if (name := getattr(options, f"{role}_column")) is not None
    }
    # A second table may lack the first one's columns, and a wide one has prefixes instead.
    strict = ("area", "period") if default == "count" else ()
    chosen = {
        role: table.column(name, f"--{role}-column")
        for role, name in named.items()
        if role in strict or table.find(name) is not None
    }
    series = {} if "period" in chosen else _period_headers(table, named, default)
    in_series = {header for headers in series.values() for header in headers.values()}
    free = [h for h in table.cells if h not in in_series and h not in chosen.values()]
    strata = _strata(table, options, free, strict=bool(strict))
    candidates = defaultdict(list)
    for header in free:
        if header not in strata and (table.cells[header] != "").any():
            candidates[role_of(header)].append(header)

    for role in MEASURES:
        wanted = role != "count" or default == "count"
        if wanted and role not in (*chosen, *series, *named) and candidates[role]:
            chosen[role] = _only(table, role, candidates[role])
    if strict and "count" in named and "count" not in series:
        table.column(named["count"], "--count-column")
    if "population" in named and "expected" not in named:
        chosen.pop("expected", None)
        series.pop("expected", None)

    columns, said = {}, {}
    if "period" in chosen or (candidates["period"] and not series):
        headers = [chosen.pop("period")] if "period" in chosen else candidates["period"]
        said["period"], columns["period"] = _periods(table, headers)
    unknown = candidates[None]
    measured = bool(series) or any(role in chosen for role in MEASURES)
    areas = [header for header in free if header and header not in candidates["period"]]
    if "period" in columns and columns["period"].is_unique and not measured and len(areas) > 2:
        return _areas_across(table, columns["period"], said["period"], areas, default)

    area = chosen.get("area")
    if area is None:
        area = _area(table, candidates["area"], unknown, matches)
    chosen = {"area": area} | chosen
    names = [h for h in candidates["area"] if h != area and _is_label(table, h, area)]
    chosen |= {"name": max(names, key=is_name)} if names else {}
    spare = [header for header in unknown if header not in (area, "")]
    if (
        default not in (*chosen, *series)
        and len(spare) == 1
        and (default == "count" or not measured)
    ):
        chosen[default] = spare[0]

    columns |= {role: table.cells[header] for role, header in chosen.items()}
    keys = {f"stratum {_stratum_key(header)}": header for header in strata}
    rows = pd.DataFrame(columns | {key: table.cells[header] for key, header in keys.items()})
    said = {
        role: f"'{header}'" if header else "the first column" for role, header in chosen.items()
    } | said
    if series:
        rows = _stack(table, rows, series)
        for role, by_period in series.items():
            first, *_, last = by_period.values()
            said[role] = f"'{first}' … '{last}'"
    if strata:
        said["strata"] = listing(f"'{header}'" for header in strata)
    if "expected" in said:
        said.pop("population", None)
        rows = rows.drop(columns="population", errors="ignore")
    shape = "a wide table" if series else "a long table" if "period" in rows else "a table by area"
    return Layout(
        table, rows, keys, f"{shape}, with " + ", ".join(f"{r} in {h}" for r, h in said.items())
    )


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


def _period_headers(table: Table, named: dict[str, str], default: str) -> dict[str, dict[str, str]]:
    """For each measure that is spread over columns, its headers by period."""
    stems: dict[str, dict[str, str]] = defaultdict(dict)
    for header in table.cells:
        stem, period = _split_header(header)
        if period:
            stems[stem][period] = header
    stems = {stem: headers for stem, headers in stems.items() if len(headers) > 1}
    wanted = {name.lower().strip("_-. "): role for role, name in named.items() if role in MEASURES}
    by_role = defaultdict(list)
    for stem in stems:
        role = wanted.get(stem) or role_of(stem)
        if stem in wanted or (role in MEASURES and role not in named):
            by_role[role].append(stem)
    long = any(
        role_of(header) == "period" and not _split_header(header)[1] for header in table.cells
    )
    if long and (
        default not in by_role
        or any(role_of(h) == default and not _split_header(h)[1] for h in table.cells)
    ):
        return {}
    plain = [stem for stem in stems if role_of(stem) in (None, "period") and stem not in wanted]
    if plain and default not in by_role and (default == "count" or not by_role):
        by_role[default] = [""] if "" in plain else plain
    for role, found in by_role.items():
        if len(found) > 1:
            raise table.fail(
                f"the {role} could be in the columns that begin {listing(found)}. "
                f"Choose with --{role}-column."
            )
    return {str(role): stems[found[0]] for role, found in by_role.items()}


def _split_header(header: str) -> tuple[str, str]:
    """'obs2000' as ('obs', '2000'). The period is empty if the header has none."""
    if looks_like_period(header) and not re.fullmatch(r"[^\W\d]+[-_. ]*\d+", header):
        return "", header
    splits = [(header[:at], header[at:]) for at in range(len(header))]
    splits += [(header[at:], header[:at]) for at in range(len(header) - 1, 0, -1)]
    for stem, period in splits:
        stem, period = stem.strip("_-.:() "), period.strip("_-.:() ")
        numbered = re.fullmatch(r"[^\W\d]+[-_. ]*\d+", period)
        dated = re.match(r"(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|q\d", period)
        if looks_like_period(period) and (dated or not numbered) and not re.search(r"\d", stem):
            # "Time10" is the whole of its period's name, where "obs10" is not.
            keep = role_of(stem) == "period" and period.isdigit() and len(period) < 4
            return stem.lower(), header if keep else period
    return "", ""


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
