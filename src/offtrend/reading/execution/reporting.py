"""Checks for faults of reporting: an area that stops or changes its rhythm, and a stray period."""

import numpy as np

from offtrend.errors import counted, listing
from offtrend.reading.execution.cells import Cells
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import UNITS

# So many periods before a stop show what the area's share of the map's cases then was.
_RECENT = 4
# No cases, where this many were due, is beyond any overdispersion that the models allow for.
_SURELY_DUE = 30
# An empty cell says something only where this many cases were due.
_DUE_IN_A_CELL = 5


def has_no_stopped_area(cells: Cells, log: ReadingLog) -> bool:
    """Warn of areas whose steady counts turn to zeros for good, while the others' go on."""
    counts, labels = np.nan_to_num(cells.counts), cells.timeline.labels
    trend, ends = counts.sum(axis=0), {}
    for area in np.flatnonzero((cells.counts[:, -1] == 0) & counts.any(axis=1)):
        stop = np.flatnonzero(counts[area])[-1] + 1
        recent = slice(max(stop - _RECENT, 0), stop)
        share = counts[area, recent].sum() / max((trend - counts[area])[recent].sum(), 1)
        is_steady = stop >= 2 and counts[area, recent].min() >= _DUE_IN_A_CELL
        if is_steady and share * trend[stop:].sum() >= _SURELY_DUE:
            ends[cells.areas[area]] = labels[stop]
    if ends:
        log.warn(
            f"{listing(f'{area} has no cases from {label}' for area, label in ends.items())}, "
            "after steady counts, so it may have stopped reporting. Zeros would be flagged as a "
            "fall.",
            {"missing": [f"{area}:{label}.." for area, label in ends.items()]},
        )
    return not ends


def has_no_batched_reports(cells: Cells, log: ReadingLog) -> bool:
    """Warn of areas that repeatedly report nothing, and then several periods' cases at once."""
    counts = np.nan_to_num(cells.counts)
    rows = np.flatnonzero((counts == 0).sum(axis=1) >= 6)
    counts, others = counts[rows], counts.sum(axis=0) - counts[rows]
    due = others * (counts.sum(axis=1) / np.maximum(others.sum(axis=1), 1))[:, None]
    is_empty = (counts == 0) & (due >= _DUE_IN_A_CELL)
    at = np.arange(counts.shape[1])
    run = (at - np.maximum.accumulate(np.where(is_empty, -1, at), axis=1))[:, :-1]
    # A batch holds about what was due over the empty run before it, and an outbreak need not.
    ratio = counts[:, 1:] / np.maximum(due[:, 1:] * (run + 1), 1)
    batches = (run >= 2) & (ratio > 0.6) & (ratio < 2)
    is_batched = (batches.sum(axis=1) >= 2) & (
        (batches * run).sum(axis=1) >= is_empty.sum(axis=1) / 2
    )
    if not is_batched.any():
        return True
    longer = UNITS[UNITS.index(cells.timeline.calendar.unit) + 1 :]
    log.warn(
        f"{listing(cells.areas[at] for at in rows[is_batched])} seems to report less often than "
        "the other areas, with nothing in some periods and all of their cases in the next. That "
        "gives false flags, unless the periods are longer.",
        *({"every": unit} for unit in longer[:1]),
    )
    return False


def has_no_stray_period(cells: Cells, log: ReadingLog) -> bool:
    """Warn of a period or two that lie far from all the rest, as a mistyped date does."""
    labels = cells.timeline.labels
    present = np.flatnonzero(~np.isin(labels, cells.timeline.gaps))
    steps = np.diff(present)
    if len(steps) < 3:
        return True
    split = int(steps.argmax()) + 1
    stray, main = sorted([present[:split], present[split:]], key=len)
    is_far = steps.max() > max(3 * np.diff(main).max(), (main[-1] - main[0]) / 4)
    if len(stray) > max(2, len(main) / 20) or not is_far:
        return True
    counts = np.nan_to_num(cells.counts[:, stray])
    areas = listing((cells.areas[at] for at in np.flatnonzero(counts.any(axis=1))), 3)
    log.warn(
        f"{listing((labels[at] for at in stray), 3)} lies {counted(steps.max(), 'period')} from "
        f"all the rest, with {counted(int(counts.sum()), 'case')}{f' in {areas}' * bool(areas)}. "
        "Its date may be mistyped.",
        {"periods": f"{labels[main[0]]}..{labels[main[-1]]}"},
    )
    return False
