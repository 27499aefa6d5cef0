"""What a table of denominators tells the planner about the table of counts."""

from dataclasses import replace

from offtrend.reading.columns import Column
from offtrend.reading.files.tables import Table
from offtrend.reading.planning.request import Labels, Request
from offtrend.reading.planning.spread import split_stratum, stratum_headers
from offtrend.reading.vocabulary import role_of, stratum_key


def as_partner(request: Request, table: Table) -> Request:
    across = stratum_headers(list(table.columns))
    labels = [
        list(Column.of(texts).levels)
        for header, texts in table.columns.items()
        if role_of(header) in ("area", None) and header not in across
    ]
    named = [
        *(request.options.strata or ()),
        *(x for x in table.columns if x.startswith("covariate")),
    ]
    strata = {stratum_key(x) for x in table.columns if role_of(x) == "stratum"}
    strata |= {stratum_key(name) for name in named if table.find(name)}
    strata |= {
        x
        for header in across
        for x, part in zip(("sex", "age"), split_stratum(header), strict=True)
        if part
    }
    return replace(
        request,
        # A wide table has few columns of labels and many of numbers.
        partner=Labels(table.name, (*labels[:12], list(table.columns))),
        partner_strata=frozenset(strata),
        partner_headers=frozenset(header.casefold() for header in table.columns),
    )
