"""Spread simulated counts over the releases in which they would have been reported."""

from dataclasses import replace
from itertools import product

import numpy as np

from offtrend.core.panel import Panel
from offtrend.core.reports import Reports
from offtrend.core.types import Floats
from offtrend.simulation import fields
from offtrend.simulation.weekly import outbreak_cases, outbreak_shape

OUTBREAK_SIZES = ("doubling", "small")
_LONGEST_DELAY = 8
_PERIODS_PER_OUTBREAK = 26
# The weight of a real case as a model of delay, for each period that it lies away.
_NEARNESS = 0.1


def delayed_reports(
    counts: Floats, rng: np.random.Generator, prompt: float = 0.5
) -> tuple[Floats, Reports]:
    """Return the counts as known in their last period, and the reports that made them.

    In each period a case that is still unreported has some chance of being reported, which is
    about `prompt`. Its log odds differ by area, drift over time, and vary from release to release.
    """
    (n_areas, n_periods), shape = counts.shape, counts.shape
    log_odds = (
        np.log(prompt / (1 - prompt))
        + rng.normal(0, 0.7, (n_areas, 1))
        + fields.autoregression((1, n_periods), 0.4, 0.95, rng)
        + fields.autoregression(shape, 0.3, 0.95, rng)
        + rng.normal(0, 0.2, shape)
    )
    chance, waiting, parts = 1 / (1 + np.exp(-log_odds)), counts.astype(int), []
    for delay in range(min(_LONGEST_DELAY + 1, n_periods)):
        seen = n_periods - delay
        added = rng.binomial(waiting[:, :seen], chance[:, delay:] if delay < _LONGEST_DELAY else 1)
        waiting[:, :seen] -= added
        area, period = np.nonzero(added)
        parts.append([area, period, seen - 1 - period, added[area, period]])
    area, period, age, added = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    dates = tuple(str(n_periods - age) for age in range(n_periods))
    return counts - waiting, Reports(
        area, period, age, added.astype(float), np.ones(n_periods, dtype=bool), dates
    )


def plant_delayed_outbreaks(
    panel: Panel, first: int, last: int, size: str, rng: np.random.Generator
) -> tuple[Panel, list[tuple[int, int, int]]]:
    """Return the panel with outbreaks that start from `first` to `last`, and their places.

    Their `size` is one of `OUTBREAK_SIZES`. Each is an area, a first period and a length. A planted
    case takes the delay of one of the area's real cases, nearly always from the same period.
    """
    reports, counts, outbreaks, planted = panel.reports, panel.counts.copy(), [], []
    assert reports is not None
    n_periods, ages = len(panel.periods), np.flatnonzero(reports.released)
    delay = n_periods - 1 - reports.period - reports.age
    # What the first release holds was not seen to arrive.
    weight = reports.count.clip(0) * (reports.age < ages[-1])
    for area, block in product(range(len(counts)), range(first, last + 1, _PERIODS_PER_OUTBREAK)):
        start = block + int(rng.integers(_PERIODS_PER_OUTBREAK))
        added = _outbreak(size, panel.counts[area, : min(start, last)], rng)
        own = np.flatnonzero((reports.area == area) & (weight > 0))
        if start > last or not len(own) or np.isnan(counts[area, start : start + len(added)]).any():
            continue
        for period, cases in enumerate(added, start):
            nearness = weight[own] * _NEARNESS ** np.abs(reports.period[own] - period).clip(max=50)
            chosen = rng.choice(own, cases, p=nearness / nearness.sum())
            due = n_periods - 1 - period - delay[chosen]
            came = ages[np.searchsorted(ages, due[due >= 0], "right") - 1]
            planted += [(area, period, age) for age in came]
            counts[area, period] += len(came)
        outbreaks.append((area, start, len(added)))
    added = np.array(planted, dtype=int).reshape(-1, 3).T
    more = {
        name: np.r_[getattr(reports, name), x]
        for name, x in zip(("area", "period", "age"), added, strict=True)
    }
    reports = replace(reports, **more, count=np.r_[reports.count, np.ones(len(planted))])
    return replace(panel, counts=counts, reports=reports), outbreaks


def _outbreak(size: str, before: Floats, rng: np.random.Generator) -> np.ndarray:
    """Return the cases that an outbreak adds in each of its periods.

    A doubling lasts four periods, and adds at least four Poisson SDs where counts are small.
    """
    if size == "small":
        return outbreak_cases(outbreak_shape(rng), before, rng)
    recent = max(float(np.median(np.nan_to_num(before[-4:]))), 1)
    return rng.poisson(max(recent, 4 * np.sqrt(recent)), 4)
