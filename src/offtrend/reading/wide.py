"""Find the columns of a wide table, whose headers hold periods."""

import re
from collections import defaultdict

from offtrend.errors import listing
from offtrend.reading.periods import looks_like_period
from offtrend.reading.tables import Table
from offtrend.reading.vocabulary import MEASURES, role_of


def period_headers(table: Table, named: dict[str, str], default: str) -> dict[str, dict[str, str]]:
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
