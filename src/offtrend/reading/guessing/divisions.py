"""Explain why a cell has several rows: strata, other subjects, or mere repeats."""

import numpy as np
import pandas as pd

from offtrend.core.advice import Remedy
from offtrend.errors import InputError, counted, listing
from offtrend.reading.columns import Column, combine, determines, distinct
from offtrend.reading.execution.entries import stratum_kind
from offtrend.reading.execution.selection import keep_only, leave_out, repeats, superseded
from offtrend.reading.execution.steps import SUPERSEDED
from offtrend.reading.execution.strictness import clash
from offtrend.reading.guessing import thresholds
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.guessing.margins import settle_margins, total_level, use_total
from offtrend.reading.guessing.reports import offer_reports
from offtrend.reading.guessing.vocabulary import (
    is_identifier,
    is_no_case,
    role_of,
    stratum_key,
    stratum_role,
)
from offtrend.reading.identifiers import natural_order
from offtrend.reading.options import MEASURES, NO_COLUMN
from offtrend.reading.plan.model import STRATA
from offtrend.reading.words import is_total, words_of

# "Median age" describes an area, and "age" divides it.
_SUMMARIES = {"mean", "median", "average", "avg"}


def settle_divisions(draft: Draft) -> None:
    """Find the strata, and resolve or refuse any other reason for several rows in a cell.

    Afterwards, unless the rows are cases, each stratum has at most one row in a cell.
    """
    asked, is_list = _asked_strata(draft), draft.plan.rows == "cases"
    for header in asked or _found_strata(draft, is_list):
        role = stratum_role(header) if stratum_role(header) not in draft.strata else "stratum"
        draft.assign(
            header, role, "as stated" if asked else "its header says so, and it divides rows"
        )
        draft.strata[stratum_kind(header, role)] = draft.attribute(header)
    columns = {stratum_kind(x, draft.plan.columns[x]): x for x in draft.plan.headers(*STRATA)}
    headers = {kind: columns.get(kind, f"({kind})") for kind in draft.strata}
    asked += draft.request.stated.headers(*STRATA)
    if columns and draft.is_counts:
        draft.note(f"strata in {listing(map(repr, columns.values()))}.")
    if is_list:
        _check_subjects(draft, refuse=not draft.request.is_settled)
        _check_status(draft)
        for key, header in headers.items():
            totals = list(filter(is_total, draft.strata[key].levels))
            if (draft.kept & ~draft.strata[key].isin(totals)).any():
                draft.exclude_and_warn(header, totals, f"totals over {header}", "so labelled")
        return

    _leave_out_repeats(draft)
    for key, header in headers.items():
        by_parts = (
            draft.measure is not None and draft.is_counts
        ) or key in draft.request.partner_strata
        settle_margins(draft, header, by_parts)
    _prefer_later_files(draft)
    _explain_clashes(draft)
    _check_subjects(draft, refuse=False)
    for key, header in headers.items():
        if header not in asked:
            _check_adding(draft, key, header)
        elif len(draft.strata[key].take(draft.kept).levels) > distinct(draft.keys()) / 3:
            draft.warn(
                f"'{header}' has so many values that, as a stratum, it makes the expected counts "
                "follow the observed ones, and hides any departure.",
                {"strata": [x for x in asked if x != header] or [NO_COLUMN]},
            )


def dividing_columns(draft: Draft) -> list[str]:
    """Return the fewest columns with no role that do most to tell a cell's rows apart."""
    keys, found = draft.keys(), []
    labels = {
        x: draft.attribute(x).codes[draft.kept] for x in draft.free if _holds_labels(draft, x)
    }
    while labels and distinct(keys) < len(keys):
        told = {header: distinct(keys, codes) for header, codes in labels.items()}
        best = max(
            labels,
            key=lambda x: (told[x], role_of(x) is not None, not draft.table[x].is_numeric),
        )
        if told[best] == distinct(keys):
            break
        keys = combine([keys, labels.pop(best)])
        found.append(best)
    return found


def _holds_labels(draft: Draft, header: str) -> bool:
    column = draft.table[header]
    if role_of(header) in (*MEASURES, "derived") and column.is_numeric:
        return False
    if len(column.levels) > max(2, len(column) / 3):
        return False
    coded = (
        is_identifier(header)
        or role_of(header) is not None
        or len(column.levels) <= thresholds.FEW_CODES
    )
    return not column.is_numeric or (column.is_whole and coded)


