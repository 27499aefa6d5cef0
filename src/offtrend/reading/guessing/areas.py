"""Turn the areas' labels into identifiers, and leave out the labels that are no area."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import permutations, product

from offtrend.core.types import Booleans
from offtrend.errors import listing
from offtrend.reading import identifiers
from offtrend.reading.columns import Column, combine, distinct, first_rows
from offtrend.reading.execution.areas import area_labels, identifier, identify_areas, name_areas
from offtrend.reading.execution.entries import lay_out
from offtrend.reading.execution.selection import leave_out
from offtrend.reading.guessing import thresholds
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.guessing.request import Labels
from offtrend.reading.guessing.vocabulary import is_large_area, is_part
from offtrend.reading.plan.model import AREA
from offtrend.reading.words import is_total, is_unknown


def leave_out_marked_totals(draft: Draft) -> None:
    """Leave out the rows that lack part of their key or their period, and say 'Total' somewhere."""
    blank = draft.area.isin([""]) | (draft.period.isin([""]) if draft.period else False)
    for header in draft.layout.key:
        blank |= draft.attribute(header).isin([""])
    headers = [*draft.plan.headers("area", "name"), *draft.free]
    for header in headers if (blank & draft.kept).any() else ():
        column = draft.attribute(header)
        # "Persons" in every row marks none of them.
        words = filter(is_total, set(column.take(blank).levels) - set(column.take(~blank).levels))
        if (marked := column.isin(totals := list(words)) & draft.kept).any():
            draft.warn(f"left out the totals in {draft.lines(marked)}.")
            draft.exclude(header, totals, "totals", "so labelled, with no area or no period")


def choose_identifiers(draft: Draft) -> None:
    """Say in the plan how labels become identifiers, so that each area has one."""
    areas, written = draft.plan.areas, area_labels(draft.entries)
    labels = [label for label in written.take(draft.kept).levels if label]
    if areas.code_and_name is None and _split_codes(labels, written, draft):
        areas.code_and_name = True
        draft.explain("areas", "code_and_name", why=f"the code in '{labels[0]}' is what identifies")
    sources = [*draft.request.geography, draft.request.partner] if draft.is_counts else []
    if areas.digits is None and len(draft.layout.key) in (2, 3):
        _run_together(list(filter(None, sources)), draft)
    identify_areas(draft)
    given = {area: area for area in draft.area.take(draft.kept).levels if area}
    final = _with_leading_zeros(_one_form_each(given, draft), filter(None, sources), draft)
    if changed := {area: new for area, new in final.items() if area != new}:
        width = len(next(iter(changed.values())))
        padded = areas.model_copy(update={"digits": [width], "read_as": None})
        if not areas.read_as and all(identifier(x, padded) == new for x, new in final.items()):
            areas.digits = [width]
            draft.explain("areas", "digits", why="so the codes are written elsewhere")
        else:
            areas.read_as = changed | (areas.read_as or {})
            draft.explain("areas", "read_as", why="they differ only in form")
        identify_areas(draft)
    name_areas(draft)
    if draft.layout.name:
        uncoded = draft.attribute(draft.layout.key[0]).isin([""]) & draft.kept
        if named := [area for area in draft.area.take(uncoded).levels if area]:
            draft.warn(f"these areas have no code, so they go by their names: {listing(named)}.")


def leave_out_unplaced(draft: Draft) -> Booleans:
    """Leave out the rows that no map could place, and return their entries."""
    before, areas = draft.kept, list(draft.area.take(draft.kept).levels)
    mapped = {x for source in draft.request.geography for x in source.match(areas)}
    unknown = [x for x in areas if is_unknown(x)]
    # NA is Namibia among codes of two letters.
    unknown += ["NA"] * ("NA" in areas and Counter(map(len, areas))[2] < len(areas) / 2)
    unknown = [area for area in unknown if area not in mapped or is_unknown(area)]
    parts = [x for x in areas if is_part(x)]
    by_name = [
        x for x in areas if is_unknown(draft.names.get(x, "")) and x not in (*mapped, *unknown)
    ]
    named_parts = [x for x in areas if is_part(draft.names.get(x, "")) and x not in parts]
    if not draft.request.is_settled:
        unknown, parts = unknown + by_name, parts + named_parts
    elif doubtful := by_name + named_parts:
        names = listing(f"{draft.names[x]} ({x})" for x in doubtful)
        draft.warn(
            f"these are analysed, but may be no areas: {names}.", leave_out("area", doubtful)
        )
    shown = listing((f"{draft.names[x]} ({x})" if draft.names.get(x) else x for x in unknown), 3)
    draft.exclude_and_warn(AREA, unknown, f"rows of unknown area ({shown})", "so labelled")
    draft.exclude_and_warn(
        AREA, parts, f"parts of other areas ({listing(parts, 3)})", "so labelled"
    )
    key, is_list = draft.layout.key, draft.plan.rows == "cases"
    if is_list or not draft.is_counts:
        draft.exclude_and_warn(AREA, [""], "rows with no area", "they cannot be placed")
    elif (blank := draft.area.isin([""]) & draft.kept).any():
        lines = draft.lines(blank)
        verb = "have" if " and " in lines else "has"
        raise draft.fail(f"{lines} {verb} no area.", leave_out("area", [""]))
    if is_list and len(key) > 1 and not is_large_area(key[0]):
        draft.exclude_and_warn(key[0], [""], f"rows with no {key[0]}", "they cannot be placed")
    return before & ~draft.kept


def _run_together(sources: list[Labels], draft: Draft) -> None:
    """Find the order and padding that join a key's parts into another file's codes, if any.

    The numbers of a state, a county and a tract may be one code there. What is found goes in the
    plan.
    """
    labels = [x for x in draft.area.take(draft.kept).levels if re.fullmatch(r"\d+(, \d+)+", x)]
    parts = [x.split(", ") for x in labels if x.count(",") == len(draft.layout.key) - 1]
    if not parts or any(len(source.match(labels)) > len(labels) / 2 for source in sources):
        return
    least = [max(map(len, texts)) for texts in zip(*parts, strict=True)]
    for source in sources:
        codes = {code for column in source.columns for code in column if code.isdecimal()}
        for order, extra in product(
            permutations(range(len(least))),
            product(range(thresholds.MOST_PADDING), repeat=len(least)),
        ):
            widths = [least[at] + more for at, more in zip(order, extra, strict=True)]
            joined = (
                "".join(x[at].zfill(n) for at, n in zip(order, widths, strict=True))
                for x in parts[: thresholds.FEW_ROWS]
            )
            if sum(code in codes for code in joined) > len(parts[: thresholds.FEW_ROWS]) / 2:
                key = [draft.layout.key[at] for at in order]
                draft.plan.columns = dict.fromkeys(key, "area") | draft.plan.columns
                draft.entries = lay_out(draft.table, draft.plan)
                draft.plan.areas.digits = widths
                draft.explain("areas", "digits", why=f"that gives the codes of {source.source}")
                return


def _with_leading_zeros(
    final: dict[str, str], sources: Iterable[Labels], draft: Draft
) -> dict[str, str]:
    seen: set[str] = set()
    for source in sources:
        pairs = source.match(taken := set(final.values()))
        restored = {
            ours: theirs
            for ours, theirs in pairs.items()
            if ours not in seen and ours.isdigit() and theirs not in taken
            if theirs.lstrip("0") == ours.lstrip("0") and len(theirs) > len(ours)
        }
        if restored:
            examples = listing((f"{ours} is {restored[ours]}" for ours in sorted(restored)), 3)
            draft.log.note(f"Restored leading zeros from {source.source}: {examples}.")
        final = {label: restored.get(area, area) for label, area in final.items()}
        seen |= {*pairs, *restored.values()}
    return final


def _split_codes(labels: list[str], written: Column, draft: Draft) -> bool:
    """Say whether labels that hold a code and a name should be identified by the code alone."""
    split = {label: parts for label in labels if (parts := identifiers.code_and_name(label))}
    if len(split) < thresholds.LARGE_MAJORITY * len(labels):
        return False
    codes = {code for code, _ in split.values()}
    as_codes = written.renamed(lambda label: split.get(label, (label,))[0])
    renamed = thresholds.LARGE_MAJORITY * len(split) < len(codes) < len(split)
    if len(codes) < len(split) and distinct(draft.keys(as_codes)) > distinct(
        draft.time[draft.kept], as_codes.codes[draft.kept]
    ):
        return False
    for source in filter(None, (*draft.request.geography, draft.request.partner)):
        pairs = source.match(split)
        bare = [x for x in pairs.values() if identifiers.code_and_name(x) is None]
        if len(bare) > len(pairs) / 2 and len(source.match(codes)) >= len(pairs):
            return True
    return renamed


def _one_form_each(given: dict[str, str], draft: Draft) -> dict[str, str]:
    """Map each area to one spelling, so that 07001 and 7001 are the same area.

    Spellings stay apart, with a warning, if a table of counts gives both for one period.
    """
    forms = defaultdict(set)
    names, is_list = set(given), draft.plan.rows == "cases"
    for area in names:
        # A footnote's digit may have lost its superscript, as in Blackpool1.
        fused = re.fullmatch(r".*[^\W\d]{4}\d", area) and area[:-1] in names and not is_list
        forms[identifiers.loose(area[:-1] if fused else area)].add(area)
    if not (several := [sorted(found) for found in forms.values() if len(found) > 1]):
        return given
    written = draft.area.take(draft.kept)
    cells = first_rows(combine([written.codes, draft.time[draft.kept]]))
    times = defaultdict(list)
    for area, time in zip(written.texts[cells], draft.time[draft.kept][cells], strict=True):
        times[area].append(time)
    merged: dict[str, str] = {}
    apart = []
    for found in several:
        every = [time for area in found for time in times[area]]
        if is_list or len(set(every)) == len(every):
            best = max(
                found,
                key=lambda x: (
                    x.isdigit() and len(x),
                    x == identifiers.without_footnote(x),
                    x[:-1] not in found,
                    len(times[x]),
                ),
            )
            merged |= {area: best for area in found if area != best}
        elif f"{found[1]}={found[0]}" not in (draft.request.options.lookup or ()):
            apart.append(found)
    if merged:
        examples = listing((f"{area} as {best}" for area, best in merged.items()), 3)
        draft.note(f"some areas are written in several ways, so read {examples}.")
    if apart:
        draft.warn(
            "these are analysed as different areas, since they have rows for the same periods: "
            f"{listing(' and '.join(found) for found in apart)}.",
            {"lookup": [f"{other}={found[0]}" for found in apart for other in found[1:]]},
        )
    return {label: merged.get(area, area) for label, area in given.items()}
