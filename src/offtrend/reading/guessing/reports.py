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
    share = _share_kept(draft)
    reports.are = "releases" if share > thresholds.NEARLY_ALL else "additions"
    why = f"{share:.0%} of counts are as large in the next report"
    draft.explain("reports", "are", why=why)
    is_files = draft.plan.headers("reported") == [draft.table.origin]
    if reports.are == "releases":
        text = f"{why}, so each report is taken as a release that replaces the last."
        if is_files:
            draft.note(text)
        else:
            draft.warn(text, {"reports": "additions"})
    elif is_files or share > thresholds.MOST:
        draft.warn(f"only {why}, so the reports are added up.", {"reports": "releases"})


def offer_reports(draft: Draft) -> list[Remedy]:
    """Return the advice to take a free column of dates, or the files' names, as dates of report."""
    origin = draft.table.origin
    found = [x for x in draft.free if x != origin and len(draft.table[x].levels) > 2]
    found = [x for x in found if draft.table[x].share(is_dated) > thresholds.NEARLY_ALL]
    if origin in draft.free and periods_in_names(list(draft.table[origin].levels), dated_only=True):
        found.append(origin)
    return [{"reported_column": header} for header in found[:2] if draft.is_counts]


def _share_kept(draft: Draft) -> float:
    """Return the share of counts that are no smaller in the next report, where it has the period.

    Releases give a count again, with what has come since. Additions are as likely to fall as not.
    """
    kept = draft.kept & (draft.least > 0)
    cells = pd.DataFrame(
        {
            "report": pd.Series(report_days(draft)[kept]).rank(method="dense"),
            "area": draft.area.codes[kept],
            "time": draft.time[kept],
            "cases": draft.least[kept],
        }
    )
    keys = ["report", "area", "time"]
    cases = cells.groupby(keys, as_index=False)["cases"].sum()
    following = cases.assign(report=cases["report"] - 1)
    pairs = cases.merge(following, "left", keys, suffixes=("", "_next"))
    pairs = pairs[pairs["time"] >= pairs["report"].map(following.groupby("report")["time"].min())]
    is_kept = pairs["cases_next"] >= pairs["cases"] * thresholds.KEPT_IN_REVISION
    return float(is_kept.mean()) if len(pairs) else 0.0