def _asked_strata(draft: Draft) -> list[str]:
    """Return the columns that --strata names, and those of which --where chose several values."""
    table, names = draft.table, draft.request.options.strata
    if names is None or (list(names) == [NO_COLUMN] and table.find(NO_COLUMN) is None):
        asked = []
    elif draft.is_counts:
        asked = [table.column(name, "--strata") for name in names]
    else:
        asked = [header for name in names if (header := table.find(name))]
    for header in draft.plan.keep:
        if (
            header in draft.free
            and header not in asked
            and _divides(draft, draft.attribute(header))
        ):
            asked = [*(asked or _found_strata(draft, is_list=False)), header]
    return list(dict.fromkeys(header for header in asked if header in draft.free))


def _found_strata(draft: Draft, is_list: bool) -> list[str]:
    """Return the columns that are headed as strata, and divide a cell or the other table too."""
    if draft.request.options.strata is not None and draft.is_counts:
        return []
    headers = [
        header
        for header in draft.free
        if role_of(header) == "stratum"
        and not _SUMMARIES.intersection(words_of(header))
        and any(draft.table[header].levels)
    ]
    shared = [header for header in headers if stratum_key(header) in draft.request.partner_strata]
    if is_list:
        return list({stratum_key(header): header for header in reversed(shared)}.values())
    found: list[str] = []
    for header in headers:
        column, others = draft.attribute(header), [draft.attribute(x) for x in found]
        few = len(column.take(draft.kept).levels) <= max(
            1, draft.kept.sum() / thresholds.ROWS_PER_STRATUM
        )
        if distinct(draft.keys(*others, column)) > distinct(draft.keys(*others)) or (
            header in shared and few and stratum_key(header) not in map(stratum_key, found)
        ):
            found.append(header)
    return found


def _divides(draft: Draft, column: Column) -> bool:
    return not determines(draft.keys(strata=False), column.codes[draft.kept])


def _leave_out_repeats(draft: Draft) -> None:
    if draft.plan.repeats == "keep" or distinct(draft.keys()) == draft.kept.sum():
        return
    for header in (x for x in draft.free if x.lower() in ("", "id", "index")):
        if len(draft.table[header].levels) == len(draft.table):
            draft.assign(header, "row number", "it differs in every row")
    repeat = repeats(draft)
    # Files that agree in only some cells are different subjects, and not repeats.
    if draft.table.origin in draft.free and distinct(draft.keys()) < (draft.kept & ~repeat).sum():
        repeat = repeats(draft, by_file=True)
    if draft.leave_out(repeat, "exact repeats"):
        draft.plan.repeats, example = "leave out", draft.place(int(repeat.argmax()))
        draft.explain("repeats", why=f"{example} is given twice")
        draft.warn(
            f"left out {counted(repeat.sum(), 'exact repeat')}, such as {example}. If they are "
            "further cases, they must be added.",
            *[{"rows": "cases"}] * draft.is_counts,
        )


def _prefer_later_files(draft: Draft) -> None:
    """Keep the later file's counts where files overlap as releases of one series do.

    Releases of one series overlap in a few periods, and the later revises the earlier.
    """
    if draft.table.origin not in draft.free or draft.plan.overlaps == "refuse":
        return
    keys, file = draft.keys(), draft.attribute(str(draft.table.origin)).codes[draft.kept]
    ends = pd.Series(draft.time[draft.kept]).groupby(file).agg(["min", "max"])
    older = superseded(draft)
    are_releases = (
        ends["max"].is_unique and ends["min"].is_unique and distinct(keys, file) == len(keys)
    )
    is_likely = are_releases and older.sum() < thresholds.MOST_OVERLAP * draft.kept.sum()
    if (draft.plan.overlaps or is_likely) and draft.leave_out(older, SUPERSEDED):
        draft.plan.overlaps = "later file"
        draft.explain("overlaps", why="the files share only a few periods, as releases do")
        draft.warn(f"left out the {SUPERSEDED}.")


def _explain_clashes(draft: Draft) -> None:
    """Resolve cells that still have several rows by keeping a total's rows, or refuse them."""
    while distinct(keys := draft.keys()) < len(keys):
        found = dividing_columns(draft)
        explained = distinct(draft.keys(*map(draft.attribute, found))) - distinct(keys)
        if not found or explained < (len(keys) - distinct(keys)) / 2:
            raise _unexplained(draft)
        header = min(found, key=lambda x: role_of(x) not in ("subject", "area type"))
        column = draft.attribute(header)
        total = total_level(draft, column)
        if total is None or role_of(header) == "subject":
            raise _several_subjects(draft, header, total)
        use_total(draft, header, total)


