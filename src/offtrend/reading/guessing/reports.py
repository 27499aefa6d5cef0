"""Work out how the dates of report are written, and whether each report gives the whole table."""

import pandas as pd

from offtrend.core.advice import Remedy
from offtrend.reading.execution.reports import report_days
from offtrend.reading.guessing import thresholds
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.guessing.period_columns import periods_in_names
from offtrend.reading.labels import is_dated, readings


def choose_reports(draft: Draft) -> None:
    """Say in the plan in what order the dates are, and whether they date additions or releases."""
    reports, labels = draft.plan.reports, draft.entries.of("reported")["reported"].levels
    fits = {x: [readings(label, x).get("date") for label in labels] for x in ("dmy", "mdy")}
    if reports.date_order is None and fits["dmy"] != fits["mdy"]:
        unread = {order: days.count(None) for order, days in fits.items()}
        if unread["dmy"] == unread["mdy"] and draft.plan.periods.date_order is None:
            remedies = ({"date_order": order} for order in fits)
            raise draft.fail(
                "the dates of report could have the day or the month first.", *remedies
            )
        if unread["dmy"] != unread["mdy"]:
            reports.date_order = "dmy" if unread["dmy"] < unread["mdy"] else "mdy"
            draft.explain("reports", "date_order", why="the other order does not fit them all")
    if reports.are is not None:
        return
    share = _share_repeated(draft)
    reports.are = "releases" if share > thresholds.MOST else "additions"
    draft.explain("reports", "are", why=f"a report repeats {share:.0%} of the last one's cases")
    if reports.are == "releases":
        text = "each report repeats the last, so it is taken as a release of the whole table."
        if draft.plan.headers("reported") == [draft.table.origin]:
            draft.note(text)
        else:
            draft.warn(text, {"reports": "additions"})


def offer_reports(draft: Draft) -> list[Remedy]:
    """Return the advice to take a free column of dates, or the files' names, as dates of report."""
    origin = draft.table.origin
    found = [x for x in draft.free if x != origin and len(draft.table[x].levels) > 2]
    found = [x for x in found if draft.table[x].share(is_dated) > thresholds.NEARLY_ALL]
    if origin in draft.free and periods_in_names(list(draft.table[origin].levels), dated_only=True):
        found.append(origin)
    return [{"reported_column": header} for header in found[:2] if draft.is_counts]


def _share_repeated(draft: Draft) -> float:
    """Return the share of a typical report's cases that the next gives again, cell by cell."""
    cells = pd.DataFrame(
        {
            "report": pd.Series(report_days(draft)[draft.kept]).rank(method="dense"),
            "cell": draft.area.codes[draft.kept].astype(int) * len(draft.time)
            + draft.time[draft.kept],
            "cases": draft.least[draft.kept].clip(0),
        }
    )
    cases = cells.groupby(["report", "cell"], as_index=False)["cases"].sum()
    pairs = cases.merge(cases.assign(report=cases["report"] - 1), "left", ["report", "cell"])
    pairs = pairs[pairs["report"] < pairs["report"].max()].fillna(0)
    again = pairs[["cases_x", "cases_y"]].min(axis=1).groupby(pairs["report"]).sum()
    shares = again / pairs.groupby("report")["cases_x"].sum()
    return float(shares.median()) if shares.notna().any() else 0.0
