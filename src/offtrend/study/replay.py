"""Replay a reporting triangle release by release, and score its alarms and its nowcasts."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt

from offtrend.core.context import Context
from offtrend.core.panel import Panel
from offtrend.core.seeds import stream
from offtrend.core.settings import Settings
from offtrend.core.surveillance import LEAST_HISTORY, AlarmRule, Verdicts
from offtrend.core.types import Floats
from offtrend.errors import InputError
from offtrend.methods.monitors import forecast
from offtrend.reading.assemble import read_panel
from offtrend.reading.options import ReadOptions
from offtrend.reading.sources import as_sources
from offtrend.simulation.delays import OUTBREAK_SIZES, delayed_reports, plant_delayed_outbreaks
from offtrend.simulation.weekly import YEAR, WeeklyDesign, weekly_counts
from offtrend.study.area_map import StudyMap
from offtrend.study.nowcast_scores import score_nowcasts

SIMULATED = "simulated"
# A period is followed through so many looks, and an outbreak has to be found within as many.
LOOKS = 4
# The first releases have too little before them to learn from, and the last have no final counts.
_WARM_UP, _MATURITY = 8, 8
_FALSE_ALARMS, _ORDINARY = 0.01, 0.05


class RealTriangle(Settings):
    """A table with dates of report."""

    counts: str
    reported_column: str = "reported"


class DelayStudy(Settings):
    """At most `releases` are replayed, with as many plantings as give about `outbreaks` in all."""

    real: dict[str, RealTriangle] = Field(default={})
    releases: PositiveInt = 70
    outbreaks: PositiveInt = 150

    @property
    def cases(self) -> list[str]:
        return list(dict.fromkeys([SIMULATED, *self.real]))


def real_triangle(real: RealTriangle, folder: str) -> Panel:
    sources = as_sources(Path(folder, real.counts), None, None, None)
    options = ReadOptions(reported_column=real.reported_column)
    return read_panel(sources, options, to_monitor=True).panel


def simulated_triangle(area_map: StudyMap, seed: int) -> Panel:
    """Return three years of ordinary weeks, whose delays differ by area and change over time."""
    rng = stream(seed, "delays")
    counts, reports = delayed_reports(
        weekly_counts(WeeklyDesign(3 * YEAR), area_map.expected, rng), rng
    )
    periods = tuple(str(week + 1) for week in range(counts.shape[1]))
    expected = np.broadcast_to(area_map.expected[:, None], counts.shape)
    return Panel(periods, counts, expected, area_map.neighbours, cycles=(YEAR,), reports=reports)


def replay(panel: Panel, study: DelayStudy, seed: int) -> pd.DataFrame:
    """Return a row of scores for monitoring with delays, without them, and on final counts."""
    assert panel.reports is not None
    ages = np.flatnonzero(panel.reports.released)[:-_WARM_UP]
    ages = ages[(ages >= _MATURITY) & (len(panel.periods) - ages > LEAST_HISTORY + LOOKS)]
    if len(ages := ages[: study.releases]) < 2 * LOOKS:
        raise InputError(f"A replay needs at least {_WARM_UP + _MATURITY + 2 * LOOKS} releases.")
    lasts = len(panel.periods) - 1 - ages
    final = _verdicts(replace(panel, reports=None))
    plantings = {size: _plant(panel, lasts, size, study.outbreaks, seed) for size in OUTBREAK_SIZES}

    rows = []
    for way in ("delays", "uncorrected", "final"):
        looks = list(_looks(panel, ages, way))
        highest: Floats = np.full(final.score.shape, -np.inf)
        alarmed, spurious = np.zeros(highest.shape, dtype=bool), []
        for columns, verdicts in looks:
            highest[:, columns] = np.fmax(highest[:, columns], verdicts.score)
            alarmed[:, columns] |= verdicts.alarm
            is_ordinary = final.p_value[:, columns[-1]] > _ORDINARY
            spurious += [*(verdicts.alarm[:, -1] & is_ordinary)[np.isfinite(verdicts.score[:, -1])]]
        judged = np.isfinite(highest) & np.isin(np.arange(highest.shape[1]), lasts - LEAST_HISTORY)
        doubled, small = (
            np.concatenate([_best_scores(*planting, ages, way) for planting in plantings[size]])
            for size in OUTBREAK_SIZES
        )
        of_ordinary, of_all = (
            np.quantile(highest[cells], 1 - _FALSE_ALARMS)
            for cells in (judged & (final.p_value > _ORDINARY), judged)
        )
        rows.append(
            {
                "way": way,
                "releases": len(ages),
                "spurious": np.mean(spurious),
                "alarm_rate": alarmed[judged].mean(),
                "outbreaks": len(doubled),
                "found": (doubled > of_ordinary).mean(),
                "found_against_all": (doubled > of_all).mean(),
                "small_found": (small > of_ordinary).mean(),
            }
        )
    return pd.DataFrame(rows).assign(**score_nowcasts(panel, ages, LOOKS))


def _plant(
    panel: Panel, lasts: np.ndarray, size: str, wanted: int, seed: int
) -> list[tuple[Panel, list[tuple[int, int, int]]]]:
    """Return copies of the panel with outbreaks in the replayed periods, until there are enough."""
    plantings, total = [], 0
    for number in range(wanted):
        first, last = int(lasts.min()), int(lasts.max()) - LOOKS + 1
        plantings.append(
            plant_delayed_outbreaks(panel, first, last, size, stream(seed, size, number))
        )
        if (total := total + len(plantings[-1][1])) >= wanted:
            break
    return plantings


def _verdicts(panel: Panel) -> Verdicts:
    nothing, settings = np.zeros(panel.counts.shape, dtype=bool), forecast.MethodSettings()
    return forecast.monitor_panel(
        panel, LEAST_HISTORY, nothing, AlarmRule(), settings, Context(threads=1)
    ).areas


def _looks(panel: Panel, ages: np.ndarray, way: str) -> Iterator[tuple[np.ndarray, Verdicts]]:
    """Yield for each release the judged periods that were looked at, and their verdicts.

    With no allowance for delays, only the last period is looked at.
    """
    final = _verdicts(replace(panel, reports=None)) if way == "final" else None
    for age in ages:
        end = len(panel.periods) - age - LEAST_HISTORY
        columns = np.arange(end - (1 if way == "uncorrected" else LOOKS), end)
        known = panel.as_known(age) if final is None else panel
        verdicts = final or _verdicts(known if way == "delays" else replace(known, reports=None))
        yield columns, Verdicts(*(values[:, columns] for values in vars(verdicts).values()))


def _best_scores(
    panel: Panel, outbreaks: list[tuple[int, int, int]], ages: np.ndarray, way: str
) -> Floats:
    """Return the highest score that any cell of each outbreak had by its fourth period."""
    best = np.full(len(outbreaks), -np.inf)
    for columns, verdicts in _looks(panel, ages, way):
        periods = columns + LEAST_HISTORY
        for number, (area, start, length) in enumerate(outbreaks):
            if start <= periods[-1] < start + LOOKS:
                own = (periods >= start) & (periods < start + length)
                best[number] = np.fmax.reduce(verdicts.score[area, own], initial=best[number])
    return best
