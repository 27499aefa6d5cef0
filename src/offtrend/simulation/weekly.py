"""Weekly counts for the monitors: ordinary ones, and outbreaks to plant in any."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from offtrend.core.types import Booleans, Floats
from offtrend.simulation import fields

YEAR = 52
_OUTBREAK_SHAPES = ((1,), (0.6, 1, 0.5), (0.4, 0.6, 0.8, 1, 1))
_AFTERMATH = 3


@dataclass(frozen=True)
class WeeklyDesign:
    """The settings of a simulation of ordinary weekly counts.

    Every area shares a yearly wave and a random walk. The rest is each area's own.
    """

    periods: int = 260
    scale: float = 1
    dispersion: float = 1
    noise_sd: float = 0.05
    noise_spread: float = 0
    season_sd: float = 0.05
    drift_sd: float = 0.03


WEEKLY_SCENARIOS: dict[str, dict[str, Any]] = {
    "seasonal": {"season_sd": 0.2},
    "overdispersed": {"dispersion": 3, "noise_sd": 0.1},
    "uneven": {"noise_sd": 0.1, "noise_spread": 0.6},
    "sparse": {"scale": 0.01},
}

# Noufaily and others (2013): the intercept, slope, cosine, sine and dispersion.
_SERIES = (
    (0.1, 0.0025, 0.6, 0.6, 1.5),
    (-2, 0.005, 0.1, 0.3, 2),
    (1.5, 0.003, 0.2, -0.4, 1),
    (0.5, 0.002, 0.5, 0.5, 5),
    (2.5, 0.001, 1, 0.1, 3),
    (3.75, 0.001, 0.1, -0.1, 1.1),
    (5, 0.0001, 0.05, 0.01, 1.2),
)
SINGLE_SERIES = list(product(_SERIES, (0, 1), (0, 1, 2)))
SERIES_WEEKS, SERIES_JUDGED = 624, 49


@dataclass(frozen=True)
class Planted:
    """Counts with outbreaks added to them.

    Each outbreak is an area, a first period and a length. `ordinary` cells are in none.
    """

    counts: Floats
    outbreaks: list[tuple[int, int, int]]
    ordinary: Booleans


def weekly_counts(design: WeeklyDesign, expected: Floats, rng: np.random.Generator) -> Floats:
    shape = (len(expected), design.periods)
    wave = 0.4 * np.sin(2 * np.pi * np.arange(design.periods) / YEAR)
    noise_sd = design.noise_sd * rng.lognormal(0, design.noise_spread, (shape[0], 1))
    log_rate = (
        wave
        + fields.random_walk(design.periods, 0.03, rng)
        + rng.normal(0, 0.15, (shape[0], 1))
        + fields.seasons(shape, YEAR, design.season_sd, rng)
        + fields.autoregression(shape, design.drift_sd, 0.9, rng)
        + noise_sd * rng.standard_normal(shape)
    )
    return _draw(design.scale * expected[:, None] * np.exp(log_rate), design.dispersion, rng)


def plant_outbreaks(counts: Floats, since: int, rng: np.random.Generator) -> Planted:
    """Add one outbreak to each area in each whole year from period `since`.

    At its peak, an outbreak adds on average three to four times √(the recent median count).
    """
    planted, outbreaks, ordinary = counts.copy(), [], np.ones(counts.shape, dtype=bool)
    for area, year in product(range(len(counts)), range(since, counts.shape[1] - YEAR + 1, YEAR)):
        weights = outbreak_shape(rng)
        start = year + int(rng.integers(YEAR - len(weights) + 1))
        added = outbreak_cases(weights, counts[area, :start], rng)
        planted[area, start : start + len(weights)] += added
        ordinary[area, start : start + len(weights) + _AFTERMATH] = False
        outbreaks.append((area, start, len(weights)))
    return Planted(planted, outbreaks, ordinary)


def outbreak_shape(rng: np.random.Generator) -> Floats:
    """Return an outbreak's relative size in each of its periods."""
    return np.array(_OUTBREAK_SHAPES[rng.integers(len(_OUTBREAK_SHAPES))])


def outbreak_cases(weights: Floats, before: Floats, rng: np.random.Generator) -> np.ndarray:
    """Return the cases that an outbreak adds in each period, given the area's counts before it."""
    recent = float(np.median(np.nan_to_num(before[-8:])))
    return rng.poisson(weights * rng.uniform(3, 4) * np.sqrt(max(recent, 1)))


def single_series(scenario: int, rng: np.random.Generator) -> Planted:
    """Simulate one of `SINGLE_SERIES`, with four past outbreaks and one in the judged weeks."""
    (intercept, slope, cosine, sine, dispersion), has_trend, n_waves = SINGLE_SERIES[scenario]
    weeks = np.arange(1, SERIES_WEEKS + 1)
    angles = 2 * np.pi * np.arange(1, n_waves + 1)[:, None] * weeks / YEAR
    seasons = (cosine * np.cos(angles) + sine * np.sin(angles)).sum(axis=0)
    mean = np.exp(intercept + has_trend * slope * weeks + seasons)
    counts, since = _draw(mean, dispersion, rng), SERIES_WEEKS - SERIES_JUDGED
    starts = [*rng.integers(312, since, 4), rng.integers(since, SERIES_WEEKS)]
    ordinary, outbreaks = np.ones(SERIES_WEEKS, dtype=bool), []
    for start, size in zip(
        starts, [*rng.choice([2, 3, 5, 10], 4), rng.integers(1, 11)], strict=True
    ):
        cases = rng.poisson(size * np.sqrt(dispersion * mean[start]))
        when = start + rng.lognormal(0, 0.5, cases).astype(int)
        when = when[when < SERIES_WEEKS]
        counts += np.bincount(when, minlength=SERIES_WEEKS)
        if len(when):
            ordinary[when.min() : when.max() + 1] = False
            outbreaks += [(0, int(when.min()), int(np.ptp(when)) + 1)] * bool(start >= since)
    return Planted(counts[None], outbreaks, ordinary[None])


def _draw(mean: Floats, dispersion: float, rng: np.random.Generator) -> Floats:
    if dispersion > 1:
        mean = rng.gamma(mean / (dispersion - 1), dispersion - 1)
    return rng.poisson(mean).astype(float)