def _several_subjects(draft: Draft, header: str, total: str | None = None) -> InputError:
    """Return the refusal for a cell whose rows differ in this column, with its remedies."""
    column = draft.attribute(header).take(draft.kept)
    rows = np.bincount(column.codes)
    order = sorted(range(len(rows)), key=lambda at: (column.levels[at] != total, -rows[at]))
    levels = list(column.levels[order])
    remedies = [keep_only(header, level) for level in levels[: thresholds.MOST_REMEDIES]]
    # Parts of a population have denominators of their own, and diseases share one.
    shared = draft.denominator is not None and determines(
        draft.keys(), combine([np.unique(draft.denominator[draft.kept], return_inverse=True)[1]])
    )
    if not shared and total is None and role_of(header) not in ("subject", "area type"):
        strata = draft.plan.headers(*STRATA)
        adding: list[Remedy] = [{"strata": [*strata, header]}]
        divided = draft.denominator is not None
        remedies = adding + remedies if divided else remedies + adding
    # A second date, or a label with many values, describes cases and does not name subjects.
    if draft.is_counts and (role_of(header) == "period" or len(levels) > thresholds.FEW_CODES):
        remedies.insert(
            0 if not (draft.most[draft.kept] == 0).any() else len(remedies), {"rows": "cases"}
        )
    if draft.is_counts and len(draft.layout.key) == 1 and role_of(header) in (None, "area"):
        if role_of(key := draft.layout.key[0]) is None and len(levels) > 2:
            remedies.append({"area_column": header})
        remedies.insert(0 if role_of(header) else len(remedies), {"area_column": f"{key}+{header}"})
    return draft.fail(
        f"an area has several rows for a period, which differ in '{header}' "
        f"({listing((level or 'blank' for level in levels), 6)}). They are not added together "
        "unasked.",
        *offer_reports(draft),
        *remedies,
    )


def _unexplained(draft: Draft) -> InputError:
    finer = [
        header
        for header in draft.free
        if header and role_of(header) in (None, "area")
        if len(draft.table[header].levels) < len(draft.table) / 2
        if distinct(draft.keys(draft.attribute(header))) == draft.kept.sum()
    ]
    remedies: list[Remedy] = [{"area_column": "+".join([*draft.layout.key, x])} for x in finer[:2]]
    return draft.fail(
        f"{clash(draft)} If one corrects the other, delete that. If they are different cases, they "
        "can be added up.",
        *offer_reports(draft),
        *[*remedies, {"rows": "cases"}] * draft.is_counts,
    )


def _check_subjects(draft: Draft, refuse: bool) -> None:
    """Refuse, or warn of, rows that are about different things, such as several diseases.

    Several diseases need not share any cell to be mixed up.
    """
    for header in (x for x in draft.free if role_of(x) == "subject"):
        levels = sorted(draft.attribute(header).take(draft.kept).levels, key=natural_order)
        if len(levels) < 2 or not _holds_labels(draft, header):
            continue
        remedies = [keep_only(header, level) for level in levels[: thresholds.MOST_REMEDIES]]
        text = f"the rows differ in '{header}' ({listing(levels, 6)})"
        if refuse:
            strata = draft.plan.headers(*STRATA)
            raise draft.fail(
                f"{text}. They are not added together unasked.",
                *remedies,
                {"strata": [*strata, header]},
            )
        draft.warn(f"{text}, and are analysed as if they were one thing.", *remedies)
        return


def _check_status(draft: Draft) -> None:
    for header in (x for x in draft.free if len(draft.table[x].levels) <= thresholds.FEW_STATUSES):
        if levels := list(filter(is_no_case, draft.attribute(header).take(draft.kept).levels)):
            text = f"rows whose {header} is {listing(levels)} are counted as cases."
            draft.warn(text, leave_out(header, levels))


def _check_adding(draft: Draft, key: str, header: str) -> None:
    """Note, warn of or refuse the adding up of a stratum that has no denominators of its own."""
    levels = sorted(draft.strata[key].take(draft.kept).levels, key=natural_order)
    own = draft.denominator is not None or key in draft.request.partner_strata
    if len(levels) < 2 or own or not draft.is_counts:
        return
    text = f"the rows differ in '{header.strip('()')}' ({listing(levels, 4)})"
    remedies = [
        keep_only(header, x)
        for x in levels[: thresholds.MOST_REMEDIES]
        if header in draft.table.columns
    ]
    strata = draft.plan.headers(*STRATA)
    if key == "age" or not remedies:
        draft.note(f"{text}. They are added up, since no denominator is divided in that way.")
    elif draft.request.partner:
        draft.warn(
            f"{text}. They are added up, since the denominator is not divided so.", *remedies
        )
    else:
        raise draft.fail(
            f"{text}. They are not added together unasked.", {"strata": strata}, *remedies
        )
