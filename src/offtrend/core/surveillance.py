"""Define a monitor's rule for alarms, and its results."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from offtrend.core.delays import Delays, Nowcast
from offtrend.core.panel import Panel
from offtrend.core.settings import Settings
from offtrend.core.types import Booleans, Floats, Integers

# The periods that any method needs before the first that it judges.
LEAST_HISTORY = 8
# What the map's total is called in place of an area.
WHOLE_MAP = "all"


class AlarmRule(Settings):
    """The rule for when a count alarms.

    `alarm_rate` is the share of ordinary cells that may alarm. `min_cases` is the least count that
    may alarm as high, and the least forecast against which one may alarm as low.
    """

    alarm_rate: float = Field(default=0.005, ge=1e-8, le=0.2)
    direction: Literal["up", "down", "both"] = "up"
    min_cases: int = Field(default=1, ge=0)


@dataclass(frozen=True)
class Verdicts:
    """The counts, forecasts and alarm limits of some series.

    Each array is series × judged periods, and a cell with no forecast has NaN for it.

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

    def table(
        self, names: tuple[str, ...], periods: tuple[str, ...], nowcast: Nowcast | None = None
    ) -> pd.DataFrame:
        """Return a row for each series and period, with the nowcast's columns if there is one."""
        hidden = {"variance", "observed"}
        extra = {} if nowcast is None else vars(nowcast.over(self.observed))
        return pd.DataFrame(
            {
                "area": np.repeat(np.array(names, dtype=object), len(periods)),
                "period": np.tile(np.array(periods, dtype=object), len(names)),
                "observed": pd.array(self.observed.ravel(), dtype="Int64"),
                **{name: x.ravel() for name, x in vars(self).items() if name not in hidden},
                "alarm": self.alarm.ravel(),
                **{name: values.ravel() for name, values in extra.items()},
            },
            copy=False,
        )


@dataclass(frozen=True)
class Looks:
    """The allowance for judging a count again as it comes in.

    A z-score is multiplied by its `discount`, which is by period and series. Each series' looks
    amount to an `effective` number of independent tests.
    """

    discount: Floats
    effective: Floats


@dataclass(frozen=True)
class Earlier:
    """What an earlier run said of the same series × judged periods.

    `direction` is 1 or -1 where it had an alarm, high or low. Only where a cell `may_change` does
    an alarm that comes or goes count as news.
    """

    direction: Integers
    may_change: Booleans


@dataclass(frozen=True, eq=False, kw_only=True)
class Surveillance:
    """One method's verdicts from period `since` on, for the areas and for any `total` of them.

    `excluded` marks the panel's cells that the user kept from the baseline. `earlier` is the run
    against which alarms are new, if there is one.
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
    delays: Delays | None = None
    earlier: Earlier | None = None
    earlier_total: Earlier | None = None
    is_compared: bool = False  # whether alarms can be withdrawn, which a loaded run remembers

    @property
    def periods(self) -> tuple[str, ...]:
        return self.panel.periods[self.since :]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the verdicts as the table `cells` and, if the total is watched, `total`."""
        delays, periods = self.delays, self.periods
        tables = {
            "cells": self.areas.table(self.panel.areas, periods, delays.areas if delays else None)
        }
        if self.total is not None:
            tables["total"] = self.total.table(
                (WHOLE_MAP,), periods, delays.total if delays else None
            )
        return tables
