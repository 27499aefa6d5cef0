"""A monitor's verdicts as files: cells.csv, alarms.csv, total.csv, summary.json and run.json."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from offtrend.core.watch import Watch
from offtrend.kernels.library import kernels_in_use
from offtrend.reading.log import ReadingLog

# run.json is last: a folder that has it is complete.
WATCH_FILES = (
    "cells.csv",
    "alarms.csv",
    "total.csv",
    "summary.json",
    "results.gpkg",
    "plotting.npz",
    "report.html",
    "run.json",
)


def latest_summary(watch: Watch, alarms: pd.DataFrame, warnings: list[str]) -> dict[str, Any]:
    """Return what a script needs to decide whether to wake anyone."""
    judged = int(np.isfinite(watch.areas.score[:, -1]).sum())
    current = alarms[alarms["status"].isin(["new", "ongoing"])]
    extra: dict[str, Any] = {}
    if watch.is_compared:
        withdrawn = alarms[alarms["status"] == "withdrawn"].astype(object).to_dict("records")
        extra = {"withdrawn": len(withdrawn), "withdrawn_alarms": withdrawn}
    if watch.delays is not None:
        total = {name: float(x[0, -1]) for name, x in vars(watch.delays.total).items()}
        extra |= {"as_of": watch.delays.as_of, **total}
    return {
        "period": watch.periods[-1],
        "new": int((current["status"] == "new").sum()),
        "ongoing": int((current["status"] == "ongoing").sum()),
        "areas_judged": judged,
        "areas_alarming": int(watch.areas.alarm[:, -1].sum()),
        "expected_by_chance": judged * watch.rule.alarm_rate,
        "alarms": current.astype(object).to_dict("records"),
        **extra,
        "warnings": warnings,
    }


def watch_record(
    watch: Watch, rows: Mapping[str, int], inputs: Mapping[str, Any], log: ReadingLog
) -> dict[str, Any]:
    """Return what run.json says of a monitor's run. `rows` has the length of each table."""
    of_delays = {}
    if (delays := watch.delays) is not None:
        of_delays = {
            "delays": {x: getattr(delays, x) for x in ("as_of", "first_delay", "releases")},
            "past_nowcasts": list(map(asdict, delays.past)),
        }
    return {
        "command": "monitor",
        "method": watch.method,
        "settings": watch.settings,
        "since": watch.periods[0],
        "compared": watch.is_compared,
        "excluded_cells": int(watch.excluded.sum()),
        "inputs": inputs,
        "engine": kernels_in_use(),
        "estimates": watch.estimates,
        **of_delays,
        "rows": rows,
        "notes": log.notes,
        "balance": asdict(log.balance),
        "plausibility": log.checks,
        "warnings": watch.warnings,
        "wall_seconds": watch.seconds,
    }


def plotting_arrays(watch: Watch) -> dict[str, Any]:
    """Return what the report needs that is in none of the tables."""
    arrays = {
        "variance": watch.areas.variance,
        "total_variance": watch.total and watch.total.variance,
        "total_nowcast": watch.delays and list(vars(watch.delays.total).values()),
        "excluded": watch.excluded[:, watch.since :],
        "names": watch.panel.names,
    }
    return {name: values for name, values in arrays.items() if values is not None}
