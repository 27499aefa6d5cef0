"""How unusual areas depart from the trend, as log rate ratios."""

from typing import Literal

import numpy as np

from offtrend.core.types import Floats

Pattern = Literal[
    "isolated",
    "consecutive-variable",
    "consecutive-stable",
    "long",
    "late-rise",
    "own-timing",
    "brief-doubling",
    "weak-rise",
    "steady",
    "bend",
    "lasting-step",
]

# Rate multipliers by period, numbered from 1.
_ISOLATED = {1: 2, 5: 0.5, 10: 2, 11: 2, 15: 0.5}
_VARIABLE = (2, 0.5, 2, 0.5, 2)
FIXED_PATTERNS: dict[str, dict[int, float]] = {
    "isolated": _ISOLATED,
    "consecutive-variable": dict(enumerate(_VARIABLE, start=8)),
    "consecutive-stable": {10: 2, 11: 2, 12: 2},
    "long": _ISOLATED | dict(enumerate(_VARIABLE, start=22)),
}
LATE_PERIODS = 6
LONGEST_OWN_EPISODE = 5
LONGEST_DOUBLING = 3
WEAK_RISE = (1.3, 1.3, 1.3)
LASTING_STEP = 1.6
# A departure that takes in the first or the last period is lasting if it is longer than this.
LONGEST_SPIKE = 3


def periods_needed(pattern: Pattern) -> int:
    if pattern in FIXED_PATTERNS:
        return max(FIXED_PATTERNS[pattern])
    return 1 + (LATE_PERIODS if pattern == "late-rise" else LONGEST_OWN_EPISODE)


def departures(pattern: Pattern, n_areas: int, n_periods: int, rng: np.random.Generator) -> Floats:
    """Return the pattern's log rate ratios by period, with a row for each unusual area."""
    log_ratio = np.zeros((n_areas, n_periods))
    if pattern == "late-rise":
        log_ratio[:, -LATE_PERIODS:] = np.abs(rng.normal(0, 0.3, LATE_PERIODS))
    elif pattern == "own-timing":
        for row in log_ratio:
            length = rng.integers(1, LONGEST_OWN_EPISODE + 1)
            start = rng.integers(n_periods - length + 1)
            row[start : start + length] = rng.choice([-1, 1]) * np.log(rng.uniform(1.5, 2.5))
    elif pattern == "brief-doubling":
        for row in log_ratio:
            length = rng.integers(1, LONGEST_DOUBLING + 1)
            start = rng.integers(n_periods - length + 1)
            row[start : start + length] = np.log(2)
    elif pattern == "weak-rise":
        first = rng.integers(n_periods - len(WEAK_RISE) + 1)
        log_ratio[:, first : first + len(WEAK_RISE)] = np.log(WEAK_RISE)
    elif pattern in ("steady", "bend", "lasting-step"):
        time = np.linspace(0, 1, n_periods)
        onset = rng.uniform(1 / 3, 2 / 3, (n_areas, 1)) * (pattern != "steady")
        ramp = np.log(2) * (time - onset).clip(0) / (1 - onset)
        path = np.log(LASTING_STEP) * (time >= onset) if pattern == "lasting-step" else ramp
        log_ratio = rng.choice([-1, 1], (n_areas, 1)) * path
    else:
        for period, multiplier in FIXED_PATTERNS[pattern].items():
            log_ratio[:, period - 1] = np.log(multiplier)
    return log_ratio


def without_spikes(departure: Floats) -> Floats:
    """Return the departures that last, with every brief or passing one set to zero."""

    def opening(values: Floats) -> Floats:
        unbroken = (values != 0).cumprod(axis=1)
        return unbroken * (unbroken.sum(axis=1, keepdims=True) > LONGEST_SPIKE)

    return departure * np.maximum(opening(departure), opening(departure[:, ::-1])[:, ::-1])
