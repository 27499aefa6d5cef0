"""The periods that `--since` and `--exclude` name."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from offtrend.core.types import Booleans
from offtrend.errors import InputError, listing
from offtrend.reading import identifiers
from offtrend.reading.execution.span import periods_in
from offtrend.reading.options import ReadOptions
from offtrend.reading.timeline import Timeline


def first_period(since: str, timeline: Timeline, options: ReadOptions) -> int:
    chosen = _positions(f"{since}..", timeline, options, "--since")
    if not len(chosen):
        raise InputError(f"--since {since} is after the last period, {timeline.labels[-1]}.")
    return int(chosen[0])


def excluded_cells(
    spans: Iterable[str], areas: tuple[str, ...], timeline: Timeline, options: ReadOptions
) -> Booleans:
    """Each is FIRST..LAST or one period, after AREA: if it is not for the whole map."""
    cells = np.zeros((len(areas), len(timeline.labels)), dtype=bool)
    for text in spans:
        area, _, span = ("", "", text) if text in timeline.labels else text.rpartition(":")
        rows = np.ones(len(areas), dtype=bool)
        if area:
            if area not in (pairs := identifiers.match([area], areas)):
                raise InputError(f"--exclude names no area '{area}'. They are {listing(areas)}.")
            rows = np.array(areas) == pairs[area]
        if len(chosen := _positions(span, timeline, options, "--exclude")):
            cells[rows, chosen[0] : chosen[-1] + 1] = True
    return cells


def _positions(span: str, timeline: Timeline, options: ReadOptions, flag: str) -> np.ndarray:
    shown = dict(zip(timeline.moments, timeline.labels, strict=True))
    moments = periods_in(span, replace(timeline.calendar, shown=shown), options, flag)
    return np.flatnonzero([moment in moments for moment in timeline.moments])
