"""Write a layout into the plan, as the columns' roles and the patterns of those across."""

import re
from collections.abc import Mapping, Sequence
from itertools import takewhile

from offtrend.errors import counted, listing
from offtrend.reading.columns import Column
from offtrend.reading.execution.entries import heading_of
from offtrend.reading.files.tables import ORIGIN, Table
from offtrend.reading.guessing.layout import Layout
from offtrend.reading.guessing.period_columns import periods_in_names
from offtrend.reading.guessing.request import Request
from offtrend.reading.guessing.spread import Spread, split_stratum
from offtrend.reading.guessing.vocabulary import role_of
from offtrend.reading.log import ReadingLog
from offtrend.reading.plan import patterns
from offtrend.reading.plan.model import IGNORE, UNDECIDED, Across, TablePlan


def write_roles(
    layout: Layout,
    table: Table,
    columns: Mapping[str, Column],
    plan: TablePlan,
    request: Request,
    log: ReadingLog,
) -> None:
    """Add the layout to `plan`, and mark every other column as undecided."""
    roles = dict.fromkeys(layout.key, "area") | ({layout.name: "name"} if layout.name else {})
    parts = layout.periods.parts if layout.periods else {}
    is_whole = len(parts) == 1 and not (layout.spread and layout.spread.unit)
    for unit, header in parts.items():
        roles[header] = kind = "period" if is_whole else str(unit)
        if found := layout.within.get(header):
            roles[header] = _pattern_around(found, kind) or kind
            if roles[header] == kind:
                plan.periods.read_as = dict(found)
    roles |= {header: role for role, header in layout.measures.items()}
    for header, role in roles.items():
        column = columns[header] if header in columns else table[header]
        why = _why(header, role, column, request, log)
        log.evidence.setdefault((request.section, "columns", header), why)
    roles |= plan.columns
    if layout.spread and not plan.across:
        plan.across = _across(layout.spread)
        for at, entry in enumerate(plan.across):
            headers = [x for x in layout.spread.columns if heading_of(x, [entry])]
            why = f"{counted(len(headers), 'column')} of numbers, such as '{min(headers)}'"
            log.evidence[request.section, "across", at] = why
    across = layout.spread.columns if layout.spread else set()
    used = {*roles, *across, *[table.origin] * bool(layout.within.keys() - table.columns.keys())}
    stated = request.stated.across
    free = [x for x in table.columns if x not in used and not heading_of(x, stated)]
    plan.columns = roles | dict.fromkeys(free, UNDECIDED)
    repeated = [x for x in table.repeated if x in used - {layout.name} or not request.is_settled]
    if repeated and not request.stated.columns:
        raise table.fail(f"several columns are headed {listing(repeated)}. Rename them.")


def state_reported(plan: TablePlan, table: Table, name: str | None) -> None:
    """Give the role to the column of dates of report, with a pattern if it is of files' names."""
    if name is None:
        return
    header = table.column(name, "--reported-column")
    if [header] == [table.origin if x == ORIGIN else x for x in plan.headers("reported")]:
        return
    plan.columns |= dict.fromkeys(plan.headers("reported"), IGNORE) | {header: "reported"}
    if header in (table.origin, ORIGIN):
        found = periods_in_names(list(table[header].levels), dated_only=True)
        if found is None or (pattern := _pattern_around(found, "reported")) is None:
            raise table.fail("the files' names do not each hold a date, written in the same way.")
        plan.columns[header] = pattern


def _why(header: str, role: str, column: Column, request: Request, log: ReadingLog) -> str:
    if header in request.stated.columns or role in request.flagged:
        return "as stated"
    values = f"{counted(len(column.levels), 'value')}, such as {listing(column.levels[:2])}"
    known = request.known(column.levels) if role == "area" else 0
    by_header = {"area": "it tells the rows apart", "name": "each area has one"}.get(role)
    reason = by_header or ("its header says so" if role_of(header) else "nothing else could be")
    return f"{reason}; {values}" + f"; {known:,} are in the other files" * bool(known)


def _pattern_around(found: Mapping[str, str], kind: str) -> str | None:
    """Return one pattern that takes each text's period out of it, and will suit later texts too."""
    before, after = zip(*(text.partition(part)[::2] for text, part in found.items()), strict=True)
    # A number that they all share today, such as the year of a revision, may change tomorrow.
    start = re.split(r"\d", _common_start([text[::-1] for text in before]))[0][::-1]
    end = re.split(r"\d", _common_start(after))[0]
    wild = f"{{{patterns.WILDCARD}}}"
    pattern = f"{wild * ({*before} != {start})}{start}{{{kind}}}{end}{wild * ({*after} != {end})}"
    fits = all(patterns.match(pattern, text) == {kind: part} for text, part in found.items())
    return pattern if fits else None


def _common_start(texts: Sequence[str]) -> str:
    return "".join(x[0] for x in takewhile(lambda x: len(set(x)) == 1, zip(*texts, strict=False)))


def _across(spread: Spread) -> list[Across]:
    """Return the patterns that describe the headers, and an entry for any header that none does."""
    both = spread.axis == "stratum" and any(all(split_stratum(x)) for x in spread.labels)
    by_sex = spread.axis == "stratum" and any(split_stratum(x)[0] for x in spread.labels)
    kind = {"area": "area", "period": spread.unit or "period"}.get(spread.axis)
    meanings = {
        header: (
            role,
            dict(zip(("sex", "age"), split_stratum(label), strict=True))
            if both
            else {kind or ("sex" if by_sex else "age"): label},
        )
        for role, headers in spread.headers.items()
        for label, header in headers.items()
    }
    found = {(role, patterns.pattern_for(x, parts)): 0 for x, (role, parts) in meanings.items()}
    entries = [Across.model_validate({"holds": role, "pattern": x}) for role, x in found if x]
    return entries + [
        Across.model_validate({"holds": role, "column": header, "labels": parts})
        for header, (role, parts) in meanings.items()
        if heading_of(header, entries) != (role, parts)
    ]
