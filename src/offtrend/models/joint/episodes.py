"""Runs of unusual periods, with their rate ratios."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from offtrend.core.panel import Panel
from offtrend.core.types import Booleans, Floats, Integers
from offtrend.models.joint.fit import Mixture

COLUMNS = [
    "area",
    "first_period",
    "last_period",
    "direction",
    "rate_ratio",
    "lower",
    "upper",
    "probability",
]


def find_episodes(
    panel: Panel,
    mixture: Mixture,
    baseline: Floats,
    usable: Booleans,
    flagged: Booleans,
    cell_flagged: Booleans,
) -> pd.DataFrame:
    """One row for each run of flagged cells in one direction.

    A flagged area may have no cell that is sure enough to flag. It gets its likeliest run.
    """
    rises, falls = mixture.rises, mixture.falls
    rows = []
    for area in np.flatnonzero(flagged).tolist():
        chance = np.where(usable[area], rises[area] + falls[area], 0)
        sure = cell_flagged[area].any()
        chosen = cell_flagged[area] if sure else chance >= chance.max() / 2
        direction = np.where(rises[area] > falls[area], 1, -1) * chosen
        for periods in _runs(direction, usable[area]):
            if sure or chance.argmax() in periods:
                rows.append(
                    (
                        panel.areas[area],
                        panel.periods[periods[0]],
                        panel.periods[periods[-1]],
                        "up" if direction[periods[0]] > 0 else "down",
                        *_rate_ratio(panel, mixture, baseline, area, periods),
                        chance[periods].mean(),
                    )
                )
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[4:], float))


def _runs(direction: Integers, usable: Booleans) -> Iterator[Integers]:
    """The periods of each run. A missing cell does not break one."""
    periods = np.flatnonzero(usable)
    for run in np.split(periods, np.flatnonzero(np.diff(direction[periods])) + 1):
        if direction[run[0]]:
            yield run


def _rate_ratio(
    panel: Panel, mixture: Mixture, baseline: Floats, area: int, periods: Integers
) -> tuple[float, ...]:
    """Cases over baseline, and a 95% interval that allows for the level, noise and drift too.

    Suppressed cells are left out, so that the ratio gives away no estimate of them.
    """
    periods = periods[panel.observed[area, periods]]
    if not len(periods):
        return (np.nan,) * 3
    cases, due = panel.counts[area, periods].sum(), baseline[area, periods]
    background = mixture.background
    variance = (
        1 / (cases + 0.5)
        + mixture.level_variance[area]
        + background.cell_noise(due) @ due**2 / due.sum() ** 2
        + background.drift_of_mean(len(periods))
    )
    reach = np.exp(1.96 * np.sqrt(variance))
    return cases / due.sum(), cases / due.sum() / reach, (cases + 0.5) / due.sum() * reach
