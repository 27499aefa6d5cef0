"""Turn the areas' labels into identifiers, and leave out the labels that are no area."""

import re
from collections import Counter, defaultdict

import numpy as np

from offtrend.errors import listing
from offtrend.reading import identifiers
from offtrend.reading.columns import Column, combine, distinct, first_rows
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.guessing.selection import AREA, leave_out
from offtrend.reading.guessing.vocabulary import is_large_area, is_part
from offtrend.reading.words import is_total, is_unknown


def leave_out_marked_totals(draft: Draft) -> None:
    """Rows that lack part of their key or their period, and say 'Total' somewhere."""
    entries = draft.entries
    blank = entries.area.isin([""]) | (entries.period.isin([""]) if entries.period else False)
    for header in draft.layout.key:
        blank |= draft.attribute(header).isin([""])
    if not (blank & draft.kept).any():
        return
    marked = np.zeros(len(entries), dtype=bool)
    for header in draft.columns:
        if draft.uses.get(header) in (None, "area", "name"):
            column = draft.attribute(header).take(blank)
            # "Persons" in every row marks none of them.
            elsewhere = set(draft.attribute(header).take(~blank).levels)
            marked[blank] |= column.isin(filter(is_total, set(column.levels) - elsewhere))
    if (marked & draft.kept).any():
        draft.leave_out_aloud(marked, f"totals in {draft.lines(marked & draft.kept)}")


def identify(draft: Draft, is_list: bool) -> dict[str, str]:
    """Each label's identifier. Sets the draft's areas and names."""
    labels = [label for label in draft.entries.area.take(draft.kept).levels if label]
    identifier = {label: re.sub(r"^(\d+)\.0+$", r"\1", label) for label in labels}
    split = _split_codes(labels, draft)
    identifier |= {label: code for label, (code, _) in split.items()}
    identifier = _one_form_each(identifier, draft, is_list)
    sources = [*draft.request.geography, draft.request.partner] if draft.request.is_counts else []
    seen: set[str] = set()
    for source in filter(None, sources):
        pairs = source.match(set(identifier.values()))
        restored = {
            ours: theirs
            for ours, theirs in pairs.items()
            if ours not in seen
            and ours != theirs
            and theirs.lstrip("0") == ours.lstrip("0")
            and ours.isdigit()
            and len(theirs) > len(ours)
            and theirs not in identifier.values()
        }
        if restored:
            examples = listing((f"{ours} is {restored[ours]}" for ours in sorted(restored)), 3)
            draft.log.note(f"Restored leading zeros from {source.source}: {examples}.")
        identifier = {label: restored.get(area, area) for label, area in identifier.items()}
        seen |= {*pairs, *restored.values()}
    draft.area = draft.entries.area.renamed(lambda label: identifier.get(label, label))
    if draft.layout.name:
        _name_areas(draft, draft.attribute(draft.layout.name))
    elif split:
        _name_areas(draft, draft.entries.area.renamed(lambda x: split.get(x, ("", ""))[1]))
    return identifier


def leave_out_unplaced(draft: Draft, is_list: bool) -> None:
    """Rows whose area is unknown cannot be placed on any map."""
    areas = list(draft.area.take(draft.kept).levels)
    mapped = {x for source in draft.request.geography for x in source.match(areas)}
    unknown = [x for x in areas if is_unknown(x) or is_unknown(draft.names.get(x, ""))]
    # NA is Namibia among codes of two letters.
    unknown += ["NA"] * ("NA" in areas and Counter(map(len, areas))[2] < len(areas) / 2)
    if unknown := [area for area in unknown if area not in mapped or is_unknown(area)]:
        shown = (f"{draft.names[x]} ({x})" if draft.names.get(x) else x for x in unknown)
        draft.leave_out_aloud(
            draft.area.isin(unknown), f"rows of unknown area ({listing(shown, 3)})"
        )
    if parts := [x for x in areas if is_part(x) or is_part(draft.names.get(x, ""))]:
        draft.leave_out_aloud(draft.area.isin(parts), f"parts of other areas ({listing(parts, 3)})")
    blank = draft.area.isin([""]) & draft.kept
    if blank.any() and (is_list or not draft.request.is_counts):
        draft.leave_out_aloud(blank, "rows with no area")
    elif blank.any():
        lines = draft.lines(blank)
        verb = "have" if " and " in lines else "has"
        raise draft.fail(f"{lines} {verb} no area.", leave_out(AREA, [""]))
    if is_list and len(draft.layout.key) > 1 and not is_large_area(draft.layout.key[0]):
        partial = draft.attribute(draft.layout.key[0]).isin([""])
        draft.leave_out_aloud(partial, f"rows with no {draft.layout.key[0]}")


def _split_codes(labels: list[str], draft: Draft) -> dict[str, tuple[str, str]]:
    """Code and name in one cell stay together, unless the code alone is what identifies."""
    split = {label: parts for label in labels if (parts := identifiers.code_and_name(label))}
    if len(split) < 0.8 * len(labels):
        return {}
    codes = {code for code, _ in split.values()}
    as_codes = draft.entries.area.renamed(lambda label: split.get(label, (label,))[0])
    renamed = 0.8 * len(split) < len(codes) < len(split)
    if len(codes) < len(split) and distinct(draft.keys(as_codes)) > distinct(
        draft.time[draft.kept], as_codes.codes[draft.kept]
    ):
        return {}
    for source in filter(None, (*draft.request.geography, draft.request.partner)):
        pairs = source.match(split)
        bare = [x for x in pairs.values() if identifiers.code_and_name(x) is None]
        if len(bare) > len(pairs) / 2 and len(source.match(codes)) >= len(pairs):
            return split
    return split if renamed else {}


def _one_form_each(identifier: dict[str, str], draft: Draft, is_list: bool) -> dict[str, str]:
    """07001 and 7001 are one area, unless the table gives both for one period."""
    forms = defaultdict(set)
    names = set(identifier.values())
    for area in names:
        # A footnote's digit may have lost its superscript, as in Blackpool1.
        fused = re.fullmatch(r".*[^\W\d]{4}\d", area) and area[:-1] in names and not is_list
        forms[identifiers.loose(area[:-1] if fused else area)].add(area)
    if not (several := [sorted(found) for found in forms.values() if len(found) > 1]):
        return identifier
    written = draft.entries.area.renamed(lambda label: identifier.get(label, label)).take(
        draft.kept
    )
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
        elif f"{found[1]}={found[0]}" not in (draft.options.lookup or ()):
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
    return {label: merged.get(area, area) for label, area in identifier.items()}


def _name_areas(draft: Draft, names: Column) -> None:
    """An area that was renamed goes by its latest name."""
    rows = np.flatnonzero(draft.kept & ~names.isin([""]))
    rows = rows[np.argsort(-draft.time[rows], kind="stable")]
    latest = rows[first_rows(combine([draft.area.codes[rows]]))]
    draft.names = {draft.area[row]: names[row] for row in latest}
    if draft.layout.name:
        uncoded = draft.attribute(draft.layout.key[0]).isin([""]) & draft.kept
        if named := [area for area in draft.area.take(uncoded).levels if area]:
            draft.warn(f"these areas have no code, so they go by their names: {listing(named)}.")
