"""What every method of monitoring is asked, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from offtrend.core.panel import Panel
from offtrend.core.settings import Settings
from offtrend.core.types import Booleans, Floats

# The periods that any method needs before the first that it judges.
LEAST_HISTORY = 8
# What the map's total is called in place of an area.
WHOLE_MAP = "all"


class AlarmRule(Settings):
    """`alarm_rate` is the share of ordinary cells that may alarm."""

    alarm_rate: float = Field(default=0.005, ge=1e-8, le=0.2)
    direction: Literal["up", "down", "both"] = "up"
    min_cases: int = Field(default=1, ge=0)


@dataclass(frozen=True)
class Verdicts:
    """Series × judged periods, and NaN where there is no forecast.

    A count alarms above `upper` or below `lower`, either of which is NaN if it is not watched.
    `variance` is that of an ordinary count.
    """

    observed: Floats
    baseline: Floats
    variance: Floats
    upper: Floats
    lower: Floats
    score: Floats
    p_value: Floats

    @property
    def alarm(self) -> Booleans:
        return (self.observed > self.upper) | (self.observed < self.lower)

    def table(self, names: tuple[str, ...], periods: tuple[str, ...]) -> pd.DataFrame:
        hidden = {"variance", "observed"}
        return pd.DataFrame(
            {
                "area": np.repeat(np.array(names, dtype=object), len(periods)),
                "period": np.tile(np.array(periods, dtype=object), len(names)),
                "observed": pd.array(self.observed.ravel(), dtype="Int64"),
                **{name: x.ravel() for name, x in vars(self).items() if name not in hidden},
                "alarm": self.alarm.ravel(),
            },
            copy=False,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Watch:
    """One method's verdicts from period `since` on, for the areas and for any `total` of them.

    `excluded` marks the panel's cells that the user kept from the baseline.
    """

    panel: Panel
    since: int
    rule: AlarmRule
    excluded: Booleans
    areas: Verdicts
    total: Verdicts | None = None
    estimates: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    # Filled in by `run_monitor`.
    method: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    seconds: float = 0.0

    @property
    def periods(self) -> tuple[str, ...]:
        return self.panel.periods[self.since :]
